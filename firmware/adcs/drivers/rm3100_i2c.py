"""PNI RM3100 magnetometer on I2C, with no ready line: the status register is polled instead."""

from micropython import const

from adcs import I2C
from adcs.drivers.magnetometer import Magnetometer
from adcs.drivers.pni import cycle_count_bytes, rm3100_gain_and_time, signed_24
from adcs.drivers.registers import Registers

_POLL = const(0x00)
_CONTINUOUS = const(0x01)
_CYCLE_COUNTS = const(0x04)
_RESULTS = const(0x24)
_SELF_TEST = const(0x33)
_STATUS = const(0x34)
_REVISION = const(0x36)
_ALL_AXES = const(0x70)
_SELF_TEST_ON = const(0x8F)


class RM3100_I2C(Magnetometer):
    settings = ("mag_cycle_count",)

    def __init__(self, i2c: I2C, address: int, cycle_count: int) -> None:
        super().__init__()
        self._chip = Registers(i2c, address)
        self.counts_per_100uT, self._measure_us = rm3100_gain_and_time(cycle_count)
        self._cycle_counts = cycle_count_bytes(cycle_count)
        self._results, self._read_back = bytearray(9), bytearray(6)

    def start(self) -> None:
        self._chip.expect(_REVISION, 0x22, "not an RM3100")
        self._chip.write(_CONTINUOUS, 0)  # A poll is refused in continuous mode.
        self._chip.write(_SELF_TEST, 0)
        self._chip.send(bytes((_CYCLE_COUNTS,)) + self._cycle_counts)

    def ready(self) -> int:
        return self._chip.read(_STATUS) & 0x80  # The other bits are undefined.

    def read(self) -> None:
        self._measure()
        self._chip.read_into(_RESULTS, self._results)
        self._chip.read_into(_CYCLE_COUNTS, self._read_back)
        if self._read_back != self._cycle_counts:  # After a reset it would have another gain.
            raise OSError("magnetometer lost its cycle count")
        for axis in range(3):
            self.counts[axis] = signed_24(self._results, 3 * axis)

    def self_test(self) -> str:
        self._chip.write(_SELF_TEST, _SELF_TEST_ON)
        try:
            self._measure()
            result = self._chip.read(_SELF_TEST)
        finally:
            self._chip.write(_SELF_TEST, 0)
        failed = [name for axis, name in enumerate("XYZ") if not result & 0x10 << axis]
        if failed:
            raise ValueError("its built-in test finds no sensing coil on " + ", ".join(failed))
        return "built-in test passed"

    def _measure(self) -> None:
        self._chip.write(_POLL, _ALL_AXES)
        self.wait(self._measure_us)
