"""Vishay VEML7700 on I2C. Each register number holds 16 bits. The white channel and thresholds are left out."""

from adcs_sim.parts.light import SUN_LX, LightSensor

_CONFIGURATION, _LIGHT, _IDENTITY = 0, 4, 7
_GAINS = (1.0, 2.0, 1 / 8, 1 / 4)
_TIMES_MS = {12: 25, 8: 50, 0: 100, 1: 200, 2: 400, 3: 800}


class VEML7700(LightSensor):
    exponent = 1.25

    def power_up(self) -> None:
        self._words = {_CONFIGURATION: 0x0001, _IDENTITY: 0xC481}
        self._configured_us = self._register = 0
        self._unread = b""

    def write(self, data: bytes) -> None:
        if data:
            self._register, self._unread = data[0], b""
        if len(data) == 3 and data[0] == _CONFIGURATION:
            self._words[_CONFIGURATION], self._configured_us = data[1] | data[2] << 8, self.world.now_us

    def read(self, count: int) -> bytes:
        if not self._unread:
            self._measure()
            self._unread = self._words.get(self._register, 0).to_bytes(2, "little")
        reply, self._unread = self._unread[:count], self._unread[count:]
        return reply.ljust(count, b"\xff")

    def _measure(self) -> None:
        setting = self._words[_CONFIGURATION]
        time_ms = _TIMES_MS.get(setting >> 6 & 15, 100)
        running = not setting & 1 and self.world.now_us - self._configured_us >= 2500 + 1000 * time_ms
        if self._register == _LIGHT and running:
            lx_per_count = 0.0042 * 2 / _GAINS[setting >> 11 & 3] * 800 / time_ms
            self._words[_LIGHT] = min(round(self.reading() * SUN_LX / lx_per_count), 0xFFFF)
