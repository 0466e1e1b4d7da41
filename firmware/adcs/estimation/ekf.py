"""The attitude filter: a multiplicative EKF on the dynamics. Its rate bias is the gyro's."""

from math import atan2, radians, sqrt

from adcs import maths
from adcs.craft import Craft
from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.maths import AXES, ZERO, Quaternion, Vector, add, add_scaled, cross, dot, norm, scale, sub, unrotate
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import Measurement, State

_FIELD_NOISE_FACTOR = 4.0  # on the magnetometer's noise, since calibration errors do not average out
_GYRO_BIAS_RAD_S = radians(0.005)  # 1 sigma at the start, for a tactical-grade gyro
_GYRO_LAG_VARIANCE = 0.1  # share of the squared change of rate: a mean over the cycle says less about its end
_GATE_SIGMAS = 6.0  # a healthy sensor's innovation is never this large
_JUMP_SIGMAS = 4.0  # an accepted innovation beyond this is a jump in attitude, and no evidence of a torque
# Margins on the gate. The wide one allows for the biases of the sensors that the estimate came from.
_WIDE_MARGIN_RAD = radians(3.0)
_CAMERA_MARGIN_RAD = radians(0.5)  # for a camera in lock
_STAR_MARGIN_RAD = radians(0.1)  # for the star tracker in lock
_GYRO_MARGIN_RAD_S = radians(0.1)
_CAMERA_LOCK_S = 60.0  # since a sensor's last accepted reading, in which the estimate cannot drift past its margin
_STAR_LOCK_S = 10.0
_NARROW_GATE_HOLD_S = 1500.0  # a quarter of an orbit
_STILL_NOISE_SCALE = 0.05  # on the process noise: a body still enough for its star tracker feels steady torques
_FIRST_ORDER_S = 1.5  # a direction no older than this is carried forward to first order
_BIASED_JUMPS = 2.5  # jumps that sum to this many times the largest show a wrong rate
_JUMP_MEMORY_S = 120.0  # over which a jump fades from that sum


