"""PNI RM3100 magnetometer (MagI2C) on SPI, polled for one measurement at a time."""

from micropython import const

from adcs import SPI, Pin
from adcs.drivers.pni import SpiMagnetometer, rm3100_gain_and_time, signed_24

_WRITE_CYCLE_COUNT = const(0x04)
_READ_CYCLE_COUNT = const(0x84)
_REVISION = const(0x22)
_POLL_ALL_AXES = b"\x00\x70"
_STOP_CONTINUOUS = b"\x01\x00"
_READ_REVISION = b"\xb6\x00"
_READ_RESULTS = b"\xa4" + bytes(9)


class RM3100(SpiMagnetometer):
    def __init__(self, spi: SPI, select: Pin, ready: Pin, cycle_count: int) -> None:
        super().__init__(spi, select, ready, cycle_count, _WRITE_CYCLE_COUNT, _READ_CYCLE_COUNT)
        self.counts_per_100uT, self._measure_us = rm3100_gain_and_time(cycle_count)
        self._register = bytearray(2)
        self._results = bytearray(10)

    def start(self) -> None:
        self._exchange(_READ_REVISION, self._register)
        if self._register[1] != _REVISION:
            raise OSError("no RM3100 answers")
        self._exchange(_STOP_CONTINUOUS, self._register)  # A poll is ignored in continuous mode.
        super().start()

    def read(self) -> None:
        """Measures into `counts`. Allocates nothing."""
        self._exchange(_POLL_ALL_AXES, self._register)
        self.wait(self._measure_us)
        self._exchange(_READ_RESULTS, self._results)
        for axis in range(3):
            self.counts[axis] = signed_24(self._results, 1 + 3 * axis)
        self._check_cycle_count()
