"""The models and the estimate of one cycle: which readings the filters get, and what follows from their findings."""

from adcs import Callable
from adcs.core.detumbler import Detumbler
from adcs.estimation.estimator import Estimator
from adcs.fdir.field import FieldMonitor
from adcs.maths import norm, scale
from adcs.models.clock import Clock
from adcs.models.ephemeris import Ephemeris
from adcs.modes.goals import Goals
from adcs.params import Parameters
from adcs.state import State, Status

_SHORTEST_FILTERED_MS = 500  # a cycle shortened below this means a tumble too fast for the filters
_CALIBRATION_SIGMAS = 2.0  # by which the field's strength may be wrong, until the attitude filter has calibrated it
_FRICTION_WALK = 0.005  # share of a wheel's torque, per root second, that an isolated one adds as it runs down


class Navigator:
    def __init__(self, params: Parameters, goals: Goals, status: Status, state: State) -> None:
        self._params, self._goals, self._status, self._state = params, goals, status, state
        self.estimator, self.field_monitor = Estimator(params, status), FieldMonitor(status)
        self.references: Ephemeris | None = None
        self._expiry_reported = False

    def model(self, clock: Clock, update_references: "Callable") -> None:
        params, state = self._params, self._state
        references, self.references_limit = update_references(params, clock, self._goals.orbit)
        self.references, self._status.eclipse = references, bool(references and references.eclipse)
        if not references:
            return
        state.orbit_rate_rad_s, state.orbit_inclination_rad = references.mean_motion_rad_s, references.inclination_rad
        if params.gyro_bias_drift_deg_s_K:
            steady_K = -params.temperature_swing_K if references.eclipse else params.temperature_swing_K
            state.warming_K += (steady_K - state.warming_K) * state.dt_s / (params.temperature_lag_s + state.dt_s)
        if references.field_expired and not self._expiry_reported:
            self._expiry_reported = True
            self._status.event("field_model_expired", "extrapolating")

    def estimate(self, detumbler: Detumbler, coasting: bool) -> None:
        """`coasting`: a wheel that is not read may be passing momentum to the body."""
        state, estimator, goals = self._state, self.estimator, self._goals
        self._obey_goals()
        if state.field_fresh:
            self._check_field()
        if detumbler.period_ms < min(_SHORTEST_FILTERED_MS, self._params.period_ms):
            estimator.calibration.remember()
            estimator.reset(state)
        else:
            if coasting and estimator.filter:
                friction_N_m = _FRICTION_WALK * self._params.wheel_max_torque_N_m
                estimator.filter.kalman.inflate("torque", friction_N_m**2 * state.dt_s)
                estimator.filter.schedule.hurry = True
            estimator.update(state, self.references)
        if state.offset_changed:
            self.field_monitor.offset_changed(state.attitude_known)
            state.offset_changed = False
        if estimator.recovery_timer_s > 0 or coasting:
            detumbler.cap_period()  # A long cycle would show too little of what is going wrong.
        state.period_s = detumbler.period_ms / 1000
        if goals.calibrate and estimator.ekf and state.attitude_known and state.field_fresh:
            goals.calibrate(state.reading_uT, scale(estimator.ekf.field_T, 1e6))

    def _obey_goals(self) -> None:
        estimator, goals = self.estimator, self._goals
        estimator.calibration.frozen = goals.frozen
        if goals.clear_calibration:
            estimator.calibration.clear()
            goals.reset_estimator = goals.reset_field_monitor = True
        if goals.reset_field_monitor:
            self.field_monitor = FieldMonitor(self._status)
            if estimator.ekf:
                estimator.ekf.magnetometer.expect_jump()
        if goals.reset_estimator:
            estimator.reset(self._state)
        goals.clear_calibration = goals.reset_field_monitor = goals.reset_estimator = False

    def _check_field(self) -> None:
        """Whether the sample is fit for more than B-dot. The attitude filter still sees it, to find a step."""
        state, params, monitor = self._state, self._params, self.field_monitor
        field_T = state.measurements[0].value
        if not self.estimator.field_usable(state, self.references):
            state.field_fresh = False
            del state.measurements[0]
        elif not params.field_min_uT < 1e6 * norm(field_T) < params.field_max_uT:
            self._status.rejected_samples += 1
            monitor.report_distorted()
            state.field_fresh = False
        else:
            state.field_T, margin = field_T, 0.0
            if not state.attitude_known:
                offset_share = self.estimator.calibration.offset_sigma_T() / norm(field_T)
                margin = _CALIBRATION_SIGMAS * (offset_share + params.mag_matrix_error_percent / 100)
            state.field_fresh = not monitor.magnitude_fault(state, self.references, margin) or bool(
                self._goals.calibrate
            )
