"""CubeSpace CubeWheel on I2C. The rotor and its speed loop are in the plant; gains and backup mode are left out."""

from struct import pack

from adcs.devices import WHEELS
from adcs_sim.parts.base import Site
from adcs_sim.parts.cubespace import Node

_DUTY_MODE, _SPEED_MODE = 2, 3
_MOTOR, _ENCODER, _HALL = 2, 8, 4
_SWITCHES = {7: _MOTOR, 8: _ENCODER, 9: _HALL}
_BAD_TELEMETRY, _BAD_TELECOMMAND = 1, 2
_AMPS_PER_COUNT = 0.48828125e-3


class CubeWheel(Node):
    _switches: int

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._slot = WHEELS.index(site.device)
        self._address = site.wiring["address"]
        self._driven: tuple[str, float] | None = None  # The plant's rotor is left alone until there is a reason.
        self._clear()

    def power_up(self) -> None:
        super().power_up()
        self._clear()
        self._drive()

    def fault_changed(self) -> None:
        self._drive()

    def command(self, identifier: int, payload: bytes) -> None:
        if identifier == 2 and len(payload) == 2:
            self._reference = int.from_bytes(payload, "little", signed=True)
        elif identifier == 3 and len(payload) == 2:
            self._duty_percent = max(-100, min(100, int.from_bytes(payload, "little", signed=True)))
        elif identifier == 10 and len(payload) == 1 and payload[0] <= _SPEED_MODE:
            self._mode = payload[0]
        elif identifier in _SWITCHES and len(payload) == 1:
            switch = _SWITCHES[identifier]
            self._switches = self._switches | switch if payload[0] & 1 else self._switches & ~switch
        elif identifier == 0 and payload == b"\x55":
            self.power_up()
        elif identifier == 20 and payload == b"\x55":
            self._errors = 0
        else:
            self._errors |= _BAD_TELECOMMAND
        self._drive()

    def telemetry(self, identifier: int) -> bytes:
        if identifier in (137, 133, 134, 135):
            plant = self.world.plant_now()
            speed = round(2 * self.gain * plant.wheel_encoder_rpm(self._slot))
            if self.spike_due and self.take_spike():
                speed = int(self.rng.integers(-20000, 20000))
            current = min(round(abs(plant.wheel_current_A(self._slot)) / _AMPS_PER_COUNT), 0xFFFF)
            data = pack("<hhH", speed if -32768 <= speed <= 32767 else 32767, self._reference, current)
            return data if identifier == 137 else data[2 * (identifier - 133) :][:2]
        if identifier == 130:
            return pack("<HHHBB", *self.uptime(), 0, self._mode, self._switches | (16 if self._errors else 0))
        if identifier == 128:
            return pack("<BBBBHH", 8, 1, 1, 0, *self.uptime())
        if identifier == 129:
            return pack("<HBB", self._slot + 1, self._address << 1, 0)
        if identifier == 145:
            return bytes((self._errors,))
        self._errors |= _BAD_TELEMETRY
        return b""

    def _clear(self) -> None:
        self._mode = self._reference = self._duty_percent = self._errors = 0
        self._switches = _MOTOR | _ENCODER | _HALL

    def _drive(self) -> None:
        if self.stuck:
            drive = ("seized", 0.0)
        elif self.dead or not self._switches & _MOTOR or self._mode < _DUTY_MODE:
            drive = ("coast", 0.0)
        elif self._mode == _SPEED_MODE:
            drive = ("speed", self.gain * self._reference / 2)
        else:
            drive = ("duty", self.gain * self._duty_percent / 100)
        if drive != self._driven:
            self._driven = drive
            self.world.plant_now().set_wheel(self._slot, *drive)
