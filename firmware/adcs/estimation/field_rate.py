"""The field's filtered rate of change, from raw counts, in small ints and without allocating.

The rate comes from differences between samples, so a constant offset in the sensor does not affect it.
"""

from micropython import const

from adcs.maths import apply, clamp, cross, dot, inverse, rows
from adcs.params import Parameters

RATE_SCALE = const(64)  # `rate` is in counts a second, times this
_UNFILTERED_ABOVE = const(45)  # (6°)² between samples: beyond it the filter's lag costs more than its smoothing gains
_LONGEST_INTERVAL_MS = const(25000)  # two of the longest cycles, with a margin
_NEW_OFFSET_MS = const(600000)  # a reading that stays far out of range for this long has a new offset
_UNKNOWN_STEP = const(0x3FFFFFFF)  # the largest small int, so that no step is a spike against it
_WIDEST_STEP_UT = 100.0  # no rotation in the Earth's field makes a larger step
_EARTH_SHARE = 0.4  # of `field_max_uT`. Angles assume no stronger field, or an offset could hide a fast tumble.
_SPIKE_UT = 3.0  # a step under this and _SPIKE_SIGMAS of noise is never a spike
_SPIKE_SIGMAS = 10
_NOISE_SIGMAS = 10  # a step under this may be all noise, that of two samples on three axes, and shows no rotation


