"""Chooses which filter runs, starts it, and starts it again when it diverges."""

from math import degrees, radians

from adcs import Any
from adcs.craft import Craft
from adcs.estimation.ekf import AttitudeFilter
from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.estimation.triad import field_only_attitude, single_frame_attitude
from adcs.heap import import_uncached
from adcs.maths import ZERO, Quaternion, cross, dot, norm, rotate, scale, unit
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import State, Status

_RATE_KNOWN_RAD_S = radians(0.5)  # 1 sigma; well under the rates at which safe mode begins and ends
_SPIN_SIGMAS = 3.0  # by which a rate must exceed its uncertainty, to be of use to the monitors
_ATTITUDE_KNOWN_RAD = radians(4.0)  # 1 sigma, at which the filter's linearisation holds
_ATTITUDE_LOST_RAD = radians(20.0)  # 1 sigma, at which pointing stops
_SETTLE_S = 20.0  # for which a filter must run, or stay converged, before its estimate is used
_FIELD_ONLY_SETTLE_S = 120.0  # longer, because a filter that starts far from the truth is overconfident at first
_START_SIGMA_RAD = radians(3.0)  # of an attitude from one cycle's readings
_FIELD_ONLY_SIGMA_RAD = 1.0  # of one whose angle about the field is a guess
_START_RATE_MARGIN_RAD_S = radians(0.2)  # added to the rate filter's sigma, which leaves out the field's own rotation
_UNSEEN_RATE_RAD_S = radians(2.0)  # allowed for the rate about the field, which two samples do not show
_RESTART_SIGMA_RAD = radians(5.0)  # of the attitude that a warm restart keeps
_RESTART_SIGMA_RAD_S = radians(0.5)  # of its rate, beyond the rate itself
_DIVERGED_CYCLES = 10  # in which a filter is inconsistent with its sensors, before it restarts from nothing
_WARM_RESTARTS = 3  # in a row, each within _WARM_RESTARTS_APART_S of the last, before the attitude is given up
_WARM_RESTARTS_APART_S = 60.0
_RECOVERY_S = 600.0  # after a restart, for which the cycle is kept short
_STAR_FIELD_COSINE = 0.94  # 20°, which covers a poorly calibrated magnetometer
_LONGEST_STEP_RAD = radians(40.0)  # a filter cannot follow a larger rotation in one cycle


