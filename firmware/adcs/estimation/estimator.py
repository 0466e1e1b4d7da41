"""Chooses which filter runs, starts it, and starts it again when it diverges. Only one runs at a time."""

from math import degrees, radians

from ulab import numpy as np

from adcs import Any
from adcs.craft import Craft
from adcs.estimation.calibration import OF_BODY, OF_SENSORS, Calibration
from adcs.estimation.ekf import AttitudeFilter
from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.estimation.triad import field_only_attitude, single_frame_attitude
from adcs.heap import import_uncached
from adcs.maths import ZERO, Quaternion, cross, dot, norm, rotate, scale, unit
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import State, Status

_USABLE_OFFSET_T = 4e-6  # 1 sigma of the magnetometer's offset, from which a filter can start
_ROOT_3 = 1.732  # from a sigma of three axes together to that of one
_OTHER_STATES = 9  # attitude, momentum and torque, beside the calibration's
_RATE_KNOWN_RAD_S = radians(0.5)  # 1 sigma; well under the rates at which safe mode begins and ends
_SPIN_SIGMAS = 3.0  # by which a rate must exceed its uncertainty, to be of use to the monitors
_ATTITUDE_KNOWN_RAD = radians(4.0)  # 1 sigma, at which the filter's linearisation holds
_SETTLE_S = 20.0  # for which a filter must run, or stay converged, before its estimate is used
_FIELD_ONLY_SETTLE_S = 120.0  # longer, because a filter that starts far from the truth is overconfident at first
_LINEAR_RAD = radians(10.0)  # of correction, within which the linearisation holds
_FIELD_ONLY_SIGMA_RAD = 1.0  # of an attitude whose angle about the field is a guess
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
_SLOW_RAD_S = radians(2.0)  # above it the attitude filter needs two directions, and a calibrated magnetometer


