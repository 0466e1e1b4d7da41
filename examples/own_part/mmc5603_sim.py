"""An example of a simulated part. Its errors and faults come from the base class and the scenario's [magnetometer]."""

from adcs_sim.parts.base import Registers
from adcs_sim.parts.magnetometer import NEVER, Magnetometer

_STATUS, _CONTROL, _IDENTITY = 0x18, 0x1B, 0x39
_COUNTS_PER_UT = 160


class MMC5603(Magnetometer, Registers):
    def power_up(self) -> None:
        self.registers = bytearray(256)
        self.registers[_IDENTITY] = 0x10
        self.ready_us = NEVER

    def write_register(self, register: int, value: int) -> None:
        if register == _CONTROL and value & 1:
            counts = [min(max(round(self.axis_uT(axis) * _COUNTS_PER_UT) + 2**19, 0), 2**20 - 1) for axis in range(3)]
            self._result = b"".join((count >> 4).to_bytes(2, "big") for count in counts)
            self._result += bytes((count & 15) << 4 for count in counts)
            self.begin(6600)

    def read_registers(self, first: int, count: int) -> bytes:
        self.registers[_STATUS] = 0x40 * self.ready()
        if self.ready():
            self.registers[:9] = self._result
        return super().read_registers(first, count)
