"""Whether safe mode is doing its job: the spin must not grow, nor stay high. Integers only."""

from adcs.fdir import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.fdir.coils import CoilHealth
    from adcs.params import Parameters

_SMOOTHING_MS = 10000
_BASELINE_MS = 40000
_PER_DEG2_S2 = 1.25  # 4096 (pi/180)²


class SpinUpMonitor:
    def __init__(self, params: "Parameters", coils: "CoilHealth") -> None:
        self._params, self._coils = params, coils
        self.configure()

    def configure(self) -> None:
        params = self._params
        wanted = round(_PER_DEG2_S2 * params.spin_rate_deg_s**2) if params.safe_law == "spin" else 0
        self._floor = (limits.SPIN_UP_FLOOR + 2 * wanted) << 4
        self.reset()

    def reset(self) -> None:
        self._smooth = self._peak = self._base = self._watched_ms = 0
        self._earlier_peak = -1

    def update(self, rate_squared: int, interval_ms: int, from_filter: bool) -> None:
        """`rate_squared` is in rad²/s² x 4096: `whole` from a settled filter, as the field hides a part of it."""
        sample = min(rate_squared, 1 << 20) << 4
        smooth = self._smooth
        smooth += (sample - smooth) // (1 + min(_SMOOTHING_MS, self._watched_ms) // interval_ms)
        self._smooth, self._peak = smooth, max(self._peak, smooth)
        self._watched_ms += interval_ms
        if self._watched_ms < _BASELINE_MS:
            self._base = self._peak
        elif from_filter:
            self._base = min(self._base, smooth)
        growing = smooth > 2 * self._base + self._floor
        if not growing and self._watched_ms < limits.SPIN_STALL_S * 1000:
            return
        peak, earlier = self._peak, self._earlier_peak
        if growing or (earlier >= 0 and peak > max(earlier - (earlier >> 5), self._floor)):
            self._coils.try_next(growing)
            self.reset()
        else:
            self._earlier_peak = self._base = peak
            self._peak, self._watched_ms = smooth, _BASELINE_MS
