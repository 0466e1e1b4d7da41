"""A photodiode across a load resistor, and the 12-bit ADC that converts its voltage."""

from adcs_sim.parts.base import normal_values
from adcs_sim.parts.light import LightSensor

_SUN_COUNTS = 3072  # three quarters of the range
_ADC_NOISE_COUNTS = 2.8  # an RP2040's 8.7 effective bits
_ADC_OFFSET_COUNTS = 37  # 30 mV
_NOISE_HOLDS_US = 1000  # so that averaging a burst of conversions removes only the ADC's own noise


class Photodiode(LightSensor):
    def power_up(self) -> None:
        self._read_us, self._light, self._counts = -_NOISE_HOLDS_US, 0.0, 0
        self._adc_noise = normal_values(self.rng)

    def convert(self) -> int:
        if self.world.now_us - self._read_us >= _NOISE_HOLDS_US:
            self._read_us, self._light = self.world.now_us, 0.0 if self.dead or not self.powered else self.reading()
        if not self.stuck:
            counts = self._light * _SUN_COUNTS + _ADC_OFFSET_COUNTS + _ADC_NOISE_COUNTS * next(self._adc_noise)
            self._counts = max(0, min(round(counts), 4095))
        return self._counts
