"""The field's filtered rate of change, from raw counts, in small ints and without allocating."""

from micropython import const

from adcs.maths import apply, cross, dot, inverse, largest, rows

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
        self._largest = min(round(params.field_max_uT * per_uT), 1 << 17)
        self._shift = 0  # of counts before they are squared
        while self._largest >> self._shift >= 8192:
            self._shift += 1
        per_uT /= 1 << self._shift
        self._weakest = round(params.field_min_uT * per_uT) ** 2
        self._strongest = (self._largest >> self._shift) ** 2
        self._spike = min(round((_SPIKE_UT + 10 * params.mag_noise_uT) * per_uT), 8192) ** 2
        self._noise = min(round(7 * params.mag_noise_uT * per_uT), 8192) ** 2  # a step that noise hardly ever makes
        self._filter_ms = round(params.bdot_filter_s * 1000)
        self._last = [0, 0, 0]
        self._last_step = [0, 0, 0]
        self._since_ms = _LONGEST_GAP_MS
        self._step = _ANY_STEP
        self._suspicious = False
        self.rate = [0, 0, 0]
        self.turn_squared = 0
        self.inverted = False  # the last sample was the one before it with every sign changed
        self.interval_ms = 0  # between the last two good samples; 0 while `rate` is unknown

    def skip(self, elapsed_ms: int) -> None:
        """A cycle passed without a sample."""
        self._since_ms = min(self._since_ms + elapsed_ms, _LONGEST_GAP_MS)

    def update(self, counts: "list[int]", elapsed_ms: int) -> bool:
        """Take one sample; False, with `rate` untouched, if it cannot be the ambient field."""
        dt_ms = self._since_ms = min(self._since_ms + elapsed_ms, _LONGEST_GAP_MS)
        zero, last, rate, shift = self._zero, self._last, self.rate, self._shift
        x, y, z = counts[0] - zero[0], counts[1] - zero[1], counts[2] - zero[2]
        if largest(x, y, z) > self._largest:
            return False
        a, b, c = x >> shift, y >> shift, z >> shift
        strength = a * a + b * b + c * c
        if not self._weakest <= strength <= self._strongest:
            return False
        dx, dy, dz = x - last[0], y - last[1], z - last[2]
        a, b, c = dx >> shift, dy >> shift, dz >> shift
        step = a * a + b * b + c * c
        # A body cannot treble its rate in one cycle. After a refused sample the step spans two.
        jumped = (step - self._spike) >> (5 if self._suspicious else 3) > self._step
        if jumped and not self._suspicious:
            self._suspicious = True
            return False
        self._suspicious = False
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
        if turn and abs(dt_ms - self.interval_ms) <= dt_ms >> 4:
            turn = max(turn, self._swerve(a, b, c, step))
        last = self._last_step
        last[0], last[1], last[2] = a, b, c
        weight = 1 if turn > _FAST_TURN or not self.interval_ms else 1 + (self._filter_ms + (dt_ms >> 1)) // dt_ms
        dx, dy, dz = dx * 1000, dy * 1000, dz * 1000
        rate[0] += ((dx // dt_ms << 6) + (dx % dt_ms << 6) // dt_ms - rate[0]) // weight
        rate[1] += ((dy // dt_ms << 6) + (dy % dt_ms << 6) // dt_ms - rate[1]) // weight
        rate[2] += ((dz // dt_ms << 6) + (dz % dt_ms << 6) // dt_ms - rate[2]) // weight
        self._step, self.turn_squared, self.interval_ms = step, turn, dt_ms
        return True

    def _swerve(self, a: int, b: int, c: int, step: int) -> int:
        """The turn from one step's direction to the next. A spin about an axis near the field shows only here."""
        x, y, z = self._last_step
        x, y, z = (a - x) >> 1, (b - y) >> 1, (c - z) >> 1
        bend = x * x + y * y + z * z
        return min(bend // ((step >> 8) + 1), 256) << 6 if bend > self._spike >> 4 else 0
