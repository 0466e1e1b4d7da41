"""The multiplicative Kalman filter on rigid-body dynamics that the rate filter and the attitude filter share.

The attitude's error is a rotation in the reference frame. An angle that the sensors do not observe, such as that about
the field, then keeps its direction when the estimate is corrected, and the filter does not imagine that it learns it.
"""

from math import exp, sqrt

from ulab import numpy as np

from adcs import Any, maths
from adcs.craft import RAD_S_PER_RPM, Craft
from adcs.estimation.batch import Batch, Schedule
from adcs.estimation.calibration import NEVER_FROZEN, OF_BODY, SIZE_EXPONENT
from adcs.estimation.kalman import DYNAMIC, Kalman
from adcs.maths import ZERO, Quaternion, Vector, add, add_scaled, advance, apply, cross, dot, norm, scale, skew, sub
from adcs.params import Parameters
from adcs.state import State

_ORBIT_RATE_RAD_S = 1.107e-3  # at 500 km
_DRAG_N_M = 6e-7  # there, at an inertia of 1 kg m²
_SCALE_HEIGHTS = 70.0  # of the atmosphere, for each share by which the orbit is quicker
_DIPOLE_WALK = 7e-4  # share of the dipole's sigma, per root second
_TORQUE_WALK_S = 1000.0  # in which the steady torque wanders by its sigma, as the orbit moves on
_COIL_GAIN_WALK = 1e-3  # variance for each second at full dipole
_TORQUE_NOISE_S = 0.3  # white torque noise at rest, as a correlation time for the torque's sigma
_TORQUE_NOISE_S2 = 300.0  # its growth for each rad/s, since drag and gravity gradient change with attitude
_PRODUCTS_SHARE = 0.2  # of the inertia's error that its three states leave, in the products of inertia
_GYROSCOPIC_NOISE_S = 5.0  # correlation time of the torque that this leaves unexplained
_LONGEST_STEP_RAD = 0.1  # of one integration step
_MOST_STEPS = 12  # a cycle, which bounds its time
EYE = np.eye(3)