class FieldRate:
    def __init__(self, counts_per_100uT: int) -> None:
        self.counts_per_100uT = counts_per_100uT
        self.rate = [0, 0, 0]
        self.step_angle_squared = 0  # between the last two samples, in rad² x 4096
        self.in_range = False  # the last sample's calibrated strength is between field_min_uT and field_max_uT
        self.last = [0, 0, 0]  # the last accepted sample
        self._last_step = [0, 0, 0]
        self._step = self._since_ms = 0
        self.restart()

    def configure(self, params: Parameters) -> None:
        matrix = rows(params.mag_matrix)
        per_uT = self.counts_per_100uT / 100
        self._zero = [round(-value * per_uT) for value in apply(inverse(matrix), params.mag_offset_uT)]
        # Checking a sample needs only the calibration's mean gain. The law applies the whole matrix.
        per_uT /= abs(dot(matrix[0], cross(matrix[1], matrix[2]))) ** (1 / 3)
        widest = min(round(max(params.field_max_uT, _WIDEST_STEP_UT) * per_uT), 1 << 17)
        shift = 0  # of counts before they are squared, to keep the squares small ints
        while widest >> shift >= 8192:
            shift += 1
        self.spike = round((_SPIKE_UT + _SPIKE_SIGMAS * params.mag_noise_uT) * per_uT)  # in counts
        per_uT /= 1 << shift
        weakest, strongest = (min(round(uT * per_uT), 8192) for uT in (params.field_min_uT, params.field_max_uT))
        earth, noise = round(_EARTH_SHARE * strongest), round(_NOISE_SIGMAS * params.mag_noise_uT * per_uT)
        sizes = (weakest, earth, strongest, widest >> shift, self.spike >> shift, noise, 8192 >> shift)
        self._shift, self._squared_limits = shift, tuple(min(size, 8192) ** 2 for size in sizes)  # quicker as one
        self.filter_ms = round(params.bdot_filter_s * 1000)

    def restart(self) -> None:
        self.interval_ms = 0  # between the last two accepted samples; 0 while `rate` is unknown
        self.missed = 2  # cycles since the last accepted sample; no derivative spans more than one
        self.outliers = 0  # of those, the ones whose sample was refused

    def skip(self, elapsed_ms: int) -> None:
        """A cycle passed without a sample."""
        self._since_ms = min(self._since_ms + elapsed_ms, _NEW_OFFSET_MS)
        self.missed += 1

    def reach(self) -> int:
        """How far an axis may move by the next sample, in counts."""
        x, y, z = self._last_step
        return self.spike + (max(abs(x), abs(y), abs(z)) << self._shift + 1)

    def update(self, counts: list[int], elapsed_ms: int) -> bool:
        """Takes one sample. False, with `rate` untouched, if no rotation could have produced it.

        Conditions stand in for min, max and abs here, which are slow.
        """
        dt_ms, missed, shift = self._since_ms + elapsed_ms, self.missed, self._shift
        weakest, earth, strongest, widest, spike, noise, small_step = self._squared_limits
        x, y, z = counts
        a, b, c = self._zero
        a, b, c = (x - a) >> shift, (y - b) >> shift, (z - c) >> shift
        strength = -1 if (a + 8192 | b + 8192 | c + 8192) >> 14 else a * a + b * b + c * c  # or too large to square
        in_range = weakest <= strength <= strongest
        a, b, c = last = self.last
        dx, dy, dz = x - a, y - b, z - c
        a, b, c = dx >> shift, dy >> shift, dz >> shift
        if not (in_range and self.in_range):
            # An offset can put the strength out of range, but only a fault can make it leap there.
            a, b, c = int(clamp(a, 16383)), int(clamp(b, 16383)), int(clamp(c, 16383))
            comparable = missed < 2 or (self.interval_ms and not in_range and dt_ms < _NEW_OFFSET_MS)
            if comparable and a * a + b * b + c * c > widest:
                return self._refuse(elapsed_ms)
        step = a * a + b * b + c * c
        # A body cannot treble its rate in one cycle. After a missed sample the step spans two.
        if missed < 2 and (step - spike) >> (5 if missed else 3) > self._step:
            return self._refuse(elapsed_ms)
        last[0], last[1], last[2] = x, y, z
        self.in_range, rate = in_range, self.rate
        if missed:
            self._since_ms = self.missed = self.outliers = 0
        if missed > 1 or not 0 < dt_ms < _LONGEST_INTERVAL_MS:
            rate[0] = rate[1] = rate[2] = self.interval_ms = 0
            self._step = _UNKNOWN_STEP
            return True
        strength = strength if in_range and strength < earth else earth
        angle = step // ((strength >> 12) + 1) if step > noise else 0
        last = self._last_step
        if angle and -(dt_ms >> 4) <= dt_ms - self.interval_ms <= dt_ms >> 4:
            # A spin about an axis near the field makes short steps, and shows only in the angle between two of them.
            x, y, z = last
            x, y, z = (a - x) >> 1, (b - y) >> 1, (c - z) >> 1
            curvature = x * x + y * y + z * z
            if curvature > spike >> 4:
                curvature //= (step >> 8) + 1
                curvature = curvature << 6 if curvature < 256 else 16384
                angle = angle if angle > curvature else curvature
        last[0], last[1], last[2] = a, b, c
        if step < small_step:  # under 8192 counts, so the products stay small ints
            x, y, z = dx * 64000 // dt_ms, dy * 64000 // dt_ms, dz * 64000 // dt_ms
        else:
            x, y, z = _per_second(dx, dt_ms), _per_second(dy, dt_ms), _per_second(dz, dt_ms)
        if angle <= _UNFILTERED_ABOVE and self.interval_ms:
            weight = 1 + (self.filter_ms + (dt_ms >> 1)) // dt_ms
            a, b, c = rate
            x, y, z = a + (x - a) // weight, b + (y - b) // weight, c + (z - c) // weight
        rate[0], rate[1], rate[2] = x, y, z
        self._step, self.step_angle_squared, self.interval_ms = step, angle, dt_ms
        return True

    def _refuse(self, elapsed_ms: int) -> bool:
        self.skip(elapsed_ms)
        self.outliers += 1
        return False


def _per_second(change: int, dt_ms: int) -> int:
    change *= 1000
    return (change // dt_ms << 6) + (change % dt_ms << 6) // dt_ms
