"""The attitude filter: it gates each sensor's readings, and estimates the sensors' errors beside the body's state."""

from math import radians, sqrt

from adcs import Any, maths
from adcs.estimation.calibration import OF_SENSORS
from adcs.estimation.gyro import GATE_SIGMAS, URGENT_SIGMAS, Gyro
from adcs.estimation.magnetometer import Magnetometer
from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.heap import CompactImports
from adcs.maths import ZERO, Quaternion, Vector, add_scaled, norm, scale, sub, unrotate
from adcs.models.ephemeris import Ephemeris
from adcs.state import Measurement, State

_JUMP_SIGMAS = 4.0  # an accepted innovation beyond this is a jump in attitude, and no evidence of a torque
# Margins on the gate. The wide one allows for the biases of the sensors that the estimate came from.
_WIDE_MARGIN_RAD = radians(3.0)
_CAMERA_MARGIN_RAD = radians(0.5)  # for a camera in lock
_STAR_MARGIN_RAD = radians(0.1)  # for the star tracker in lock
_CAMERA_LOCK_S = 60.0  # since a sensor's last accepted reading, in which the estimate cannot drift past its margin
_STAR_LOCK_S = 10.0
_NARROW_GATE_HOLD_S = 1500.0  # a quarter of an orbit
_STILL_NOISE_SCALE = 0.01  # on the process noise: a body still enough for its star tracker feels steady torques
_BIASED_JUMPS = 2.5  # jumps that sum to this many times the largest show a wrong rate
_JUMP_MEMORY_S = 120.0  # over which a jump fades from that sum
_THERMAL_S = 1500.0  # in which the temperature wanders by its swing


