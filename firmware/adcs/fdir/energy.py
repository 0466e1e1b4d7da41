"""Judges the coils in a tumble, where a filter cannot: the body's energy must change by the work that they do."""

from adcs.fdir import limits
from adcs.maths import ZERO, add, add_scaled, apply, cross, dot, norm, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.state import State

# The coils' true strengths under each single fault. All three seem reversed if the magnetometer is.
_HYPOTHESES = ((1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1), (0, 1, 1), (1, 0, 1), (1, 1, 0))
_SMOOTHING_S = 10.0
_SPELLS = 4


class EnergyBalanceMonitor:
    def __init__(self, craft: "Craft") -> None:
        self._craft = craft
        self._windows: list[tuple[Vector, float]] = []  # each coil's work, and the energy gained
        self.reset()

    def reset(self) -> None:
        self._work_J = self._smooth_work_J = ZERO
        self._energy_J = self._start_J = self._age_s = 0.0

    def update(self, state: "State", believed: "Vector") -> "Vector | None":
        """The strengths that explain the flight much better than the `believed` ones, if there are any."""
        rate, dt, craft = state.rate_rad_s, state.dt_s, self._craft
        field = add_scaled(state.field_T, cross(state.field_T, rate), -0.5 * dt)
        (x, y, z), (a, b, c) = cross(field, rate), state.dipole_A_m2
        self._work_J = add_scaled(self._work_J, (a * x, b * y, c * z), dt)
        # Work and energy pass through the same filter, so that they stay comparable.
        self._age_s += dt
        share = dt / min(self._age_s, _SMOOTHING_S + dt)
        self._energy_J += share * (0.5 * dot(rate, apply(craft.inertia, rate)) - self._energy_J)
        work = self._smooth_work_J = add(scale(self._smooth_work_J, 1 - share), scale(self._work_J, share))
        if self._age_s < 3 * _SMOOTHING_S:
            self._start_J, self._work_J, self._smooth_work_J = self._energy_J, add_scaled(self._work_J, work, -1), ZERO
            return None
        # A residual dipole and the field's own turn trade energy too, up to about what the coils can in half a turn.
        total_J = abs(work[0]) + abs(work[1]) + abs(work[2])
        if total_J < limits.COIL_AUDIT_SHARE * self._start_J + craft.dipole_A_m2 * norm(field):
            return None
        gained = (self._energy_J - self._start_J) / total_J
        self._start_J, self._work_J, self._smooth_work_J = self._energy_J, add_scaled(self._work_J, work, -1), ZERO
        if abs(gained) > 2:  # something else struck the body
            return None
        self._windows = self._windows[1 - _SPELLS :] + [(scale(work, 1 / total_J), gained)]
        if len(self._windows) < 2 and gained < 0.5:  # only a plain spin-up is acted on at once
            return None
        best = min(_HYPOTHESES, key=self._squared_residual)
        return (
            best if self._squared_residual(believed) - self._squared_residual(best) > limits.COIL_AUDIT_MISFIT else None
        )

    def _squared_residual(self, strengths: "Vector") -> float:
        return sum((gained - dot(work, strengths)) ** 2 for work, gained in self._windows)
