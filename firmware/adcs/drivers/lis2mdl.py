"""ST LIS2MDL magnetometer on I2C. Its axes are left-handed, so Y is negated.

A sample is two single shots: with offset cancellation, the sensor's own offset changes sign from one to the next.
"""

from time import sleep_ms

from micropython import const

from adcs import I2C
from adcs.drivers.magnetometer import Magnetometer
from adcs.drivers.registers import Registers

_IDENTITY = const(0x4F)
_CONFIG_A = const(0x60)
_CONFIG_B = const(0x61)
_CONFIG_C = const(0x62)
_STATUS = const(0x67)
_DATA = const(0xE8)  # 0x68, with the bit that asks for auto-increment
_IDLE = const(0x83)  # with temperature compensation, as is the next
_SINGLE_SHOT = const(0x81)
_CANCEL_OFFSET = const(0x12)
_BLOCK_UPDATE = const(0x10)
_SELF_TEST = const(0x02)
_NEW_DATA = const(0x08)
_SHOT_US = const(9400)
_SELF_TEST_SAMPLES = const(10)


class LIS2MDL(Magnetometer):
    counts_per_100uT = 1333  # of the two shots' sum, at 150 nT each

    def __init__(self, i2c: I2C, address: int) -> None:
        super().__init__()
        self._chip = Registers(i2c, address)
        self._first, self._second = bytearray(6), bytearray(6)

    def start(self) -> None:
        chip = self._chip
        chip.expect(_IDENTITY, 0x40, "not a LIS2MDL")
        chip.write(_CONFIG_A, _IDLE)
        chip.write(_CONFIG_B, _CANCEL_OFFSET)
        chip.write(_CONFIG_C, _BLOCK_UPDATE)
        chip.read_into(_DATA, self._first)  # clears a ready flag that is left over

    def ready(self) -> int:
        return self._chip.read(_STATUS) & _NEW_DATA

    def read(self) -> None:
        self._shoot(self._first)
        self._shoot(self._second)
        self._chip.expect(_CONFIG_B, _CANCEL_OFFSET, "magnetometer has reset")
        for axis in range(3):
            self.counts[axis] = _signed_16(self._first, 2 * axis) + _signed_16(self._second, 2 * axis)
        self.counts[1] = -self.counts[1]

    def self_test(self) -> str:
        """A coil inside the chip must move each axis by 1.5 to 50 uT."""
        before = self._mean_uT()
        self._chip.write(_CONFIG_C, _BLOCK_UPDATE | _SELF_TEST)
        try:
            sleep_ms(60)
            moved = [abs(a - b) for a, b in zip(self._mean_uT(), before)]
        finally:
            self._chip.write(_CONFIG_C, _BLOCK_UPDATE)
        if not all(1.5 <= uT <= 50 for uT in moved):
            raise ValueError("its built-in test moves it by %.1f %.1f %.1f uT; expected 1.5 to 50" % tuple(moved))
        return "built-in test passed"

    def _shoot(self, data: bytearray) -> None:
        self._chip.write(_CONFIG_A, _SINGLE_SHOT)
        self.wait(_SHOT_US)
        self._chip.read_into(_DATA, data)

    def _mean_uT(self) -> list[float]:
        total = [0, 0, 0]
        for _ in range(_SELF_TEST_SAMPLES):
            self.read()
            total = [a + b for a, b in zip(total, self.counts)]
        return [count * 100 / (_SELF_TEST_SAMPLES * self.counts_per_100uT) for count in total]


def _signed_16(data: bytearray, at: int) -> int:
    return ((data[at + 1] ^ 0x80) << 8 | data[at]) - 0x8000
