"""The I2C framing of CubeSpace's first generation: an ID byte, then a little-endian payload, with no checksum."""

from micropython import const

from adcs import I2C

_IDENTIFICATION = const(128)


class Node:
    def __init__(self, i2c: I2C, address: int) -> None:
        self._i2c = i2c
        self._address = address

    def stop(self) -> None:
        """Nothing to do for a camera, which captures only when asked."""

    def _node_type(self) -> int:
        """From the identification frame. A node that is absent does not acknowledge, which raises OSError."""
        return self._request(_IDENTIFICATION, bytearray(8))[0]

    def _request(self, telemetry: int, reply: bytearray) -> bytearray:
        self._i2c.readfrom_mem_into(self._address, telemetry, reply)
        return reply

    def _command(self, frame: bytes | bytearray) -> None:
        if self._i2c.writeto(self._address, frame) != len(frame):
            raise OSError("command not acknowledged")
