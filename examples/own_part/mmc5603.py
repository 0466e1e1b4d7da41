"""An example of a driver: the MEMSIC MMC5603 magnetometer on I2C. Its registers are as in Adafruit's driver."""

from adcs import I2C
from adcs.drivers.magnetometer import Magnetometer
from adcs.drivers.registers import Registers

_DATA, _STATUS, _CONTROL, _IDENTITY = 0x00, 0x18, 0x1B, 0x39
_MEASURE = 0x21  # with a set and a reset pulse, which cancel the sensor's own offset
_DONE = 0x40
_MEASURE_US = 7000


class MMC5603(Magnetometer):
    counts_per_100uT = 16000

    def __init__(self, i2c: I2C, address: int) -> None:
        super().__init__()
        self._chip = Registers(i2c, address)
        self._data = bytearray(9)  # made once, because `read` must not allocate

    def start(self) -> None:
        self._chip.expect(_IDENTITY, 0x10, "not an MMC5603")

    def ready(self) -> int:
        return self._chip.read(_STATUS) & _DONE

    def read(self) -> None:
        self._chip.write(_CONTROL, _MEASURE)
        self.wait(_MEASURE_US)
        data = self._data
        self._chip.read_into(_DATA, data)
        for axis in range(3):  # 20 bits, with zero field at half the range
            self.counts[axis] = (data[2 * axis] << 12 | data[2 * axis + 1] << 4 | data[6 + axis] >> 4) - (1 << 19)
