"""Chooses which filter runs, starts it, and starts it again when it diverges."""

from math import radians

from adcs.estimation.ekf import AttitudeFilter
from adcs.estimation.rkf import RateFilter
from adcs.estimation.triad import triad
from adcs.maths import (
    ZERO,
    add_scaled,
    cross,
    dot,
    from_rotation_vector,
    multiply,
    norm,
    rotate,
    scale,
    turn_onto,
    unit,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.craft import Craft
    from adcs.estimation.rigid_body import RigidBodyFilter
    from adcs.maths import Quaternion, Vector
    from adcs.params import Parameters
    from adcs.state import State

    References = tuple[Vector, Vector, Vector | None]  # field, Sun and, but on a bench, position in the reference frame

_RATE_KNOWN_RAD_S = radians(0.5)
_ATTITUDE_KNOWN_RAD = radians(4.0)
_ATTITUDE_LOST_RAD = radians(20.0)
_FIX_SIGMA_RAD = radians(3.0)
_GUESS_SIGMA_RAD = 1.0
_PAIR_MISMATCH = 0.05  # between the cosines of the measured and the modelled angle
_SETTLE_S = 20.0
_GUESS_SETTLE_S = 120.0  # a filter that starts far from the truth is sure of itself too soon
_RECOVERY_S = 600.0
_SLIPS_APART_S = 60.0
_RESTART_SIGMA_RAD = radians(5.0)
_RESTART_SIGMA_RAD_S = radians(0.5)
_STAR_FIELD_COSINE = 0.94  # 20°
_LONGEST_TURN_RAD = radians(40.0)  # in one cycle


class Estimator:
    def __init__(
        self,
        params: "Parameters",
        coil_signs: "list[int]",
        event: "Callable[[str, str], None]",
        cycles: int,
        slips: int,
    ) -> None:
        """A filter has diverged after so many `cycles` at odds with its sensors, or so many `slips` in a row."""
        self._divergence_limit, self._warm_restart_limit = cycles, slips
        self._params, self._coil_signs, self._event = params, coil_signs, event
        self.rkf: RateFilter | None = None
        self.ekf: AttitudeFilter | None = None
        self._divergence_count = self._converged_s = 0.0
        self.recovery_timer_s = 0.0  # counts down from the last restart
        self._guesses = self._warm_restarts = 0
        self._field_only_start = False

    def configure(self, craft: "Craft", state: "State") -> None:
        self._craft = craft
        for running in (self.rkf, self.ekf):
            if running:
                running.configure(self._params, craft, state.wheel_momentum_N_m_s)

    def reset(self, state: "State") -> None:
        self.rkf = self.ekf = None
        state.rate_known = state.attitude_known = False
        state.estimator = "none"
        state.rate_rad_s = state.residual_dipole_A_m2 = state.disturbance_N_m = ZERO

    def warm_restart(self, state: "State") -> None:
        """The dynamics have been wrong. The attitude is roughly kept, and all that was learnt of torques dropped."""
        if not (self.ekf and state.attitude_known):
            self.reset(state)
            return
        sigmas = (_RESTART_SIGMA_RAD, _RESTART_SIGMA_RAD_S + norm(state.rate_rad_s))
        self.ekf = AttitudeFilter(self._params, self._craft, state, self.ekf.attitude, self._coil_signs, sigmas)
        self._divergence_count = 0.0

    def set_coil_gains(self, gains: "Vector") -> None:
        for running in (self.rkf, self.ekf):
            if running:
                running.coil_gains = gains

    def inflate_torque_covariance(self, sigma_N_m: float) -> None:
        """The steady torque may have changed by this much since the last cycle."""
        for running in (self.rkf, self.ekf):
            if running:
                running.inflate_covariance(9, sigma_N_m)

    def active_filter(self) -> "RigidBodyFilter | None":
        """The rate filter runs until the attitude filter has earned trust."""
        return self.rkf or self.ekf

    def update(self, state: "State", references: "References | None") -> None:
        if self.recovery_timer_s > 0:
            self.recovery_timer_s -= state.dt_s
        try:
            self._update(state, references)
        except (ArithmeticError, ValueError) as error:  # a singular or infinite covariance
            self._restarted(str(error))
            self.reset(state)

    def _restarted(self, which: str) -> None:
        self.recovery_timer_s = _RECOVERY_S
        self._event("estimator_restart", which)

    def _update(self, state: "State", references: "References | None") -> None:
        if references is None or self._params.estimator != "ekf":
            self.ekf = None
        else:
            self._update_attitude(state, references)
        ekf = self.ekf
        if ekf is None:
            state.attitude_known = False
        elif state.attitude_known:
            state.attitude_known = ekf.attitude_sigma_rad < _ATTITUDE_LOST_RAD
            self._converged_s = 0.0
        else:
            self._converged_s = self._converged_s + state.dt_s if ekf.attitude_sigma_rad < _ATTITUDE_KNOWN_RAD else 0.0
            state.attitude_known = (
                self._converged_s > (_GUESS_SETTLE_S if self._field_only_start else _SETTLE_S)
                and not self._divergence_count
            )
        if ekf and state.attitude_known:
            self.rkf = None
            state.estimator, state.rate_known, state.attitude = "ekf", True, ekf.attitude
            if not ekf.gate_results.get("magnetometer"):
                state.field_T = ekf.field_T
        else:
            self._update_rate(state)
        active_filter = self.rkf or (ekf if state.attitude_known else None)
        if active_filter:
            state.rate_rad_s, state.disturbance_N_m = active_filter.rate_rad_s, active_filter.disturbance_N_m()
            state.residual_dipole_A_m2 = active_filter.residual_dipole_A_m2

    def _update_rate(self, state: "State") -> None:
        rkf = self.rkf
        if rkf:
            rkf.update(state)
            if rkf.gate_failures > self._divergence_limit or not norm(rkf.rate_rad_s) * state.dt_s < _LONGEST_TURN_RAD:
                if state.rate_known:  # before that, a fresh start is only part of converging
                    self._restarted("rkf")
                self.reset(state)
                return
        elif state.field_fresh and state.field_rate_T_s != ZERO:
            sigma_rad_s = 2 * _RATE_KNOWN_RAD_S
            if not state.rate_known:
                state.rate_rad_s = scale(cross(state.field_rate_T_s, state.field_T), norm(state.field_T) ** -2)
                sigma_rad_s += radians(2.0) + norm(state.rate_rad_s)
            rkf = self.rkf = RateFilter(self._params, self._craft, state, self._coil_signs, sigma_rad_s)
        state.estimator = "rkf" if rkf else "none"
        state.rate_known = bool(rkf and rkf.rate_sigma_rad_s() < _RATE_KNOWN_RAD_S)

    def _update_attitude(self, state: "State", references: "References") -> None:
        ekf = self.ekf
        # A filter that knows little would take the tracker's word against all the others'.
        star = state.star if state.field_fresh and (self._field_only_start or not state.attitude_known) else None
        if star and dot(rotate(star[0], unit(state.field_T)), unit(references[0])) < _STAR_FIELD_COSINE:
            state.star = None
        if ekf:
            ekf.update(state, *references)
            gate_results = [
                accepted
                for name, accepted in ekf.gate_results.items()
                if name != "gyro" and name not in state.lost and (accepted or not ekf.in_lock(name))
            ]
            # One believed direction leaves the angle about it unchecked, so it takes two to outvote a sensor.
            majority_accepted = ekf.gate_results.get("star_tracker") or sum(gate_results) > 1
            inconsistent = not (all(gate_results) or majority_accepted) and (
                not any(gate_results) or _single_frame_attitude(state, references)
            )
            if inconsistent:
                self._divergence_count += 1
            elif (
                self._divergence_count
            ):  # On a short cycle, most have the field alone, and that cannot clear a doubt at once.
                self._divergence_count = 0.0 if len(gate_results) > 1 else max(self._divergence_count - state.dt_s, 0.0)
            corrections_biased = ekf.corrections_biased and state.attitude_known
            if corrections_biased:
                self._warm_restarts = (
                    self._warm_restarts + 1 if self.recovery_timer_s > _RECOVERY_S - _SLIPS_APART_S else 1
                )
            # Dynamics that go on being wrong may mean that pointing is spinning the body up, so it has to stop.
            diverged = self._divergence_count > self._divergence_limit or (
                corrections_biased and self._warm_restarts >= self._warm_restart_limit
            )
            if diverged or not norm(ekf.rate_rad_s) * state.dt_s < _LONGEST_TURN_RAD:
                if state.attitude_known:
                    self._restarted("ekf")
                self.ekf, self._divergence_count = None, 0.0
                state.rate_known = state.rate_known and self.rkf is not None
                return
            if corrections_biased:
                self._restarted("ekf, keeping the attitude")
                self.warm_restart(state)
            if self._field_only_start:
                self._start(state, references, (self.rkf or ekf).rate_sigma_rad_s())
        elif self.rkf and self.rkf.age_s > _SETTLE_S and state.field_fresh:
            self._start(state, references, self.rkf.rate_sigma_rad_s())

    def _start(self, state: "State", references: "References", rate_sigma_rad_s: float) -> None:
        """From a fix if there is one. The field alone will do, slowly, and a later fix replaces that guess."""
        attitude, sigma_rad = _single_frame_attitude(state, references), _FIX_SIGMA_RAD
        if attitude is None and (self.ekf or not state.rate_known):
            return
        self._field_only_start = attitude is None
        if attitude is None:
            self._guesses += 1
            field = unit(state.field_T)
            about_field = from_rotation_vector(field, 2.4 * self._guesses)  # the golden angle spreads the tries
            attitude = multiply(from_rotation_vector(turn_onto(field, unit(references[0]))), about_field)
            sigma_rad = _GUESS_SIGMA_RAD
        sigmas = (sigma_rad, rate_sigma_rad_s + radians(0.2))
        self.ekf = AttitudeFilter(self._params, self._craft, state, attitude, self._coil_signs, sigmas)
        self._divergence_count = self._converged_s = 0.0


def _single_frame_attitude(state: "State", references: "References") -> "Quaternion | None":
    """An attitude from this cycle's readings alone, if they agree with each other."""
    if state.star and "star_tracker" not in state.lost:
        return multiply(state.star[0], from_rotation_vector(state.rate_rad_s, state.star[1]))
    pairs = []
    nadir = scale(references[2], -1.0) if references[2] else None
    for name, seen, model in (("sun_sensor", state.sun, references[1]), ("nadir_sensor", state.nadir, nadir)):
        if seen and model and name not in state.lost:
            pairs.append((unit(add_scaled(seen[0], cross(seen[0], state.rate_rad_s), seen[1])), unit(model)))
    if state.field_fresh:
        pairs.append((unit(state.field_T), unit(references[0])))
    for index, (first, first_model) in enumerate(pairs):
        for second, second_model in pairs[index + 1 :]:
            attitude = triad(first, first_model, second, second_model)
            if attitude and abs(dot(first, second) - dot(first_model, second_model)) < _PAIR_MISMATCH:
                return attitude
    return None
