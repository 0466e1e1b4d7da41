"""ST LSM6DSO or LSM6DSOX gyro on I2C. No filter in it gives a cycle's mean, so its FIFO is averaged."""

from struct import unpack_from
from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from adcs import I2C
from adcs.drivers.registers import Registers
from adcs.maths import Vector

_FIFO_RATE = const(0x09)
_FIFO_MODE = const(0x0A)
_IDENTITY = const(0x0F)
_GYRO = const(0x11)
_CONTROL = const(0x12)
_SELF_TEST = const(0x14)
_INTERFACE = const(0x18)
_TEMPERATURE = const(0x20)
_RATES = const(0x22)
_FIFO_STATUS = const(0x3A)
_FIFO_DATA = const(0x78)
_SLOWEST = const(0x10)  # 12.5 Hz, and in the gyro's register a range of 250 deg/s
_FOR_SELF_TEST = const(0x4C)  # 104 Hz and 2000 deg/s
_CONTINUOUS = const(0x06)
_OVERRUN = const(0x40)
_GYRO_TAG = const(1)
_WORD = const(7)  # bytes: a tag, then X, Y and Z
_BURST_WORDS = const(16)
_UNSETTLED_WORDS = const(2)  # the first 100 ms after the gyro starts
_SILENCE_MS = const(500)
_FULL_COUNTS = const(32767)
_RAD_S_PER_COUNT = 1.52716310e-4  # 8.75 mdeg/s


class LSM6DSOX:
    kinds, noise = ("rate",), 0.3

    def __init__(self, i2c: I2C, address: int) -> None:
        self._chip = Registers(i2c, address)
        self._buffer = memoryview(bytearray(_WORD * _BURST_WORDS))
        self.temperature_C: float | None = None  # at the last reading; its offset may be 15 K

    def start(self) -> None:
        chip = self._chip
        chip.expect(_IDENTITY, 0x6C, "not an LSM6DSO")
        chip.write(_CONTROL, 0x01)  # soft reset
        sleep_ms(1)
        chip.write(_CONTROL, 0x44)  # block update and auto-increment
        chip.write(_INTERFACE, 0xE2)  # I3C off
        chip.write(_GYRO, _SLOWEST)
        chip.write(_FIFO_RATE, _SLOWEST)
        chip.write(_FIFO_MODE, _CONTINUOUS)
        self._to_discard, self._heard_ms = _UNSETTLED_WORDS, ticks_ms()

    def stop(self) -> None:
        self._chip.write(_GYRO, 0)

    def read(self) -> Vector | None:
        """Mean rate in rad/s since the last read. None if there is no sample, or any is lost or clipped."""
        low, high = self._unpack(_FIFO_STATUS, "BB", 2)
        waiting = (high & 3) << 8 | low
        if not waiting:
            if ticks_diff(ticks_ms(), self._heard_ms) > _SILENCE_MS:  # as after a reset, which turns the gyro off
                raise OSError("gyro is silent")
            return None
        self._heard_ms = ticks_ms()
        if high & _OVERRUN:
            self._chip.write(_FIFO_MODE, 0)  # empties it
            self._chip.write(_FIFO_MODE, _CONTINUOUS)
            return None
        mean = self._mean_of(waiting)
        self.temperature_C = 25 + self._unpack(_TEMPERATURE, "<h", 2)[0] / 256
        return mean

    def self_test(self) -> str:
        """The chip's own stimulus must move each axis by 150 to 700 deg/s. It leaves the gyro stopped."""
        readings = []
        try:
            self._chip.write(_GYRO, _FOR_SELF_TEST)
            for stimulus in (0x00, 0x04):
                self._chip.write(_SELF_TEST, stimulus)
                sleep_ms(100)
                readings.append(self._unpack(_RATES, "<hhh", 6))
        finally:
            self._chip.write(_SELF_TEST, 0)
            self.stop()
        moved = tuple(abs(a - b) * 0.07 for a, b in zip(*readings))
        if not all(150 <= deg_s <= 700 for deg_s in moved):
            raise ValueError("its built-in test moves it by %d %d %d deg/s; expected 150 to 700" % moved)
        return "built-in test passed"

    def _mean_of(self, words: int) -> Vector | None:
        """It divides by their count, since the true sample rate varies from part to part."""
        x = y = z = count = 0
        clipped = False
        while words:
            burst = self._buffer[: _WORD * min(words, _BURST_WORDS)]
            self._chip.read_into(_FIFO_DATA, burst)
            words -= len(burst) // _WORD
            for at in range(0, len(burst), _WORD):
                tag, a, b, c = unpack_from("<Bhhh", burst, at)
                if tag >> 3 != _GYRO_TAG:
                    raise OSError("not a gyro sample")
                if self._to_discard:
                    self._to_discard -= 1
                else:
                    x, y, z, count = x + a, y + b, z + c, count + 1
                    clipped = clipped or max(a, b, c, -a, -b, -c) >= _FULL_COUNTS
        if clipped or not count:
            return None
        return (x / count * _RAD_S_PER_COUNT, y / count * _RAD_S_PER_COUNT, z / count * _RAD_S_PER_COUNT)

    def _unpack(self, register: int, layout: str, size: int) -> tuple:
        self._chip.read_into(register, self._buffer[:size])
        return unpack_from(layout, self._buffer)