class Estimator:
    def __init__(self, params: Parameters, status: Status) -> None:
        self.params, self._status = params, status
        self.calibration = status.calibration = Calibration(status.remembered)
        self.filter: RigidBodyFilter | None = None
        self.ekf: AttitudeFilter | None = None  # that filter, if it is the attitude filter
        self._offset_fit: Any = None  # Its code, like the rate filter's, is in RAM only while it runs.
        self.recovery_timer_s = self._divergence_count = self._converged_s = 0.0
        self._field_only_starts = self._warm_restarts = 0
        self._field_only_start = self._guessed = self.restarted = False

    def spin_deg2_s2(self, state: State) -> int:
        """The squared rate, rounded up; 0 if it is unknown. In a fast tumble even a rough estimate will do."""
        squared, active = dot(state.rate_rad_s, state.rate_rad_s), self.filter
        if state.target == "field" and not state.attitude_known:
            return 0  # With the field held on one axis, the rate about it is unobservable, and its estimate drifts.
        usable = active and (state.rate_known or (_SPIN_SIGMAS * active.rate_sigma_rad_s) ** 2 < squared)
        return 1 + int(degrees(degrees(squared))) if usable else 0

    def configure(self, craft: Craft, state: State) -> None:
        self.craft, calibration = craft, self.calibration
        if not calibration.configure(self.params, craft):
            if self.filter:
                self.filter.configure(self.params, craft, state.wheel_momentum_N_m_s)
            return
        # The covariance is the largest thing in RAM, so its room is taken at boot, before the heap is fragmented.
        states = _OTHER_STATES + sum(len(sigmas) for _, sigmas in calibration.blocks(OF_BODY + OF_SENSORS))
        if len(self._status.covariance_storage) < states * states:
            self._status.covariance_storage = np.zeros(states * states)
        self.storage = self._status.covariance_storage
        state.field_steps += 1
        self._offset_fit = None
        self.warm_restart(state)

    def reset(self, state: State) -> None:
        self._drop_filter()
        state.rate_known = state.attitude_known = False
        state.estimator, state.gate_results = "none", {}
        state.rate_rad_s = state.residual_dipole_A_m2 = state.disturbance_N_m = ZERO

    def _drop_filter(self) -> None:
        self.filter = self.ekf = None
        self.calibration.revert()

    def warm_restart(self, state: State) -> None:
        """After the models have been wrong. The attitude is kept, and what was learnt with them is dropped."""
        if self.ekf and state.attitude_known:
            self._start_ekf(state, self.ekf.attitude, _RESTART_SIGMA_RAD, _RESTART_SIGMA_RAD_S + norm(state.rate_rad_s))
        else:
            self._drop_filter()

    def field_usable(self, state: State, references: Ephemeris | None) -> bool:
        """Whether the magnetometer's offset is known well enough. If it is not, or seems wrong, it is fitted."""
        calibration = self.calibration
        usable = calibration.offset_sigma_T() <= _USABLE_OFFSET_T or state.attitude_known
        doubted = self._status.field_distorted or self.recovery_timer_s > 0
        if calibration.frozen or not references or (usable and not doubted):
            self._offset_fit = None
            return usable
        self._offset_fit = self._offset_fit or import_uncached("adcs.estimation.offset_fit").OffsetFit(self.params)
        offset_T, sigma_T = self._offset_fit.update(state.uncorrected_T, references.field_T)
        if sigma_T < _USABLE_OFFSET_T and calibration.adopt_offset(offset_T, sigma_T):
            self._offset_fit, state.offset_changed = None, True
            state.field_steps += 1
            self.warm_restart(state)
            return False  # This sample was corrected with the old offset.
        return usable

    def update(self, state: State, references: Ephemeris | None) -> None:
        if self.recovery_timer_s > 0:
            self.recovery_timer_s -= state.dt_s
        references = references if self.params.estimator == "ekf" else None
        try:
            if references:
                self._check_star_tracker(state, references)
            if self.ekf and references:
                self._update_ekf(self.ekf, state, references)
            else:
                self._update_rkf(state, references)
            self._publish(state)
        except (ArithmeticError, ValueError) as error:  # a singular or infinite covariance
            self._report_restart(str(error))
            self.reset(state)

    def _publish(self, state: State) -> None:
        source, ekf = self.filter, self.ekf
        sigma_rad = ekf.total_sigma_rad() if ekf else 0.0
        if ekf is None or not degrees(sigma_rad) < self.params.attitude_lost_deg:
            state.attitude_known, self._converged_s = False, 0.0
        elif not state.attitude_known:
            converged = ekf.attitude_sigma_rad < _ATTITUDE_KNOWN_RAD
            self._converged_s = self._converged_s + state.dt_s if converged else 0.0
            settle_s = _FIELD_ONLY_SETTLE_S if self._field_only_start else _SETTLE_S
            state.attitude_known = self._converged_s > settle_s and not self._divergence_count
        self.calibration.converged = state.attitude_known
        if ekf and state.attitude_known:
            state.estimator, state.rate_known, state.gate_results = "ekf", True, ekf.gate_results
            state.attitude, state.attitude_sigma_rad = ekf.best_attitude(), sigma_rad
            state.gyro_bias_rad_s = ekf.gyro.bias_rad_s()
            if not ekf.gate_results.get("magnetometer"):
                state.field_T = ekf.field_T
        else:  # Until the attitude filter has converged, only its rate is used.
            state.estimator, state.gate_results = "rkf" if source else "none", {}
            state.rate_known = bool(source and source.rate_sigma_rad_s < _RATE_KNOWN_RAD_S)
        if source:
            state.rate_rad_s, state.disturbance_N_m = source.rate_rad_s, source.disturbance_N_m()
            state.residual_dipole_A_m2 = source.residual_dipole_A_m2()

    def _update_rkf(self, state: State, references: Ephemeris | None) -> None:
        if self.ekf:
            self.calibration.remember()
            self._drop_filter()
        rkf: Any = self.filter
        if rkf:
            rkf.update(state)
            if rkf.gate_failures > _DIVERGED_CYCLES or not norm(rkf.rate_rad_s) * state.dt_s < _LONGEST_STEP_RAD:
                if state.rate_known:  # Before that, a fresh start is only part of converging.
                    self._report_restart("rkf")
                self.reset(state)
            elif references and rkf.age_s > _SETTLE_S:
                state.rate_rad_s = rkf.rate_rad_s
                self._try_start(state, references, rkf)
        elif state.field_fresh and state.field_rate_T_s != ZERO:
            sigma_rad_s = 0.5 * _RATE_KNOWN_RAD_S
            if not state.rate_known:
                state.rate_rad_s = scale(cross(state.field_rate_T_s, state.field_T), norm(state.field_T) ** -2)
                sigma_rad_s = 2 * _RATE_KNOWN_RAD_S + _UNSEEN_RATE_RAD_S + norm(state.rate_rad_s)
            self._start(import_uncached("adcs.estimation.rkf").RateFilter, state, sigma_rad_s)

    def _check_star_tracker(self, state: State, references: Ephemeris) -> None:
        """Before convergence the gate can pass a wrong attitude. One that puts the field far from the model's goes."""
        star = state.star if state.field_fresh and (self._field_only_start or not state.attitude_known) else None
        if star and dot(rotate(star[0], unit(state.field_T)), unit(references.field_T)) < _STAR_FIELD_COSINE:
            state.star, state.measurements = None, [each for each in state.measurements if each.kind != "attitude"]

    def _update_ekf(self, ekf: AttitudeFilter, state: State, references: Ephemeris) -> None:
        ekf.update(state, references, self._field_only_start and ekf.attitude_sigma_rad > _ATTITUDE_KNOWN_RAD)
        if self._diverged(ekf, state, references):
            if state.attitude_known:
                self._report_restart("ekf")
            self.reset(state)
        elif ekf.corrections_biased and state.attitude_known:
            self._report_restart("ekf, keeping the attitude")
            self.warm_restart(state)
        elif self._field_only_start:
            self._relinearise(ekf, state)
            self._try_start(state, references, ekf)

    def _relinearise(self, ekf: AttitudeFilter, state: State) -> None:
        """A filter that has come far is overconfident. It starts again from there, until it has not far to go."""
        far = self._guessed or norm(ekf.corrected_rad) > _LINEAR_RAD
        if far and ekf.attitude_sigma_rad < _ATTITUDE_KNOWN_RAD and not state.attitude_known:
            self._start_ekf(state, ekf.attitude, 2 * _LINEAR_RAD, _START_RATE_MARGIN_RAD_S)
            self._guessed, self._converged_s = False, 0.0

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
        too_fast = norm(state.rate_rad_s) * max(state.dt_s, 1.0) > _SLOW_RAD_S
        if not state.field_fresh or (too_fast and self.calibration.priors["mag_matrix"][1]):
            return
        found = single_frame_attitude(state, references)
        if not found and (self.ekf or too_fast or not state.rate_known):
            return
        self._field_only_start, self._guessed, self._converged_s = not found, not found, 0.0
        if not found:
            self._field_only_starts += 1
            guess = field_only_attitude(state.field_T, references.field_T, self._field_only_starts)
            found = guess, _FIELD_ONLY_SIGMA_RAD
        sigma_rad = found[1] + self.calibration.offset_sigma_T() / norm(references.field_T)
        self._start_ekf(state, found[0], sigma_rad, (rate_source.rate_sigma_rad_s + _START_RATE_MARGIN_RAD_S) / _ROOT_3)

    def _start_ekf(self, state: State, attitude: Quaternion, sigma_rad: float, sigma_rad_s: float) -> None:
        self.ekf = self._start(AttitudeFilter, state, (attitude, sigma_rad, sigma_rad_s))

    def _start(self, kind: Any, state: State, start: Any) -> Any:
        self._drop_filter()
        self.adopt_coil_strengths()
        self.filter = kind(self, state, start)
        self._divergence_count = 0.0
        return self.filter

    def adopt_coil_strengths(self) -> None:
        """The estimates that disagree with the diagnosis of the coils are replaced by it."""
        pairs = zip(self.calibration.values["coil_gain"], self._status.coil_strengths())
        self.calibration.values["coil_gain"] = tuple(old if abs(old - new) < 0.5 else new for old, new in pairs)

    def forget_coil_gains(self) -> None:
        if self.filter:
            self.filter.kalman.reset("coil_gain", self.calibration.priors["coil_gain"][1] ** 2)
            self.calibration.values["coil_gain"] = self._status.coil_strengths()

    def _report_restart(self, which: str) -> None:
        self.recovery_timer_s, self.restarted = _RECOVERY_S, True
        self._status.event("estimator_restart", which)
