"""Whether safe mode is doing its job: the spin must not grow, nor stay high. In integers, for the B-dot floor.

Without a filter's estimate, the spin is measured as the angular rate of dB/dt: the RMS of its derivative, over its
own. Unlike the angle between two samples, that depends on neither the magnetometer's offset nor its gain.
"""

from math import degrees, sqrt

from adcs.estimation.field_rate import FieldRate
from adcs.maths import clamp
from adcs.params import Parameters

_FLOOR_DEG2_S2 = 9  # (3°/s)²: a slower spin is never reported
_BLOCK_MS = 10000  # of samples that make one measurement
_BASELINE_S = 60  # of measurements, whose highest becomes the baseline
_MOST_N_M_PER_A_M2 = 70e-6  # of one coil's dipole: all three at the default drive, in a field of 50 uT
_WINDOW_S = 1400  # a quarter of an orbit, in which B-dot has acted about every axis
_OBSERVABLE = 64  # 1 uT/s, in the sums' unit of 1/64; a smaller dB/dt is mostly noise and orbital motion
_LARGEST = 9000  # 140 uT/s, which keeps the squares small ints


class SpinUpMonitor:
    def __init__(self, params: Parameters, coil_signs: list[int]) -> None:
        self._floor = _FLOOR_DEG2_S2 + (round(2 * params.spin_rate_deg_s**2) if params.safe_law == "spin" else 0)
        lightest_kg_m2 = min([params.inertia_kg_m2[i] for i in (0, 4, 8)])
        self._coils_deg_s2 = degrees(max(map(abs, params.coil_dipole_A_m2)) * _MOST_N_M_PER_A_M2 / lightest_kg_m2)
        self._once, self._twice = [0, 0, 0], [0, 0, 0]  # dB/dt through one low-pass filter, and through two
        self._coil_signs, self._signs, self.started = coil_signs, [0, 0, 0], False

    def update(self, field: FieldRate, filter_deg2_s2: int) -> str:
        """Returns "growing", "stalled" or nothing. A gap in the field, or a change of sign, starts it again."""
        once, twice, interval_ms = self._once, self._twice, field.interval_ms
        if not (self.started and interval_ms and self._coil_signs == self._signs):
            for i in range(3):
                once[i] = twice[i] = field.rate[i]
                self._signs[i] = self._coil_signs[i]
            self._size = self._change = self._block_ms = self._window_s = self._integral = 0
            self._baseline = self._earlier_mean = self._earlier_squared = self._filter_seen = self._rising_s = 0
            self.started, self._baseline_left_s = interval_ms > 0, _BASELINE_S
            return ""
        per_uT = field.counts_per_100uT // 100
        for i in range(3):
            once[i] += (field.rate[i] - once[i]) // 3
            twice[i] += (once[i] - twice[i]) // 3
            # This filter's input leads its output by two samples of the output's derivative.
            change = int(clamp((once[i] - twice[i]) // per_uT, _LARGEST))
            size = int(clamp(int(clamp(twice[i] // per_uT, _LARGEST)) * interval_ms // 500, _LARGEST))
            if (self._size | self._change) < 1 << 29:
                self._size, self._change = self._size + size * size, self._change + change * change
        self._block_ms += interval_ms
        if self._block_ms < _BLOCK_MS:
            return ""
        if filter_deg2_s2 and not self._filter_seen:  # The field may have hidden a part of the spin until now.
            self._baseline, self._filter_seen = max(self._baseline, filter_deg2_s2), 1
        diagnosis = self._diagnose(filter_deg2_s2 or self._measured_deg2_s2(interval_ms), self._block_ms // 1000)
        self._size = self._change = self._block_ms = 0
        self.started = not diagnosis
        return diagnosis

    def _measured_deg2_s2(self, interval_ms: int) -> int:
        size, change, least = self._size, self._change, _OBSERVABLE * interval_ms // 500
        if size // (self._block_ms // interval_ms) < least * least:
            return 0
        while change >> 18:
            size, change = size >> 1, change >> 1
        return min(change * 3283 // (size + 1), 360 * 360)  # 3283 deg² make a rad²

    def _diagnose(self, squared: int, block_s: int) -> str:
        """Growth is twice the baseline in two blocks running, or a quarter more than in the window before."""
        sustained, self._earlier_squared = min(squared, self._earlier_squared), squared
        self._rising_s = min(self._rising_s + block_s, _WINDOW_S) if sustained > self._baseline else 0
        if squared and self._baseline_left_s > 0:
            self._baseline, self._baseline_left_s = max(self._baseline, squared), self._baseline_left_s - block_s
        elif sustained > 2 * self._baseline + self._floor:
            if sqrt(sustained) - sqrt(self._baseline) < self._coils_deg_s2 * self._rising_s:
                return "growing"
            self._baseline = squared  # Too quick to be the coils' work: this spin was about the field, and hidden.
        self._window_s, self._integral = self._window_s + block_s, self._integral + sustained * block_s
        if self._window_s < _WINDOW_S:
            return ""
        mean, earlier = self._integral // self._window_s, self._earlier_mean
        self._baseline, self._earlier_mean = min(self._baseline, 2 * mean), mean
        self._window_s = self._integral = 0
        if not earlier or mean <= max(earlier - (earlier >> 5), self._floor):  # a fall of 3 % is progress
            return ""
        return "growing" if mean > earlier + (earlier >> 2) else "stalled"
