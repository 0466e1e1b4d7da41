"""What PNI's RM3000 and RM3100 magnetometers share: SPI framing, the ready line and the cycle count."""

import time

from micropython import const

from adcs import SPI, Callable, Pin

_POLL_US = const(50)


class Magnetometer:
    kinds, noise, settings = ("field",), "mag_noise_uT", ("mag_cycle_count",)

    def __init__(self, spi: SPI, select: Pin, ready: Pin, cycle_count: int, write: int, read: int) -> None:
        """write and read are the commands that address the first cycle count register."""
        self.counts = [0, 0, 0]
        self.idle_callback: Callable[[], bool] = bool  # does a short step of other work, if there is any, and says so
        self._spi = spi
        self._select = select.value
        self._ready = ready.value
        self._set_cycle_count = bytes((write,)) + bytes((cycle_count >> 8, cycle_count & 0xFF)) * 3
        self._get_cycle_count = bytes((read,)) + bytes(6)
        self._cycle_count_reply = bytearray(7)

    def start(self) -> None:
        self._exchange(self._set_cycle_count, self._cycle_count_reply)
        self._check_cycle_count()

    def stop(self) -> None:
        """Nothing to do: the chip idles between measurements."""

    def _exchange(self, command: bytes, reply: bytearray) -> None:
        self._select(0)
        self._spi.write_readinto(command, reply)
        self._select(1)

    def _wait(self, expected_us: int) -> None:
        """Until the ready line rises, for up to twice the expected time."""
        left_us, due_us = expected_us, time.ticks_add(time.ticks_us(), expected_us)
        while left_us > 0 and self.idle_callback():
            left_us = time.ticks_diff(due_us, time.ticks_us())
        if left_us > 0:
            time.sleep_us(left_us)
        while not self._ready():
            if expected_us <= 0:
                self._select(1)
                raise OSError("magnetometer not ready")
            time.sleep_us(_POLL_US)
            expected_us -= _POLL_US

    def _check_cycle_count(self) -> None:
        """SPI has no acknowledgement. This shows that the chip is there, and has not reset to another gain."""
        reply = self._cycle_count_reply
        self._exchange(self._get_cycle_count, reply)
        reply[0] = self._set_cycle_count[0]
        if reply != self._set_cycle_count:
            raise OSError("magnetometer is absent or lost its cycle count")


def signed_24(data: bytearray, at: int) -> int:
    return ((data[at] ^ 0x80) << 16 | data[at + 1] << 8 | data[at + 2]) - 0x800000