class RigidBodyFilter:
    process_noise_scale = 1.0  # of the disturbances
    sunlit = False
    corrected_rad = ZERO  # the sum of the attitude's corrections

    def __init__(self, estimator: Any, state: State, attitude: Quaternion, blocks: list) -> None:
        """Starts from `state`'s rate. `blocks` are (name, sigmas): of attitude, rate, and then the subclass's own."""
        calibration = estimator.calibration
        self.attitude, self.field_T, self.age_s, self.dt_s = attitude, state.field_T, 0.0, state.dt_s
        self.rate_rad_s = self.mean_rate_rad_s = state.rate_rad_s
        self.calibration, self.values = calibration, calibration.values
        self.values["torque"] = ZERO
        self._orbit_rate_rad_s = state.orbit_rate_rad_s or _ORBIT_RATE_RAD_S
        self.schedule, self._torque_noise = Schedule(), 0.0
        self._coil_impulse = self._coil_use_s = ZERO
        self.configure(estimator.params, estimator.craft, state.wheel_momentum_N_m_s)
        momenta = tuple(blocks[1][1][i] * self._craft.inertia[i][i] for i in range(3))
        body = (
            [blocks[0], ("momentum", momenta)] + calibration.blocks(OF_BODY) + [("torque", (self._torque_sigma,) * 3)]
        )
        self.kalman = calibration.kalman = Kalman(estimator.storage, body + blocks[2:])
        self._dynamic_columns = self.kalman.blocks["torque"][1]
        self._dynamics = np.zeros((DYNAMIC, DYNAMIC))  # the last Jacobian
        self.refresh_sigmas()

    def configure(self, params: Parameters, craft: Craft, wheel_momentum: Vector) -> None:
        """Takes on a new inertia or set of wheels, keeping the rate."""
        self._params, self._craft, self.wheel_momentum_N_m_s = params, craft, wheel_momentum
        self._set_inertia()
        self.momentum_N_m_s = add(apply(maths.inverse(self._inverse_inertia), self.rate_rad_s), wheel_momentum)
        self._torque_sigma = params.torque_sigma_N_m or _typical_torque_N_m(craft, self._orbit_rate_rad_s)
        self._inertia_noise = _PRODUCTS_SHARE * params.inertia_error_percent / 100
        encoder = params.wheel_noise_rpm * RAD_S_PER_RPM * params.wheel_inertia_kg_m2 if craft.wheels else 0.0
        self.encoder_variances = [(encoder * craft.inverse_inertia[i][i]) ** 2 for i in range(3)]  # of the body rate
        self._walks: Any = None

    def _set_inertia(self) -> None:
        (a, b, c), (x, y, z) = self._craft.inverse_inertia, self.values["inertia"]
        self._inverse_inertia = (scale(a, 1 - x), scale(b, 1 - y), scale(c, 1 - z))

    def residual_dipole_A_m2(self) -> Vector:
        return add(self.values["dipole"], self.values["sunlit_dipole"]) if self.sunlit else self.values["dipole"]

    def disturbance_N_m(self) -> Vector:
        magnetic = cross(self.residual_dipole_A_m2(), self.field_T)
        return add(add(magnetic, self.values["torque"]), cross(self.momentum_N_m_s, self.rate_rad_s))

    def propagate(self, state: State) -> None:
        """The state, over the past cycle, with the wheels' momentum taken as changing linearly."""
        craft, inverse_inertia = self._craft, self._inverse_inertia
        dt = self.dt_s = state.dt_s
        mean_field = add_scaled(self.field_T, cross(self.field_T, self.rate_rad_s), 0.5 * dt)
        dipole, (mx, my, mz) = self.residual_dipole_A_m2(), state.dipole_A_m2
        if mx or my or mz:
            gx, gy, gz = self.values["coil_gain"]
            x, y, z = dipole = add(dipole, (gx * mx, gy * my, gz * mz))
            self._coil_impulse = add_scaled(self._coil_impulse, state.dipole_A_m2, dt)
            # Coil-gain process noise follows the smaller of the commanded and the net dipole. A command that only
            # cancels the residual dipole adds none, since that noise would degrade the residual dipole's estimate.
            use = (min(x * x, mx * mx), min(y * y, my * my), min(z * z, mz * mz))
            self._coil_use_s = add_scaled(self._coil_use_s, use, dt)
        torque = add(cross(dipole, mean_field), self.values["torque"])
        wheels = self.wheel_momentum_N_m_s
        wheel_change = sub(state.wheel_momentum_N_m_s, wheels)
        rate, momentum = self.rate_rad_s, self.momentum_N_m_s
        quickest_rad_s = norm(rate) + norm(wheels) / craft.largest_inertia  # of rotation and nutation
        steps = min(1 + int(quickest_rad_s * dt / _LONGEST_STEP_RAD), _MOST_STEPS)
        step_s, mean_rate = dt / steps, rate
        for step in range(steps):  # the midpoint method
            halfway = add_scaled(momentum, add(torque, cross(momentum, rate)), 0.5 * step_s)
            middle = apply(inverse_inertia, sub(halfway, add_scaled(wheels, wheel_change, (step + 0.5) / steps)))
            momentum = add_scaled(momentum, add(torque, cross(halfway, middle)), step_s)
            self.attitude = advance(self.attitude, middle, step_s)
            if step + 1 < steps:
                rate = add_scaled(middle, sub(middle, rate), 1.0)
            mean_rate = add_scaled(mean_rate, sub(middle, mean_rate), 1 / (step + 1)) if step else middle
        self.attitude = maths.normalise(self.attitude)
        self.mean_rate_rad_s, self.momentum_N_m_s = mean_rate, momentum
        self.wheel_momentum_N_m_s = state.wheel_momentum_N_m_s
        self.rate_rad_s = apply(inverse_inertia, sub(momentum, state.wheel_momentum_N_m_s))
        self.age_s += dt
        self._torque_noise += dot(wheel_change, wheel_change)
        self.schedule.set_intervals(self.age_s, dt, quickest_rad_s)

    def refresh_sigmas(self) -> None:
        self.attitude_sigma_rad = sqrt(self.kalman.variance("attitude"))
        (a, b, c), (x, y, z) = self._inverse_inertia, scale(self.rate_rad_s, -1.0)
        if "inertia" not in self.kalman.blocks:
            x = y = z = 0.0
        # By attitude, momentum and inertia, which are the first states.
        self.rate_jacobian = np.array((ZERO + a + (x, 0.0, 0.0), ZERO + b + (0.0, y, 0.0), ZERO + c + (0.0, 0.0, z)))
        self.rate_sigma_rad_s = sqrt(self.kalman.variance_of(self.rate_jacobian))

    def to_body(self) -> "np.ndarray":
        """The matrix that turns the attitude's error into body axes."""
        return np.array(maths.to_matrix(self.attitude)).T

    def propagate_covariance(self, dt: float) -> None:
        self._dynamics = self.dynamics(dt)
        self.kalman.propagate(self._dynamics, dt, self.process_noise(dt))
        self._torque_noise = 0.0
        self._coil_impulse = self._coil_use_s = ZERO

    def dynamics(self, dt: float) -> "np.ndarray":
        """The Jacobian of attitude and momentum, in the middle of the past `dt`."""
        rate = self.mean_rate_rad_s
        field = add_scaled(self.field_T, cross(self.field_T, rate), -0.5 * dt)
        per_dipole = np.array(skew(scale(field, -1.0)))
        torques = [
            ("momentum", skew(scale(rate, -1.0))),
            ("dipole", per_dipole),
            ("coil_gain", per_dipole * np.array(scale(self._coil_impulse, 1 / dt))),
            ("torque", EYE),
        ]
        if self.sunlit:
            torques.append(("sunlit_dipole", per_dipole))
        jacobian = self.kalman.matrix(DYNAMIC, torques, self._dynamic_columns, 3)
        by_rate = jacobian[:, :9]
        per_rate = maths.to_matrix(maths.normalise(advance(self.attitude, rate, -0.5 * dt))) + skew(self.momentum_N_m_s)
        by_rate += np.dot(np.array(per_rate), self.rate_jacobian)
        return jacobian

    def random_walks(self) -> list[tuple[str, tuple]]:
        """By block, the variance that a second adds."""
        return []

    def process_noise(self, dt: float) -> "np.ndarray":
        craft, kalman, speed, steady = self._craft, self.kalman, norm(self.rate_rad_s), self.process_noise_scale * dt
        if self._walks is None:
            self._walks = kalman.vector(self.random_walks())
        gyroscopic = self._inertia_noise * craft.largest_inertia * speed * speed
        torque = self._torque_sigma * self._torque_sigma * steady
        momentum = torque * (_TORQUE_NOISE_S + _TORQUE_NOISE_S2 * speed) + _GYROSCOPIC_NOISE_S * gyroscopic**2 * dt
        blocks: list = [
            ("attitude", (max(self.encoder_variances) * self.dt_s * dt,) * 3),
            ("momentum", (momentum + self._inertia_noise**2 * self._torque_noise,) * 3),
            ("dipole", ((_DIPOLE_WALK * self.calibration.priors["dipole"][1]) ** 2 * steady,) * 3),
            (
                "coil_gain",
                [_COIL_GAIN_WALK * use / most**2 for use, most in zip(self._coil_use_s, craft.most_dipoles_A_m2)],
            ),
            ("torque", (torque / _TORQUE_WALK_S,) * 3),
        ]
        return kalman.vector(blocks) + self._walks * dt

    def correct(self, batch: Batch) -> None:
        """The measurement update, with that sensor's readings since its last."""
        rows = batch.take(self._dynamics, self.schedule.covariance_s)
        kalman, values, calibration = self.kalman, self.values, self.calibration
        if calibration.frozen != (kalman.held is not None):
            held = [(name, (1,) * len(values[name])) for name in calibration.priors if name not in NEVER_FROZEN]
            kalman.held = kalman.vector(held) if calibration.frozen else None
        correction = kalman.update(*rows)
        for each in self.schedule.batches:
            each.note_correction(correction)
        values["attitude"], values["momentum"] = ZERO, self.momentum_N_m_s
        states = np.array([value for name in kalman.names for value in values[name]])
        states += correction
        corrected = tuple(states.tolist())
        for name, (start, end) in kalman.blocks.items():
            values[name] = corrected[start:end]
        self.attitude = maths.multiply(maths.from_rotation_vector(values["attitude"]), self.attitude)
        self.corrected_rad, self.momentum_N_m_s = add(self.corrected_rad, values["attitude"]), values["momentum"]
        self._set_inertia()
        self.rate_rad_s = apply(self._inverse_inertia, sub(self.momentum_N_m_s, self.wheel_momentum_N_m_s))


def _typical_torque_N_m(craft: Craft, orbit_rate_rad_s: float) -> float:
    """From gravity gradient and drag. High up, sunlight's pressure keeps it from falling further."""
    density = exp(max(_SCALE_HEIGHTS * (orbit_rate_rad_s / _ORBIT_RATE_RAD_S - 1), -1.0))
    gradient_N_m = 1.5 * orbit_rate_rad_s**2 * (craft.largest_inertia - craft.smallest_inertia)
    return gradient_N_m + density * _DRAG_N_M * craft.largest_inertia**SIZE_EXPONENT
