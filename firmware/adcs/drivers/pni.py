"""What PNI's RM3000 and RM3100 magnetometers share: the cycle count, the results, and on SPI the ready line."""

from adcs import SPI, Pin
from adcs.drivers.magnetometer import Magnetometer


class SpiMagnetometer(Magnetometer):
    settings = ("mag_cycle_count",)

    def __init__(self, spi: SPI, select: Pin, ready: Pin, cycle_count: int, write: int, read: int) -> None:
        """write and read are the commands that address the first cycle count register."""
        super().__init__()
        self._spi, self._select, self._ready_line = spi, select, ready
        self._set_cycle_count = bytes((write,)) + cycle_count_bytes(cycle_count)
        self._get_cycle_count = bytes((read,)) + bytes(6)
        self._cycle_count_reply = bytearray(7)

    def start(self) -> None:
        self._exchange(self._set_cycle_count, self._cycle_count_reply)
        self._check_cycle_count()

    def ready(self) -> int:
        return self._ready_line()

    def _exchange(self, command: bytes, reply: bytearray) -> None:
        self._select(0)
        self._spi.write_readinto(command, reply)
        self._select(1)

    def _check_cycle_count(self) -> None:
        """SPI has no acknowledgement. This shows that the chip is there, and has not reset to another gain."""
        reply = self._cycle_count_reply
        self._exchange(self._get_cycle_count, reply)
        reply[0] = self._set_cycle_count[0]
        if reply != self._set_cycle_count:
            raise OSError("magnetometer is absent or lost its cycle count")


def cycle_count_bytes(cycle_count: int) -> bytes:
    return bytes((cycle_count >> 8, cycle_count & 0xFF)) * 3


def rm3100_gain_and_time(cycle_count: int) -> tuple[int, int]:
    """Counts per 100 uT, and the microseconds that three axes take."""
    return (3671 * cycle_count + 15000) // 100, 3 * (75 + 11 * cycle_count)


def signed_24(data: bytearray, at: int) -> int:
    return ((data[at] ^ 0x80) << 16 | data[at + 1] << 8 | data[at + 2]) - 0x800000
