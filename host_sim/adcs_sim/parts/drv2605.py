"""TI DRV2605L on I2C, in real-time playback. It keeps driving until it is rewritten, reset or loses its supply."""

from adcs_sim.parts.base import Registers, Site
from adcs_sim.parts.coils import Coil

_STATUS, _MODE, _DRIVE, _OUTPUTS, _FULL_SCALE, _FEEDBACK, _CONTROL_2, _CONTROL_3 = 0, 1, 2, 3, 0x17, 0x1A, 0x1C, 0x1D
_DEFAULTS = {_STATUS: 0xE0, _MODE: 0x40, _FULL_SCALE: 0x8C, _FEEDBACK: 0x36, _CONTROL_2: 0xF5, _CONTROL_3: 0xA0}
_PLAYBACK = 5  # with the standby bit clear
_VOLTS_PER_COUNT, _SUPPLY_V = 0.02159, 3.3


class DRV2605(Coil, Registers):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.power_up()

    def power_up(self) -> None:
        self.registers = bytearray(_DEFAULTS.get(register, 0) for register in range(256))

    def write_register(self, register: int, value: int) -> None:
        if register == _MODE and value & 0x80:
            self.power_up()
        elif register != _STATUS:
            self.registers[register] = value
        self.fault_changed()

    def fault_changed(self) -> None:
        registers = self.registers
        value = registers[_DRIVE]
        value = value - 127 if registers[_CONTROL_3] & 0x08 else (value ^ 0x80) - 0x80  # unsigned, or signed
        if not (registers[_CONTROL_3] & 0x20 and registers[_CONTROL_2] & 0x80):  # closed loop, or one direction
            value = max(value, 0)
        direct_current = not registers[_FEEDBACK] & 0x80
        if self.dead or registers[_MODE] & 0x47 != _PLAYBACK or registers[_OUTPUTS] & 0x10 or not direct_current:
            value = 0
        volts = abs(value) / 127 * _VOLTS_PER_COUNT * registers[_FULL_SCALE]
        self.drive((value > 0) - (value < 0), min(volts / _SUPPLY_V, 1.0))
