"""The polarity check for the coils: is each healthy, dead or reversed, by its effect on the body?

A slow body shows that effect in the attitude filter's estimate of the coils' gains. In a tumble no filter can tell it
from an error in the inertia. That error does no work, so the balance of kinetic energy is used instead.
"""

from adcs.craft import Craft
from adcs.estimation.calibration import Calibration
from adcs.maths import ZERO, Vector, add, add_scaled, apply, cross, dot, norm, scale, sub
from adcs.state import State, Status

_DEAD_GAIN = 0.3  # share of its nominal strength below which a coil is dead
_MAX_GAIN = 1.8  # an estimate beyond it means that the filter is putting some other torque down to the coils
_DIPOLE_SIGMAS = 3.0  # of its prior, within which the residual dipole's estimate must lie for a sign to be changed
_PERSISTENCE_S = 45  # for which a diagnosis must stand; four times as long after each one that a spin-up has undone
_CHECK_EVERY_S = 4.5  # the gains change slowly, and reading their variances is costly
_TUMBLE_DEG2_S2 = 1  # (1°/s)²: below it safe mode moves the wheels, whose work the energy balance leaves out
_SMOOTHING_S = 10.0  # of the energy, against the noise in the rate; a window opens after three time constants
_WINDOW_WORK = 0.3  # a window closes once the coils' work is this share of the energy
_WINDOWS = 4  # the latest, which are fitted together
_IMPOSSIBLE_GAIN = 2.0  # an energy change of this many times the work came from something else
_RESIDUAL_MARGIN = 0.4  # by which a fault must fit better than the strengths flown, in squared shares of the work
# The coils' true strengths under each single fault. All three seem reversed if the magnetometer is.
_HYPOTHESES = ((1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1), (0, 1, 1), (1, 0, 1), (1, 1, 0))


class CoilMonitor:
    def __init__(self, craft: Craft, status: Status) -> None:
        self._craft, self._status = craft, status
        self._persistence_s = [0.0, 0.0, 0.0]
        self._windows: list[tuple[Vector, float]] = []  # each coil's work and the energy gained, over the total work
        self._unchecked_s = self._age_s = 0.0

    def update(self, state: State, learnt: Calibration | None, spin_deg2_s2: int) -> Vector | None:
        """Each coil's strength, if those flown are wrong. Without `learnt`, the evidence is dropped."""
        if not learnt:
            self._windows, self._persistence_s, self._age_s = [], [0.0, 0.0, 0.0], 0.0
            return None
        if spin_deg2_s2 > _TUMBLE_DEG2_S2 and state.field_fresh and "energy_balance" in state.mode_record().monitors:
            return self._by_energy(state) or self._by_gain(state, learnt)
        self._age_s = 0.0
        return self._by_gain(state, learnt)

    def _by_gain(self, state: State, learnt: Calibration) -> Vector | None:
        self._unchecked_s += state.dt_s
        if self._unchecked_s <= _CHECK_EVERY_S:
            return None
        dt_s, self._unchecked_s, gains = self._unchecked_s, 0.0, learnt.values["coil_gain"]
        if not (state.attitude_known and state.field_fresh) or False in state.gate_results.values():
            return None
        x, y, z = flown = self._status.coil_strengths()
        for axis, gain in enumerate(gains):
            strength = 1 if gain > _DEAD_GAIN else -1 if gain < -_DEAD_GAIN else 0
            certain = strength != flown[axis] and max(gains) < _MAX_GAIN > -min(gains)
            if certain and strength * flown[axis] < 0:  # A dipole this large has taken up a part of the fault.
                certain = norm(learnt.values["dipole"]) < _DIPOLE_SIGMAS * learnt.priors["dipole"][1]
            if certain:  # The estimate must be two sigmas from the next diagnosis.
                margin = 0.5 * (abs(gain) - _DEAD_GAIN if strength else _DEAD_GAIN)
                certain = learnt.sigmas("coil_gain")[axis] < margin
            self._persistence_s[axis] = self._persistence_s[axis] + dt_s if certain else 0.0
            if self._persistence_s[axis] > _PERSISTENCE_S * 4**self._status.coil_signs_undone:
                return (strength if axis == 0 else x, strength if axis == 1 else y, strength if axis == 2 else z)
        return None

    def _by_energy(self, state: State) -> Vector | None:
        rate, dt, craft = state.rate_rad_s, state.dt_s, self._craft
        if not self._age_s:
            self._work_J = self._smooth_work_J = ZERO
            self._energy_J = self._start_J = 0.0
        field = add_scaled(state.field_T, cross(state.field_T, rate), -0.5 * dt)
        (x, y, z), (a, b, c) = cross(field, rate), state.dipole_A_m2
        self._work_J = add_scaled(self._work_J, (a * x, b * y, c * z), dt)
        # Work and energy pass through the same filter, so that they stay comparable.
        self._age_s += dt
        share, settled = dt / min(self._age_s, _SMOOTHING_S + dt), self._age_s >= 3 * _SMOOTHING_S
        self._energy_J += share * (0.5 * dot(rate, apply(craft.inertia, rate)) - self._energy_J)
        work = self._smooth_work_J = add(scale(self._smooth_work_J, 1 - share), scale(self._work_J, share))
        total_J, gained_J = abs(work[0]) + abs(work[1]) + abs(work[2]), self._energy_J - self._start_J
        # A residual dipole and the field's own rotation also trade energy, up to about what the coils can in 180°.
        if settled and total_J < _WINDOW_WORK * self._start_J + craft.dipole_A_m2 * norm(field):
            return None
        self._start_J, self._work_J, self._smooth_work_J = self._energy_J, sub(self._work_J, work), ZERO
        if not settled or abs(gained_J) > _IMPOSSIBLE_GAIN * total_J:
            return None
        self._windows = self._windows[1 - _WINDOWS :] + [(scale(work, 1 / total_J), gained_J / total_J)]
        best = min(_HYPOTHESES, key=lambda strengths: sum(self._squared_residuals(strengths)))
        flown = self._squared_residuals(self._status.coil_strengths())
        support = [a - b for a, b in zip(flown, self._squared_residuals(best))]
        # A correction of the rate estimate looks like a gain of energy, so the window of most support is left out.
        return best if sum(support) - max(support) > _RESIDUAL_MARGIN else None

    def _squared_residuals(self, strengths: Vector) -> list[float]:
        return [(gained - dot(work, strengths)) ** 2 for work, gained in self._windows]
