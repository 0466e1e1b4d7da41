"""Vishay VEML6031X00 on I2C, running freely. Single shots, the infrared channel and thresholds are left out."""

from adcs_sim.parts.base import Registers
from adcs_sim.parts.light import SUN_LX, LightSensor

_LIGHT, _IDENTITY = 0x10, 0x14
_GAINS = (1.0, 2.0, 0.66, 0.5)


class VEML6031(LightSensor, Registers):
    def power_up(self) -> None:
        self.registers = bytearray(256)
        self.registers[0], self.registers[1], self.registers[_IDENTITY] = 0x01, 0x80, 0x01
        self._configured_us = 0

    def write_register(self, register: int, value: int) -> None:
        if register < 2:
            self.registers[register], self._configured_us = value, self.world.now_us

    def read_registers(self, first: int, count: int) -> bytes:
        timing, gain = self.registers[:2]
        time_ms = 3.125 * 2 ** (timing >> 4 & 7)
        running = not timing & 0x09 and gain & 0x81 == 0x01
        if first == _LIGHT and running and self.world.now_us - self._configured_us >= 1100 * time_ms:
            lx_per_count = 0.0272 * 100 / time_ms / _GAINS[gain >> 3 & 3] * (4 if gain & 0x40 else 1)
            counts = min(round(self.reading() * SUN_LX / lx_per_count), 0xFFFF)
            self.registers[_LIGHT : _LIGHT + 2] = counts.to_bytes(2, "little")
        return super().read_registers(first, count)