class AttitudeFilter(RigidBodyFilter):
    longest_batch_s = 6.5  # six cycles of a second
    bias_walk = radians(2e-6)  # that gyro's

    def __init__(self, params: Parameters, craft: Craft, state: State, attitude: Quaternion, sigmas: tuple) -> None:
        """Starts from `attitude` and from `state`'s rate, with those two `sigmas`."""
        super().__init__(params, craft, state, attitude, sigmas + (_GYRO_BIAS_RAD_S,))
        self._isolated = state.lost  # These are gated, so that they can be restored, but not used.
        self._last_accepted_s: dict[str, float] = {}  # by device, the filter's age then
        self._jump_sum, self._largest_jump_rad, self._jumped_s = ZERO, 0.0, 0.0
        self.corrections_biased = False
        self.attitude_sigma_rad = sigmas[0]
        self.gate_results: dict[str, bool] = {}  # by device, whether this cycle's reading was accepted

    def configure(self, params: Parameters, craft: Craft, wheel_momentum: Vector) -> None:
        super().configure(params, craft, wheel_momentum)
        self._wheel_settling_s = 2 * params.wheel_lag_s
        self._boresight = maths.rotate(params.star_tracker_mounting, AXES[2])

    def update(self, state: State, references: Ephemeris) -> None:
        self.gate_results.clear()
        rate_before, wheels_before = self.rate_rad_s, self.wheel_momentum_N_m_s
        self.propagate(state)
        if state.dt_s > self._wheel_settling_s:
            self._step_wheels_early(sub(state.wheel_momentum_N_m_s, wheels_before), state.dt_s)
        for measurement in state.measurements:
            if measurement.kind == "rate":
                self._measure_rate(measurement, state.dt_s, norm(sub(self.mean_rate_rad_s, rate_before)))
        self.attitude_sigma_rad = sqrt(abs(self.attitude_variance()))
        innovations: list[tuple] = []
        for measurement in state.measurements:
            if measurement.kind == "attitude":
                self._measure_attitude(measurement, innovations)
        self.process_noise_scale = _STILL_NOISE_SCALE if innovations else 1.0
        if not innovations:  # Beside a star tracker, the directions would add nothing but their biases.
            for measurement in state.measurements:
                self._measure_vector(measurement, references, innovations)
        before = self.attitude
        if innovations:
            self.observe_attitude(innovations)
        if self._largest_jump_rad:
            self._add_jump(maths.turn_between(before, self.attitude))
        self.finish_update(unrotate(self.attitude, references.field_T))

    def in_lock(self, name: str) -> bool:
        """Whether the gyro has carried the attitude on from that camera's last reading, so the next cannot jump."""
        carried = self.gate_results.get("gyro", False) and "gyro" not in self._isolated
        return carried and name != "magnetometer" and self._accepted_within(name, _CAMERA_LOCK_S)

    def _step_wheels_early(self, change_N_m_s: Vector, dt_s: float) -> None:
        """The dynamics spread the wheels' change over the cycle, but on a long one it is over soon after the start."""
        craft = self._craft
        early_s = 0.5 * (dt_s - self._wheel_settling_s - craft.wheel_load(change_N_m_s) / craft.wheel_torque_N_m)
        if early_s > 0:
            rotation = scale(maths.apply(craft.inverse_inertia, change_N_m_s), -early_s)
            self.attitude = maths.multiply(self.attitude, maths.from_rotation_vector(rotation))
            self.mean_rate_rad_s = add_scaled(self.mean_rate_rad_s, rotation, 1 / dt_s)

    def _measure_rate(self, gyro: Measurement, dt_s: float, rate_change_rad_s: float) -> None:
        innovation = sub(gyro.value, add(self.mean_rate_rad_s, self.rate_bias_rad_s))
        variance = gyro.noise * gyro.noise / dt_s + max(self.encoder_variances)
        excess = norm(innovation) - _GYRO_MARGIN_RAD_S - rate_change_rad_s
        if excess > 0:
            self.end_batch()
            excess -= _GATE_SIGMAS * sqrt(self.rate_sigma_rad_s() ** 2 + abs(self.bias_variance()) + 3 * variance)
        accepted = self.gate_results[gyro.device] = excess <= 0
        if accepted and gyro.device not in self._isolated:
            # The gate leaves this lag out: six sigmas of it would pass a body that turns the wrong way.
            self.observe_rate(innovation, variance + _GYRO_LAG_VARIANCE * rate_change_rad_s * rate_change_rad_s)

    def _measure_attitude(self, stars: Measurement, innovations: list[tuple]) -> None:
        """A tracker works only on a slow body, so the rotation since its picture is added to first order."""
        innovation = add_scaled(maths.turn_between(self.attitude, stars.value), self.mean_rate_rad_s, stars.age_s)
        (across, about), boresight = stars.noise, self._boresight
        margin_rad = _STAR_MARGIN_RAD if self._accepted_within(stars.device, _STAR_LOCK_S) else _WIDE_MARGIN_RAD
        if self._gate(stars.device, norm(innovation), about, margin_rad):
            across, about = 1 / (across * across), 1 / (about * about)
            weighted = add_scaled(scale(innovation, across), boresight, (about - across) * dot(innovation, boresight))
            innovations.append((weighted, boresight, across, about))

    def _measure_vector(self, each: Measurement, references: Ephemeris, innovations: list[tuple]) -> None:
        reference, measured, noise_rad = references.direction(each.kind), each.value, each.noise
        if not reference:
            return
        if each.kind == "field":
            noise_rad *= _FIELD_NOISE_FACTOR / norm(references.field_T)
        elif each.age_s > _FIRST_ORDER_S:
            measured = unrotate(maths.from_rotation_vector(self.mean_rate_rad_s, each.age_s), measured)
        else:
            measured = add_scaled(measured, cross(measured, self.mean_rate_rad_s), each.age_s)
        predicted = unrotate(self.attitude, reference)
        axis = cross(measured, predicted)  # of the innovation
        sine = norm(axis)
        innovation_rad = atan2(sine, dot(measured, predicted))
        margin_rad = _CAMERA_MARGIN_RAD if self.in_lock(each.device) else _WIDE_MARGIN_RAD
        if self._gate(each.device, innovation_rad, noise_rad, margin_rad):
            weight = 1 / (noise_rad * noise_rad)
            innovations.append((scale(axis, weight * innovation_rad / sine) if sine else ZERO, predicted, weight, 0.0))

    def _gate(self, name: str, innovation_rad: float, noise_rad: float, margin_rad: float) -> bool:
        """The innovation gate. True if the reading is to be used."""
        sigma, camera_in_lock = self.attitude_sigma_rad + noise_rad, margin_rad == _CAMERA_MARGIN_RAD
        accepted = self.gate_results[name] = innovation_rad < _GATE_SIGMAS * sigma + margin_rad
        if camera_in_lock and not accepted:
            # Hold a rejected camera on the narrow gate. Otherwise its lock expires, and the wide gate accepts it.
            self._last_accepted_s[name] = self.age_s + _NARROW_GATE_HOLD_S
        if not accepted or name in self._isolated:
            return False
        self._last_accepted_s[name] = self.age_s
        if innovation_rad > _JUMP_SIGMAS * sigma and not camera_in_lock:
            self.inflate_attitude_covariance(innovation_rad)
            self._largest_jump_rad = max(self._largest_jump_rad, innovation_rad)
        return True

    def _accepted_within(self, name: str, seconds: float) -> bool:
        return name in self._last_accepted_s and self.age_s - self._last_accepted_s[name] < seconds

    def _add_jump(self, jump: Vector) -> None:
        """One jump corrects the attitude. Several the same way hide a wrong rate."""
        kept = max(1 - (self.age_s - self._jumped_s) / _JUMP_MEMORY_S, 0.0)
        self._jump_sum, self._jumped_s = add_scaled(jump, self._jump_sum, kept), self.age_s
        self.corrections_biased = norm(self._jump_sum) > _BIASED_JUMPS * self._largest_jump_rad
        self._largest_jump_rad = 0.0
