"""The field's filtered rate of change, from raw counts, in small ints and without allocating."""

from micropython import const

from adcs.maths import apply, cross, dot, inverse, rows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.params import Parameters

RATE_SCALE = const(64)  # `rate` is in counts a second, times this
TURN_SCALE = const(4096)  # `turn_squared` is in rad², times this
_FAST_TURN = const(45)  # 6° between samples: beyond it the filter's lag costs more than its smoothing gains
_LONGEST_GAP_MS = const(25000)
_ANY_STEP = const(0x3FFFFFFF)
_SPIKE_UT = 3.0


class FieldRate:
    def __init__(self, params: "Parameters", counts_per_100uT: int) -> None:
        matrix = rows(params.mag_matrix)
        per_uT = counts_per_100uT / 100
        self._zero = [round(-value * per_uT) for value in apply(inverse(matrix), params.mag_offset_uT)]
        # Judging a sample needs the calibration's mean gain alone; the law applies the whole matrix.
        per_uT /= abs(dot(matrix[0], cross(matrix[1], matrix[2]))) ** (1 / 3)
        largest = min(round(params.field_max_uT * per_uT), 1 << 17)
        self._shift = 0  # of counts before they are squared
        while largest >> self._shift >= 8192:
            self._shift += 1
        per_uT /= 1 << self._shift
        self._weakest = round(params.field_min_uT * per_uT) ** 2
        self._strongest = (largest >> self._shift) ** 2
        self._spike = min(round((_SPIKE_UT + 10 * params.mag_noise_uT) * per_uT), 8192) ** 2
        self._noise = min(round(7 * params.mag_noise_uT * per_uT), 8192) ** 2  # a step that noise hardly ever makes
        self.filter_ms = round(params.bdot_filter_s * 1000)
        self._last = [0, 0, 0]
        self._last_step = [0, 0, 0]
        self._since_ms = _LONGEST_GAP_MS
        self._step = _ANY_STEP
        self._spike_pending = False
        self.rate = [0, 0, 0]
        self.step_angle_squared = 0
        self.inverted = False  # the last sample was the one before it with every sign changed
        self.interval_ms = 0  # between the last two good samples; 0 while `rate` is unknown

    def skip(self, elapsed_ms: int) -> None:
        """A cycle passed without a sample."""
        self._since_ms = min(self._since_ms + elapsed_ms, _LONGEST_GAP_MS)

    def update(self, counts: "list[int]", elapsed_ms: int) -> bool:
        """Take one sample; False, with `rate` untouched, if it cannot be the ambient field."""
        dt_ms = self._since_ms + elapsed_ms  # Here conditions stand in for min, max and abs, which are slow.
        dt_ms = self._since_ms = dt_ms if dt_ms < _LONGEST_GAP_MS else _LONGEST_GAP_MS
        x, y, z = counts
        a, b, c = self._zero
        x, y, z = x - a, y - b, z - c
        last, rate, shift = self._last, self.rate, self._shift  # a fourth would allocate a tuple
        a, b, c = x >> shift, y >> shift, z >> shift
        if (a + 8192 | b + 8192 | c + 8192) >> 14:  # too large to square
            return False
        strength = a * a + b * b + c * c
        if not self._weakest <= strength <= self._strongest:
            return False
        a, b, c = last
        dx, dy, dz = x - a, y - b, z - c
        a, b, c = dx >> shift, dy >> shift, dz >> shift
        step = a * a + b * b + c * c
        # A body cannot treble its rate in one cycle. After a refused sample the step spans two.
        jumped = (step - self._spike) >> (5 if self._spike_pending else 3) > self._step
        if jumped and not self._spike_pending:
            self._spike_pending = True
            return False
        self._spike_pending = False
        if jumped:
            a, b, c = (x + last[0]) >> shift, (y + last[1]) >> shift, (z + last[2]) >> shift
            self.inverted = a * a + b * b + c * c < strength >> 2
        last[0], last[1], last[2] = x, y, z
        self._since_ms = 0
        if jumped or not 0 < dt_ms < _LONGEST_GAP_MS:
            rate[0] = rate[1] = rate[2] = self.interval_ms = 0
            self._step = _ANY_STEP
            return True
        turn = step // ((strength >> 12) + 1) if step > self._noise else 0
        last = self._last_step
        if turn and -(dt_ms >> 4) <= dt_ms - self.interval_ms <= dt_ms >> 4:
            # A spin about an axis near the field shows only in the turn from one step's direction to the next.
            x, y, z = last
            x, y, z = (a - x) >> 1, (b - y) >> 1, (c - z) >> 1
            curvature = x * x + y * y + z * z
            if curvature > self._spike >> 4:
                curvature //= (step >> 8) + 1
                curvature = curvature << 6 if curvature < 256 else 16384
                turn = turn if turn > curvature else curvature
        last[0], last[1], last[2] = a, b, c
        if step < 0x4000000 >> 2 * shift:  # under 8192 counts, so the products stay small ints
            x, y, z = dx * 64000 // dt_ms, dy * 64000 // dt_ms, dz * 64000 // dt_ms
        else:
            x, y, z = _per_second(dx, dt_ms), _per_second(dy, dt_ms), _per_second(dz, dt_ms)
        if turn > _FAST_TURN or not self.interval_ms:
            rate[0], rate[1], rate[2] = x, y, z
        else:
            weight = 1 + (self.filter_ms + (dt_ms >> 1)) // dt_ms
            rate[0] += (x - rate[0]) // weight
            rate[1] += (y - rate[1]) // weight
            rate[2] += (z - rate[2]) // weight
        self._step, self.step_angle_squared, self.interval_ms = step, turn, dt_ms
        return True


def _per_second(change: int, dt_ms: int) -> int:
    change *= 1000
    return (change // dt_ms << 6) + (change % dt_ms << 6) // dt_ms