class AttitudeFilter(RigidBodyFilter):
    def __init__(self, estimator: Any, state: State, start: tuple) -> None:
        """`start` is the attitude, its sigma about each axis, and that of `state`'s rate."""
        params, calibration, (attitude, sigma_rad, sigma_rad_s) = estimator.params, estimator.calibration, start
        blocks = [("attitude", (sigma_rad,) * 3), ("rate", (sigma_rad_s,) * 3)] + calibration.blocks(OF_SENSORS)
        super().__init__(estimator, state, attitude, blocks)
        self.gyro, self.magnetometer = Gyro(self, params), Magnetometer(self, params)
        self.schedule.batches = [self.gyro, self.magnetometer]
        self._others: dict[str, Any] = {}  # by device
        self._isolated = state.lost  # These are gated, so that they can be restored, but not used.
        self._last_accepted_s: dict[str, float] = {}  # by device, the filter's age then
        self._jump_sum, self._largest_jump_rad, self._jumped_s = ZERO, 0.0, 0.0
        self.corrections_biased = False
        self.gate_results: dict[str, bool] = {}  # by device, whether this cycle's reading was accepted
        self._misalignment_rad = params.mag_matrix_error_percent / 100

    def random_walks(self) -> list[tuple[str, tuple]]:
        drift_T = self._params.mag_offset_drift_uT_K * self._params.temperature_swing_K * 1e-6
        return [("mag_offset", (drift_T * drift_T / _THERMAL_S,) * 3)]

    def total_sigma_rad(self) -> float:
        """With the misalignment of the best sensor in use, which no reading can reveal."""
        return sqrt(self.attitude_sigma_rad**2 + 3 * self._misalignment_rad**2)

    def best_attitude(self) -> Quaternion:
        """Imaging cannot wait for the next update, so the star tracker's newer readings are applied to the output."""
        stars = self._others.get("star_tracker")
        if not (stars and stars.count):
            return self.attitude
        return maths.normalise(maths.nudge(self.attitude, stars.pending_correction()))

    def update(self, state: State, references: Ephemeris, field_only: bool) -> None:
        """While `field_only`, the attitude is too uncertain for the other directions to be linearised."""
        self.gate_results.clear()
        self.sunlit = not references.eclipse
        rate_before, wheels_before = self.rate_rad_s, self.wheel_momentum_N_m_s
        self.propagate(state)
        if state.dt_s > 2 * self._params.wheel_lag_s and self._craft.wheels:
            self._step_wheels_early(sub(state.wheel_momentum_N_m_s, wheels_before), state.dt_s)
        stars = False
        for each in state.measurements:
            if each.kind == "rate":
                change, used = norm(sub(self.mean_rate_rad_s, rate_before)), each.device not in self._isolated
                self.gate_results[each.device] = self.gyro.observe(each, state, change, used)
            elif each.kind == "attitude" and not field_only:
                stars = self._observe_camera(each, references)
        self.process_noise_scale = _STILL_NOISE_SCALE if stars else 1.0
        self.field_T = unrotate(self.attitude, references.field_T)
        # Beside a star tracker, the directions would add nothing but their biases.
        for each in state.measurements:
            if each.kind == "field":
                self._observe_field(each, state, state.field_fresh and not stars)
            elif each.kind in ("sun", "nadir") and not (stars or field_only) and each.device != "light_sensors":
                self._observe_camera(each, references)
        busy = bool(state.light) and not field_only and self._observe_light(state, references)
        before = self.attitude
        if not busy:
            self.schedule.step(self)
        if self.attitude is not before:
            self.field_T = unrotate(self.attitude, references.field_T)
            if self._largest_jump_rad:
                self._add_jump(maths.turn_between(before, self.attitude))

    def in_lock(self, name: str) -> bool:
        """Whether the gyro has carried the attitude on from that camera's last reading, so the next cannot jump."""
        carried = self.gate_results.get("gyro", False) and "gyro" not in self._isolated
        return carried and name != "magnetometer" and self._accepted_within(name, _CAMERA_LOCK_S)

    def _step_wheels_early(self, change_N_m_s: Vector, dt_s: float) -> None:
        """The dynamics spread the wheels' change over the cycle, but on a long one it is over soon after the start."""
        craft = self._craft
        early_s = 0.5 * (dt_s - 2 * self._params.wheel_lag_s - craft.wheel_load(change_N_m_s) / craft.wheel_torque_N_m)
        if early_s > 0:
            rotation = scale(maths.apply(craft.inverse_inertia, change_N_m_s), -early_s)
            self.attitude = maths.multiply(self.attitude, maths.from_rotation_vector(rotation))
            self.mean_rate_rad_s = add_scaled(self.mean_rate_rad_s, rotation, 1 / dt_s)

    def _observe_field(self, field: Measurement, state: State, used: bool) -> None:
        model = self.magnetometer
        innovation = model.innovation(field.value, self.field_T, field.noise)
        state.offset_changed |= model.stepped
        if innovation and used:
            strength_T, matrix_error = norm(self.field_T), self._params.mag_matrix_error_percent / 100
            noise_rad = (2 * field.noise + model.offset_sigma_T) / strength_T + matrix_error
            if self._gate(field.device, norm(innovation) / strength_T, noise_rad, _WIDE_MARGIN_RAD):
                model.use(innovation)
                if "mag_matrix" not in self.kalman.blocks:  # Otherwise it has been aligned with the best sensor.
                    self._misalignment_rad = matrix_error

    def _observe_camera(self, each: Measurement, references: Ephemeris) -> bool:
        """Whether its reading is used."""
        name, stars = each.device, each.kind == "attitude"
        if name not in self._others:
            with CompactImports():
                from adcs.estimation.cameras import Camera, StarTracker

            self._add_model(name, (StarTracker if stars else Camera)(self, self._params, each))
        model = self._others[name]
        innovation = model.innovation(each, references)
        if not innovation:
            return False
        locked = self._accepted_within(name, _STAR_LOCK_S) if stars else self.in_lock(name)
        margin_rad = _WIDE_MARGIN_RAD if not locked else _STAR_MARGIN_RAD if stars else _CAMERA_MARGIN_RAD
        size_rad, noise_rad = norm(innovation), model.noise_rad + model.misalignment_rad
        if not self._gate(name, size_rad, noise_rad, margin_rad):
            return False
        model.add(innovation)
        model.urgent = model.urgent or size_rad > URGENT_SIGMAS * noise_rad
        self._misalignment_rad = min(self._misalignment_rad, model.misalignment_rad)
        return True

    def _observe_light(self, state: State, references: Ephemeris) -> bool:
        if "light_sensors" not in self._others:
            with CompactImports():
                from adcs.estimation.light import LightArray

            self._add_model("light_sensors", LightArray(self, self._params, self.calibration.light_normals))
        model = self._others["light_sensors"]
        busy = model.observe(state, references, "light_sensors" not in self._isolated)
        if model.accepted is not None:
            self.gate_results["light_sensors"] = model.accepted
            self._misalignment_rad = min(self._misalignment_rad, model.misalignment_rad)
        return busy

    def _add_model(self, name: str, model: Any) -> None:
        self._others[name] = model
        self.schedule.batches.append(model)

    def _gate(self, name: str, innovation_rad: float, noise_rad: float, margin_rad: float) -> bool:
        """The innovation gate. True if the reading is to be used."""
        sigma, camera_in_lock = self.attitude_sigma_rad + noise_rad, margin_rad == _CAMERA_MARGIN_RAD
        accepted = self.gate_results[name] = innovation_rad < GATE_SIGMAS * sigma + margin_rad
        if camera_in_lock and not accepted:
            # Hold a rejected camera on the narrow gate. Otherwise its lock expires, and the wide gate accepts it.
            self._last_accepted_s[name] = self.age_s + _NARROW_GATE_HOLD_S
        if not accepted or name in self._isolated:
            return False
        self._last_accepted_s[name] = self.age_s
        if innovation_rad > _JUMP_SIGMAS * sigma and not camera_in_lock:
            self.kalman.inflate("attitude", innovation_rad * innovation_rad)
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
