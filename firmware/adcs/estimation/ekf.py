"""The attitude filter: a multiplicative EKF on the dynamics, whose drift state is the gyro's bias if a gyro is on."""

from math import radians, sqrt

from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.maths import (
    AXES,
    ZERO,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    from_rotation_vector,
    multiply,
    norm,
    rotate,
    scale,
    sub,
    turn_between,
    turn_onto,
    unit,
    unrotate,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Quaternion, Vector
    from adcs.params import Parameters
    from adcs.state import State

    Measurement = tuple[Vector, Vector, float, float]

_SUN_WEIGHT = radians(0.2) ** -2  # noise and misalignment together
_NADIR_WEIGHT = radians(0.2) ** -2
_FIELD_ERROR_FACTOR = 4.0  # calibration errors do not average out as noise does
_GYRO_WALK = radians(0.15 / 60)  # angle random walk, per root second
_GYRO_BIAS_RAD_S = radians(0.005)
_GYRO_BIAS_WALK = radians(2e-6)
_GATE_SIGMAS = 6.0
_COARSE_SLACK_RAD = radians(3.0)  # what biased sensors can leave in an estimate that seems sure of itself
_STAR_SLACK_RAD = radians(0.1)
_STAR_LOCK_S = 10.0
_STILL_RESTLESSNESS = 0.05  # a body still enough for its star tracker feels steady torques
_CAMERA_SLACK_RAD = radians(0.5)
_CAMERA_LOCK_S = 60.0
_NARROW_GATE_HOLD_S = 1500.0
_SMALL_TURN_S = 1.5
_SLIPPING_JUMPS = 2.5
_JUMPS_FORGOTTEN_S = 120.0
_GYRO_SLACK_RAD_S = radians(0.1)


class AttitudeFilter(RigidBodyFilter):
    longest_batch_s = 6.5

    def __init__(
        self,
        params: "Parameters",
        craft: "Craft",
        state: "State",
        attitude: "Quaternion",
        coil_signs: "list[int]",
        sigmas: "tuple[float, float]",
    ) -> None:
        """Start from `attitude` and `state`'s rate, with those two `sigmas`."""
        super().__init__(params, craft, state, attitude, coil_signs, sigmas + (_GYRO_BIAS_RAD_S,), _GYRO_BIAS_WALK)
        self._lost = state.lost  # these are judged, so that they can be taken back, but not used
        self._last_accepted_s: dict[str, float] = {}  # the filter's age when it last used each sensor
        self._correction_sum, self._jump_rad, self._jumped_s = ZERO, 0.0, 0.0
        self.corrections_biased = False
        self.attitude_sigma_rad = sigmas[0]
        self.gate_results: dict[str, bool] = {}  # this cycle's sensors, and whether each was believed

    def configure(self, params: "Parameters", craft: "Craft", wheel_momentum: "Vector") -> None:
        super().configure(params, craft, wheel_momentum)
        self._field_sigma_T = params.mag_noise_uT * 1e-6 * _FIELD_ERROR_FACTOR
        self._wheel_settling_s = 2 * params.wheel_lag_s
        self._boresight = rotate(params.star_tracker_mounting, AXES[2])
        self._star_sigmas = [radians(sigma) for sigma in params.star_tracker_noise_deg]

    def update(self, state: "State", field_T: "Vector", sun: "Vector", position: "Vector | None") -> None:
        """One cycle, given the models' field, Sun and position in the reference frame."""
        self.gate_results.clear()
        rate_before, wheels_before = self.rate_rad_s, self._wheel_momentum
        self.propagate(state)
        if state.dt_s > self._wheel_settling_s:
            self._step_wheels_early(sub(state.wheel_momentum_N_m_s, wheels_before), state.dt_s)
        if state.gyro_rad_s:
            self._observe_gyro(state.gyro_rad_s, state.dt_s, norm(sub(self.mean_rate_rad_s, rate_before)))
        self.attitude_sigma_rad = sqrt(abs(self.variance(0)))
        measurements: list[Measurement] = []
        if state.star:
            self._measure_attitude(measurements, *state.star)
        self.process_noise_scale = _STILL_RESTLESSNESS if measurements else 1.0
        # Beside a star tracker the other sensors add nothing but their biases.
        if not measurements:
            if state.field_fresh:
                weight = dot(field_T, field_T) / (self._field_sigma_T * self._field_sigma_T)
                self._measure_vector(measurements, "magnetometer", (unit(state.field_T), 0.0), unit(field_T), weight)
            if state.sun:
                self._measure_vector(measurements, "sun_sensor", state.sun, sun, _SUN_WEIGHT)
            if state.nadir and position:
                self._measure_vector(
                    measurements, "nadir_sensor", state.nadir, scale(position, -1 / norm(position)), _NADIR_WEIGHT
                )
        before = self.attitude
        if measurements:
            self.observe_attitude(measurements)
        if self._jump_rad:
            self._add_jump(turn_between(before, self.attitude))
        self.finish_update(unrotate(self.attitude, field_T))

    def _step_wheels_early(self, change_N_m_s: "Vector", dt_s: float) -> None:
        """The dynamics spread the wheels' change over the cycle, but on a long one it is over soon after the start."""
        craft = self._craft
        early_s = 0.5 * (dt_s - self._wheel_settling_s - craft.wheel_load(change_N_m_s) / craft.wheel_torque_N_m)
        if early_s > 0:
            turn = scale(apply(craft.inverse_inertia, change_N_m_s), -early_s)
            self.attitude = multiply(self.attitude, from_rotation_vector(turn))
            self.mean_rate_rad_s = add_scaled(self.mean_rate_rad_s, turn, 1 / dt_s)

    def _add_jump(self, jump: "Vector") -> None:
        """One jump mends the attitude. Several the same way mean that the rate is wrong, and jumps hide that."""
        kept = max(1 - (self.age_s - self._jumped_s) / _JUMPS_FORGOTTEN_S, 0.0)
        self._correction_sum, self._jumped_s = add_scaled(jump, self._correction_sum, kept), self.age_s
        self.corrections_biased, self._jump_rad = norm(self._correction_sum) > _SLIPPING_JUMPS * self._jump_rad, 0.0

    def in_lock(self, name: str) -> bool:
        """Whether the gyro has carried the attitude on from that camera's last reading, which so cannot jump."""
        carried = self.gate_results.get("gyro", False) and "gyro" not in self._lost
        return carried and name != "magnetometer" and self._used_within(name, _CAMERA_LOCK_S)

    def _measure_vector(
        self,
        measurements: "list[Measurement]",
        name: str,
        measured: "tuple[Vector, float]",
        model: "Vector",
        weight: float,
    ) -> None:
        direction, age_s = measured
        if age_s > _SMALL_TURN_S:
            direction = unrotate(from_rotation_vector(self.mean_rate_rad_s, age_s), direction)
        elif age_s:
            direction = add_scaled(direction, cross(direction, self.mean_rate_rad_s), age_s)
        predicted = unrotate(self.attitude, model)
        innovation = turn_onto(direction, predicted)
        gate_margin_rad = _CAMERA_SLACK_RAD if self.in_lock(name) else _COARSE_SLACK_RAD
        if self._gate(name, norm(innovation), 1 / sqrt(weight), gate_margin_rad):
            measurements.append((scale(innovation, weight), predicted, weight, 0.0))

    def _measure_attitude(self, measurements: "list[Measurement]", attitude: "Quaternion", age_s: float) -> None:
        """The picture is `age_s` old, so it is first carried forward by what the body has turned since."""
        innovation = turn_between(self.attitude, multiply(attitude, from_rotation_vector(self.mean_rate_rad_s, age_s)))
        locked = self._used_within("star_tracker", _STAR_LOCK_S)
        across, about = self._star_sigmas
        if self._gate("star_tracker", norm(innovation), about, _STAR_SLACK_RAD if locked else _COARSE_SLACK_RAD):
            across, about, boresight = 1 / (across * across), 1 / (about * about), self._boresight
            weighted = add_scaled(scale(innovation, across), boresight, (about - across) * dot(innovation, boresight))
            measurements.append((weighted, boresight, across, about))

    def _gate(self, name: str, innovation_rad: float, noise_rad: float, gate_margin_rad: float) -> bool:
        sigma = self.attitude_sigma_rad + noise_rad
        accepted = self.gate_results[name] = innovation_rad < _GATE_SIGMAS * sigma + gate_margin_rad
        if not accepted and gate_margin_rad == _CAMERA_SLACK_RAD:
            self._last_accepted_s[name] = self.age_s + _NARROW_GATE_HOLD_S  # or waiting would earn it the wider gate
        if not accepted or name in self._lost:
            return False
        self._last_accepted_s[name] = self.age_s
        if innovation_rad > 4 * sigma and gate_margin_rad != _CAMERA_SLACK_RAD:
            self.inflate_covariance(0, innovation_rad)  # or the jump would be put down to a torque
            self._jump_rad = max(self._jump_rad, innovation_rad)
        return True

    def _used_within(self, name: str, seconds: float) -> bool:
        return name in self._last_accepted_s and self.age_s - self._last_accepted_s[name] < seconds

    def _observe_gyro(self, gyro_rad_s: "Vector", dt_s: float, speed_change_rad_s: float) -> None:
        innovation = sub(gyro_rad_s, add(self.mean_rate_rad_s, self.rate_bias_rad_s))
        # The gyro gives a mean over the cycle, which says less about its end while the rate is changing.
        changing = 0.1 * speed_change_rad_s * speed_change_rad_s
        noise = _GYRO_WALK * _GYRO_WALK / dt_s + max(self._rate_noise) + changing
        excess = norm(innovation) - _GYRO_SLACK_RAD_S - speed_change_rad_s
        if excess > 0:
            self.end_batch()
            steady = noise - changing  # six sigmas of that part would let in a body that turns the wrong way
            excess -= _GATE_SIGMAS * sqrt(self.rate_sigma_rad_s() ** 2 + abs(self.variance(15)) + 3 * steady)
        accepted = self.gate_results["gyro"] = excess <= 0
        if accepted and "gyro" not in self._lost:
            self.observe_rate(innovation, noise)
