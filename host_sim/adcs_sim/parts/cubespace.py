"""The I2C framing of CubeSpace's first generation: one write is an ID and its payload; IDs from 128 ask for a reply."""

from adcs_sim.parts.base import Part


class Node(Part):
    """A subclass supplies `command` and `telemetry`."""

    whole_replies = True  # Each read starts its reply afresh, so it cannot be read a byte at a time.
    _requested = 128
    _started_us = 0

    def power_up(self) -> None:
        self._started_us = self.world.now_us

    def write(self, data: bytes) -> None:
        if not data:
            return
        if data[0] >= 128:
            self._requested = data[0]
        else:
            self.command(data[0], data[1:])

    def read(self, length: int) -> bytes:
        reply = self.telemetry(self._requested)
        return reply if len(reply) == length else reply[:length].ljust(length, b"\xff")

    def command(self, identifier: int, payload: bytes) -> None:
        raise NotImplementedError

    def telemetry(self, identifier: int) -> bytes:
        raise NotImplementedError

    def uptime(self) -> tuple[int, int]:
        """Seconds, modulo 2^16, and milliseconds."""
        seconds, milliseconds = divmod((self.world.now_us - self._started_us) // 1000, 1000)
        return seconds & 0xFFFF, milliseconds