class Estimator:
    def __init__(self, params: Parameters, status: Status) -> None:
        self._params, self._status = params, status
        self.rkf: Any = None  # Its code is in RAM only while it runs.
        self.ekf: AttitudeFilter | None = None
        self.recovery_timer_s = self._divergence_count = self._converged_s = 0.0
        self._field_only_starts = self._warm_restarts = 0
        self._field_only_start = False

    def active_filter(self) -> RigidBodyFilter | None:
        """The rate filter runs until the attitude filter has converged."""
        return self.rkf or self.ekf

    def spin_deg2_s2(self, state: State) -> int:
        """The squared rate, rounded up; 0 if it is unknown. In a fast tumble even a rough estimate will do."""
        squared, active = dot(state.rate_rad_s, state.rate_rad_s), self.active_filter()
        usable = active and (state.rate_known or (_SPIN_SIGMAS * active.rate_sigma_rad_s()) ** 2 < squared)
        return 1 + int(degrees(degrees(squared))) if usable else 0

    def filters(self) -> list[RigidBodyFilter]:
        return [each for each in (self.rkf, self.ekf) if each]

    def configure(self, craft: Craft, state: State) -> None:
        self._craft = craft
        for each in self.filters():
            each.configure(self._params, craft, state.wheel_momentum_N_m_s)

    def reset(self, state: State) -> None:
        self.rkf = self.ekf = None
        state.rate_known = state.attitude_known = False
        state.estimator, state.gate_results = "none", {}
        state.rate_rad_s = state.residual_dipole_A_m2 = state.disturbance_N_m = ZERO

    def warm_restart(self, state: State) -> None:
        """After the dynamics have been wrong. The attitude is kept, and the estimated torques are dropped."""
        if self.ekf and state.attitude_known:
            sigma_rad_s = _RESTART_SIGMA_RAD_S + norm(state.rate_rad_s)
            self._start_ekf(state, self.ekf.attitude, _RESTART_SIGMA_RAD, sigma_rad_s)
        else:
            self.reset(state)

    def update(self, state: State, references: Ephemeris | None) -> None:
        if self.recovery_timer_s > 0:
            self.recovery_timer_s -= state.dt_s
        try:
            if references and self._params.estimator == "ekf":
                self._update_ekf(state, references)
            else:
                self.ekf = None
            self._publish(state)
        except (ArithmeticError, ValueError) as error:  # a singular or infinite covariance
            self._report_restart(str(error))
            self.reset(state)

    def _publish(self, state: State) -> None:
        """Writes the attitude filter's estimate into `state` if it has converged, and else the rate filter's."""
        ekf = self.ekf
        if ekf is None:
            state.attitude_known = False
        elif state.attitude_known:
            state.attitude_known, self._converged_s = ekf.attitude_sigma_rad < _ATTITUDE_LOST_RAD, 0.0
        else:
            self._converged_s = self._converged_s + state.dt_s if ekf.attitude_sigma_rad < _ATTITUDE_KNOWN_RAD else 0.0
            settle_s = _FIELD_ONLY_SETTLE_S if self._field_only_start else _SETTLE_S
            state.attitude_known = self._converged_s > settle_s and not self._divergence_count
        if ekf and state.attitude_known:
            self.rkf, state.gate_results = None, ekf.gate_results
            state.estimator, state.rate_known, state.attitude = "ekf", True, ekf.attitude
            state.attitude_sigma_rad = ekf.attitude_sigma_rad
            if not ekf.gate_results.get("magnetometer"):
                state.field_T = ekf.field_T
        else:
            state.gate_results = {}
            self._update_rkf(state)
        source = self.rkf or (ekf if state.attitude_known else None)
        if source:
            state.rate_rad_s, state.disturbance_N_m = source.rate_rad_s, source.disturbance_N_m()
            state.residual_dipole_A_m2 = source.residual_dipole_A_m2

    def _update_rkf(self, state: State) -> None:
        rkf = self.rkf
        if rkf:
            rkf.update(state)
            if rkf.gate_failures > _DIVERGED_CYCLES or not norm(rkf.rate_rad_s) * state.dt_s < _LONGEST_STEP_RAD:
                if state.rate_known:  # Before that, a fresh start is only part of converging.
                    self._report_restart("rkf")
                self.reset(state)
                return
        elif state.field_fresh and state.field_rate_T_s != ZERO:
            sigma_rad_s = 2 * _RATE_KNOWN_RAD_S
            if not state.rate_known:
                state.rate_rad_s = scale(cross(state.field_rate_T_s, state.field_T), norm(state.field_T) ** -2)
                sigma_rad_s += _UNSEEN_RATE_RAD_S + norm(state.rate_rad_s)
            rkf = import_uncached("adcs.estimation.rkf").RateFilter(self._params, self._craft, state, sigma_rad_s)
            self.rkf, rkf.coil_gains = rkf, self._status.coil_strengths()
        state.estimator = "rkf" if rkf else "none"
        state.rate_known = bool(rkf and rkf.rate_sigma_rad_s() < _RATE_KNOWN_RAD_S)

    def _update_ekf(self, state: State, references: Ephemeris) -> None:
        ekf = self.ekf
        # Before convergence the gate can pass a wrong star tracker attitude. Reject one that puts the measured field
        # far from the model's.
        star = state.star if state.field_fresh and (self._field_only_start or not state.attitude_known) else None
        if star and dot(rotate(star[0], unit(state.field_T)), unit(references.field_T)) < _STAR_FIELD_COSINE:
            state.star, state.measurements = None, [each for each in state.measurements if each.kind != "attitude"]
        if not ekf:
            if self.rkf and self.rkf.age_s > _SETTLE_S and state.field_fresh:
                self._try_start(state, references, self.rkf)
            return
        ekf.update(state, references)
        if self._diverged(ekf, state, references):
            if state.attitude_known:
                self._report_restart("ekf")
            self.ekf, self._divergence_count = None, 0.0
            state.rate_known = state.rate_known and self.rkf is not None
            return
        if ekf.corrections_biased and state.attitude_known:
            self._report_restart("ekf, keeping the attitude")
            self.warm_restart(state)
        if self._field_only_start:
            self._try_start(state, references, self.rkf or ekf)

    def _diverged(self, ekf: AttitudeFilter, state: State, references: Ephemeris) -> bool:
        # A camera that jumps while it is in lock is at fault itself, and says nothing about the filter.
        results = [
            accepted
            for name, accepted in ekf.gate_results.items()
            if name != "gyro" and name not in state.lost and (accepted or not ekf.in_lock(name))
        ]
        # One accepted direction leaves the angle about it unchecked, so it takes two to overrule a third.
        majority_accepted = all(results) or ekf.gate_results.get("star_tracker") or sum(results) > 1
        if not majority_accepted and (not any(results) or single_frame_attitude(state, references)):
            self._divergence_count += 1
        elif self._divergence_count:  # Most short cycles have the field alone, which cannot clear the count at once.
            self._divergence_count = 0.0 if len(results) > 1 else max(self._divergence_count - state.dt_s, 0.0)
        if ekf.corrections_biased and state.attitude_known:
            recently = self.recovery_timer_s > _RECOVERY_S - _WARM_RESTARTS_APART_S
            self._warm_restarts = self._warm_restarts + 1 if recently else 1
            if self._warm_restarts >= _WARM_RESTARTS:  # With wrong dynamics, pointing may be spinning the body up.
                return True
        return self._divergence_count > _DIVERGED_CYCLES or not norm(ekf.rate_rad_s) * state.dt_s < _LONGEST_STEP_RAD

    def _try_start(self, state: State, references: Ephemeris, rate_source: RigidBodyFilter) -> None:
        """From two directions or the star tracker. Failing those it starts from the field, until they are available."""
        attitude, sigma_rad = single_frame_attitude(state, references), _START_SIGMA_RAD
        if attitude is None and (self.ekf or not state.rate_known):
            return
        self._field_only_start, self._converged_s = attitude is None, 0.0
        if attitude is None:
            self._field_only_starts += 1
            attitude = field_only_attitude(state.field_T, references.field_T, self._field_only_starts)
            sigma_rad = _FIELD_ONLY_SIGMA_RAD
        self._start_ekf(state, attitude, sigma_rad, rate_source.rate_sigma_rad_s() + _START_RATE_MARGIN_RAD_S)

    def _start_ekf(self, state: State, attitude: Quaternion, sigma_rad: float, sigma_rad_s: float) -> None:
        self.ekf = AttitudeFilter(self._params, self._craft, state, attitude, (sigma_rad, sigma_rad_s))
        self.ekf.coil_gains = self._status.coil_strengths()
        self._divergence_count = 0.0

    def _report_restart(self, which: str) -> None:
        self.recovery_timer_s = _RECOVERY_S
        self._status.event("estimator_restart", which)
