"""PNI RM3000 magnetometer (3D MagIC) on SPI, in standard mode.

It measures one axis at a time, because the byte that selects axes for a multi-axis measurement is unverified.
"""

from micropython import const

from adcs import SPI, Pin
from adcs.drivers.pni import SpiMagnetometer, signed_24

_WRITE_CYCLE_COUNT = const(0x83)
_READ_CYCLE_COUNT = const(0xC3)
_STANDARD_MODE = const(0x9A)
_MEASURE = (b"\x01", b"\x02", b"\x03")


class RM3000(SpiMagnetometer):
    def __init__(self, spi: SPI, select: Pin, ready: Pin, cycle_count: int) -> None:
        super().__init__(spi, select, ready, cycle_count, _WRITE_CYCLE_COUNT, _READ_CYCLE_COUNT)
        self.counts_per_100uT = cycle_count * 45 // 2
        self._axis_us = 100 + cycle_count * 106 // 10
        self._mode = bytearray(1)
        self._result = bytearray(3)

    def read(self) -> None:
        """Measures into `counts`. Allocates nothing."""
        for axis in range(3):
            self._select(0)
            try:
                self._spi.write_readinto(_MEASURE[axis], self._mode)
                if self._mode[0] != _STANDARD_MODE:
                    raise OSError("RM3000 is absent or in legacy mode")
                self.wait(self._axis_us)
                self._spi.readinto(self._result)
            finally:
                self._select(1)
            self.counts[axis] = signed_24(self._result, 0)
        self._check_cycle_count()
