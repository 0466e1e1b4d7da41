"""ST LSM6DSO(X) on I2C: the gyro, its FIFO and its thermometer. The accelerometer and interrupts are left out."""

from struct import pack

from adcs_sim.parts.base import Registers, Site, int16, normal_triples
from adcs_sim.parts.gyro import Gyro

_FIFO_RATE, _FIFO_MODE, _IDENTITY, _GYRO, _CONTROL, _SELF_TEST = 0x09, 0x0A, 0x0F, 0x11, 0x12, 0x14
_TEMPERATURE, _RATES, _FIFO_STATUS, _FIFO_DATA = 0x20, 0x22, 0x3A, 0x78
_WORD, _FIFO_WORDS, _GYRO_TAG = 7, 438, 1 << 3
_RANGES = {0x2: 0.5, 0x0: 1, 0x4: 2, 0x8: 4, 0xC: 8}  # against 250 deg/s
_SLOWEST_US = 80_000  # 12.5 Hz; each higher code doubles the rate, near enough
_UNSETTLED_US, _UNSETTLED_DEG_S = 100_000, 20.0
_SELF_TEST_DEG_S = 400.0
_MEAN_TEMPERATURE_C = 20.0


class LSM6DSOX(Gyro, Registers):
    counts_per_deg_s = 1000 / 8.75

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._slowest_us = _SLOWEST_US * self.rng.uniform(0.97, 1.03)
        self._thermometer_offset_K = self.rng.uniform(-15, 15)
        self._noise = normal_triples(self.rng)

    def power_up(self) -> None:
        self.registers = bytearray(256)
        self.registers[_IDENTITY], self.registers[_CONTROL] = 0x6C, 0x04
        self._fifo, self._overrun = b"", False
        self._started_us = self._sampled_us = 0.0

    def before_fault(self) -> None:
        self._catch_up()

    def write_register(self, register: int, value: int) -> None:
        self._catch_up()
        if register == _CONTROL and value & 1:
            self.power_up()
        elif register != _IDENTITY:
            self.registers[register] = value
        if register == _GYRO:
            self._started_us = self._sampled_us = self.world.now_us
            self.restart_sampling()
        elif register == _FIFO_MODE and not value & 7:
            self._fifo, self._overrun = b"", False

    def read_registers(self, first: int, count: int) -> bytes:
        if _FIFO_DATA <= first < _FIFO_DATA + _WORD:  # The address wraps round within a word.
            self.pointer = _FIFO_DATA + (first - _FIFO_DATA + count) % _WORD
            reply, self._fifo, self._overrun = self._fifo[:count], self._fifo[count:], False
            return reply
        if first == _FIFO_STATUS:
            self._catch_up()
            words = len(self._fifo) // _WORD
            self.registers[first : first + 2] = pack("<H", words | self._overrun << 14)
        elif first == _TEMPERATURE:
            warming_K = self.world.plant_now().truth().warming_K + self._thermometer_offset_K
            self.registers[first : first + 2] = pack("<h", round(256 * (_MEAN_TEMPERATURE_C + warming_K - 25)))
        elif first == _RATES:
            self._catch_up()
        return super().read_registers(first, count)

    def _catch_up(self) -> None:
        """Makes the samples that are due."""
        registers = self.registers
        rate_code, scale = registers[_GYRO] >> 4, _RANGES.get(registers[_GYRO] & 0x0F, 1)
        if not rate_code:
            return
        interval_us = self._slowest_us / 2 ** (rate_code - 1)
        count = int((self.world.now_us - self._sampled_us) / interval_us)
        if not count:
            return
        self._sampled_us += count * interval_us
        mean, step, sigma = self.samples(count, interval_us, self.world.now_us - self._sampled_us)
        stimulus = _SELF_TEST_DEG_S * self.counts_per_deg_s if registers[_SELF_TEST] & 4 and not self.stuck else 0.0
        (x0, y0, z0), (dx, dy, dz), middle, words = mean, step, (count - 1) / 2, []
        for number in range(max(count - _FIFO_WORDS - 1, 0), count):
            along, (i, j, k), added = number - middle, next(self._noise), stimulus
            if self._sampled_us - (count - 1 - number) * interval_us < self._started_us + _UNSETTLED_US:
                added += _UNSETTLED_DEG_S * self.counts_per_deg_s
            if self.spike_due and self.take_spike():
                added += self.rng.uniform(-30000, 30000)
            x = int16((x0 + dx * along + sigma * i + added) / scale)
            y = int16((y0 + dy * along + sigma * j + added) / scale)
            z = int16((z0 + dz * along + sigma * k + added) / scale)
            words.append(pack("<Bhhh", _GYRO_TAG | number & 7, x, y, z))
        registers[_RATES : _RATES + 6] = words[-1][1:]
        if registers[_FIFO_MODE] & 7 == 6 and registers[_FIFO_RATE] >> 4 == rate_code:
            fifo = self._fifo + b"".join(words)
            self._fifo, self._overrun = fifo[-_WORD * _FIFO_WORDS :], self._overrun or len(fifo) > _WORD * _FIFO_WORDS
