"""The multiplicative Kalman filter on rigid-body dynamics that the rate filter and the attitude filter share.

The state is propagated and corrected every cycle. The covariance costs several times as much and hardly changes, so a
settled filter on a slowly turning body may hold it for a batch of cycles. One cycle then propagates it over the whole
batch, and the next updates it with the batch's measurements.
"""

from math import sqrt

from ulab import numpy as np

from adcs import maths
from adcs.craft import Craft
from adcs.maths import ZERO, Quaternion, Vector, add, add_scaled, advance, apply, cross, dot, norm, nudge, scale, sub
from adcs.params import Parameters
from adcs.state import State

# Where each block of three error states begins. No other module indexes the covariance.
_ATTITUDE = 0
_MOMENTUM = 3  # of body and wheels together; unlike the rate, it does not accumulate the encoders' noise
_DIPOLE = 6  # the residual dipole
_TORQUE = 9  # every other steady torque
_COIL_GAIN = 12  # each coil's true strength over its nominal one
_BIAS = 15  # a rate bias, whose meaning the subclass gives
_STATES = 18

_SIZE_EXPONENT = 0.6  # mass, and with it dipole and disturbance, grows as this power of the inertia
_TORQUE_SIGMA_N_M = 1.5e-6  # at an inertia of 1 kg m², from drag and gravity gradient in low orbit
_DIPOLE_SIGMA_A_M2 = 1.5  # at that inertia
_DIPOLE_SHARE = 0.3  # of the coils' dipole, which bounds it too: coils are sized to beat the residual dipole
_COIL_GAIN_SIGMA = 0.4  # wide, so that a dead or reversed coil can be found
_INERTIA_ERROR = 0.03  # relative, 1 sigma
_ENCODER_NOISE_RAD_S = 0.1  # 1 rpm
_DIPOLE_WALK = 7e-4  # share of the dipole's sigma, per root second
_TORQUE_WALK_S = 1000.0  # in which the steady torque wanders by its sigma, as the orbit moves on
_COIL_GAIN_WALK = 1e-3  # variance for each second at full dipole
_TORQUE_NOISE_S = 0.3  # white torque noise at rest, as a correlation time for the torque's sigma
_TORQUE_NOISE_S2 = 300.0  # its growth for each rad/s, since drag and gravity gradient change with attitude
_GYROSCOPIC_NOISE_S = 5.0  # correlation time of the torque that a wrong inertia leaves unexplained
_RANDOM_WALK_EVERY_S = 4.0  # adding the random walks is costly, and they are slow
_LONGEST_STEP_RAD = 0.1  # of one integration step
_MOST_STEPS = 12  # a cycle, which bounds its time
_LONGEST_BATCH_RAD = 0.15  # of rotation and nutation: the transition matrix is a series of second order
_LONGEST_BATCH_CYCLES = 8  # since a batch's measurements wait in RAM
_SETTLED_S = 30.0  # before this age the covariance changes too quickly to be held
_SETTLED_RAD2 = 3e-4  # (1°)². Above it, readings taken at different attitudes would seem to say more than they do.
_EYE = np.eye(3)
_UNCHANGED = np.eye(_STATES)[:_DIPOLE, :].copy()
_NO_TORQUES = (0.0,) * (_BIAS - _DIPOLE)
_NO_BIAS = (ZERO, ZERO, ZERO)


class RigidBodyFilter:
    longest_batch_s = 0.0  # for which the covariance may be held
    bias_walk = 0.0  # rad/s per root second
    coil_gains = (1.0, 1.0, 1.0)
    process_noise_scale = 1.0  # of the disturbances and the bias

    def __init__(self, params: Parameters, craft: Craft, state: State, attitude: Quaternion, sigmas: Vector) -> None:
        """Starts from `state`'s rate, with `sigmas` of attitude, rate and bias in rad and rad/s."""
        self.attitude, self.field_T, self.age_s = attitude, state.field_T, 0.0
        self.rate_rad_s = self.mean_rate_rad_s = state.rate_rad_s
        self.residual_dipole_A_m2 = self.torque_N_m = self.rate_bias_rad_s = ZERO
        self._settled = self._holding = False  # While holding, innovations are weighed by `_held_gain`.
        self._cycles_held = 0  # since the covariance was propagated
        self._batch_s = self._batch_s2 = self._torque_noise = self._rate_weight = self._held_share = 0.0
        self._held_gain = np.zeros((_STATES, 3))
        self._batch_dipole = self._rate_innovation = ZERO
        self._batch_weights: list[tuple[Vector, float, float]] = []
        self.configure(params, craft, state.wheel_momentum_N_m_s)
        angle, rate, bias = sigmas
        momenta = [rate * craft.inertia[i][i] for i in range(3)]
        rest = [self._dipole_sigma] * 3 + [self._torque_sigma] * 3 + [_COIL_GAIN_SIGMA] * 3 + [bias] * 3
        self._covariance = np.diag(np.array([sigma * sigma for sigma in [angle] * 3 + momenta + rest]))

    def configure(self, params: Parameters, craft: Craft, wheel_momentum: Vector) -> None:
        """Takes on a new inertia or set of wheels, keeping the rate."""
        self._craft, self._inverse_inertia = craft, np.array(craft.inverse_inertia)
        self.wheel_momentum_N_m_s = wheel_momentum
        self.momentum_N_m_s = add(apply(craft.inertia, self.rate_rad_s), wheel_momentum)
        size = craft.largest_inertia**_SIZE_EXPONENT
        self._torque_sigma = params.torque_sigma_N_m or _TORQUE_SIGMA_N_M * size
        self._dipole_sigma = min(_DIPOLE_SHARE * craft.dipole_A_m2, _DIPOLE_SIGMA_A_M2 * size)
        encoder = _ENCODER_NOISE_RAD_S * params.wheel_inertia_kg_m2 if craft.wheels else 0.0
        self.encoder_variances = [(encoder * craft.inverse_inertia[i][i]) ** 2 for i in range(3)]  # of the body rate
        dipole, torque = (_DIPOLE_WALK * self._dipole_sigma) ** 2, self._torque_sigma**2 / _TORQUE_WALK_S
        walks = (0.0, 0.0, dipole, torque, 0.0, self.bias_walk**2)
        self._random_walk_noise = np.array([walks[i // 3] for i in range(_STATES)])
        self._random_walk_s, self._coil_use_s = 0.0, ZERO

    def attitude_variance(self) -> float:
        """Summed over the three axes, as is the next."""
        return np.trace(self._covariance[_ATTITUDE:_MOMENTUM, _ATTITUDE:_MOMENTUM])

    def bias_variance(self) -> float:
        return np.trace(self._covariance[_BIAS:, _BIAS:])

    def coil_gain_variance(self, axis: int) -> float:
        return self._covariance[_COIL_GAIN + axis, _COIL_GAIN + axis]

    def rate_sigma_rad_s(self) -> float:
        covariance, inverse = self._covariance, self._craft.inverse_inertia
        return sqrt(sum(abs(covariance[_MOMENTUM + i, _MOMENTUM + i]) * inverse[i][i] ** 2 for i in range(3)))

    def disturbance_N_m(self) -> Vector:
        magnetic = cross(self.residual_dipole_A_m2, self.field_T)
        return add(add(magnetic, self.torque_N_m), cross(self.momentum_N_m_s, self.rate_rad_s))

    def inflate_attitude_covariance(self, sigma_rad: float) -> None:
        self._inflate(_ATTITUDE, sigma_rad)

    def inflate_torque_covariance(self, sigma_N_m: float) -> None:
        self._inflate(_TORQUE, sigma_N_m)

    def reset_attitude_covariance(self, sigma_rad: float) -> None:
        self.end_batch()
        self._covariance[:_MOMENTUM, :] = self._covariance[:, :_MOMENTUM] = 0.0
        self._inflate(_ATTITUDE, sigma_rad)

    def _inflate(self, block: int, sigma: float) -> None:
        self.end_batch()
        self._covariance[block : block + 3, block : block + 3] += _EYE * (sigma * sigma)

    def project_out_unobservable(self, axis: Vector, bias_per_rad: Vector) -> None:
        """Drops the variance of the angle about `axis`, which would swamp 32-bit floats.

        Turning the frame about that axis also changes the bias, which takes over that much of the uncertainty.
        """
        covariance, direction = self._covariance, np.array((axis,))
        across = _EYE - np.dot(direction.T, direction)
        coupling = np.dot(np.array((bias_per_rad,)).T, direction)
        covariance[_BIAS:, :] += np.dot(coupling, covariance[:_MOMENTUM, :])
        covariance[:_MOMENTUM, :] = np.dot(across, covariance[:_MOMENTUM, :])
        covariance[:, _BIAS:] += np.dot(covariance[:, :_MOMENTUM], coupling.T)
        covariance[:, :_MOMENTUM] = np.dot(covariance[:, :_MOMENTUM], across)

    def propagate(self, state: State, bias_jacobian: tuple[Vector, ...] = _NO_BIAS) -> None:
        """Over the past cycle, with the wheels' momentum taken as changing linearly."""
        craft, dt = self._craft, state.dt_s
        mean_field = add_scaled(self.field_T, cross(self.field_T, self.rate_rad_s), 0.5 * dt)
        (gx, gy, gz), (mx, my, mz) = self.coil_gains, state.dipole_A_m2
        dipole = add(self.residual_dipole_A_m2, (gx * mx, gy * my, gz * mz)) if mx or my or mz else None
        torque = add(cross(dipole or self.residual_dipole_A_m2, mean_field), self.torque_N_m)
        wheels = self.wheel_momentum_N_m_s
        wheel_change = sub(state.wheel_momentum_N_m_s, wheels)
        rate, momentum = self.rate_rad_s, self.momentum_N_m_s
        speed = norm(rate)
        quickest_rad_s = speed + norm(wheels) / craft.largest_inertia  # of rotation and nutation
        steps = min(1 + int(quickest_rad_s * dt / _LONGEST_STEP_RAD), _MOST_STEPS)
        step_s, mean_rate = dt / steps, rate
        for step in range(steps):  # the midpoint method
            halfway = add_scaled(momentum, add(torque, cross(momentum, rate)), 0.5 * step_s)
            middle = apply(craft.inverse_inertia, sub(halfway, add_scaled(wheels, wheel_change, (step + 0.5) / steps)))
            momentum = add_scaled(momentum, add(torque, cross(halfway, middle)), step_s)
            self.attitude = advance(self.attitude, middle, step_s)
            if step + 1 < steps:
                rate = add_scaled(middle, sub(middle, rate), 1.0)
            mean_rate = add_scaled(mean_rate, sub(middle, mean_rate), 1 / (step + 1)) if step else middle
        self.mean_rate_rad_s, self.momentum_N_m_s = mean_rate, momentum
        self.wheel_momentum_N_m_s = state.wheel_momentum_N_m_s
        self.age_s += dt

        gyroscopic = _INERTIA_ERROR * craft.largest_inertia * speed * speed
        unmodelled = self._torque_sigma * self._torque_sigma * (_TORQUE_NOISE_S + _TORQUE_NOISE_S2 * speed)
        noise = (unmodelled * self.process_noise_scale + _GYROSCOPIC_NOISE_S * gyroscopic * gyroscopic) * dt
        self._torque_noise += noise + _INERTIA_ERROR * _INERTIA_ERROR * dot(wheel_change, wheel_change)
        if dipole:
            self._batch_dipole = add_scaled(self._batch_dipole, state.dipole_A_m2, dt)
            # Coil-gain process noise follows the smaller of the commanded and the net dipole. A command that only
            # cancels the residual dipole adds none, since that noise would degrade the residual dipole's estimate.
            x, y, z = dipole
            use = (min(x * x, mx * mx), min(y * y, my * my), min(z * z, mz * mz))
            self._coil_use_s = add_scaled(self._coil_use_s, use, dt)
        self._mean_field_T, self._bias_jacobian = mean_field, bias_jacobian
        self._batch_s += dt
        self._batch_s2 += dt * dt
        longest_s = min(self.longest_batch_s, _LONGEST_BATCH_RAD / (quickest_rad_s + 1e-9)) if self._settled else 0.0
        self._holding = 2 * dt < longest_s
        self._cycles_held += 1
        if self._batch_s + dt >= longest_s or self._cycles_held >= _LONGEST_BATCH_CYCLES or not self._holding:
            self._close_batch()

    def end_batch(self) -> None:
        """Brings the covariance up to now, so that this cycle's measurements update it at once."""
        self._holding = False
        if self._batch_s:
            self._close_batch()

    def _close_batch(self) -> None:
        batch_s = self._batch_s
        self._propagate_covariance(batch_s)
        self._random_walk_s += batch_s
        if self._random_walk_s >= _RANDOM_WALK_EVERY_S:
            self._add_random_walks()
        self._held_share = 1.0 - self._batch_s2 / (batch_s * batch_s)
        self._batch_s = self._batch_s2 = self._torque_noise = 0.0
        self._batch_dipole, self._cycles_held = ZERO, 0

    def _propagate_covariance(self, dt: float) -> None:
        craft, covariance, bias = self._craft, self._covariance, self._bias_jacobian
        (wx, wy, wz), (bx, by, bz) = self.mean_rate_rad_s, self._mean_field_T
        mx, my, mz = scale(self._batch_dipole, 1 / dt)
        j0, j1, j2 = craft.inverse_inertia
        momentum = self.momentum_N_m_s
        h0, h1, h2 = cross(momentum, j0), cross(momentum, j1), cross(momentum, j2)
        # The states from _DIPOLE on are constant, so only the rows before it are formed.
        change = np.array(
            (
                (0.0, wz, -wy) + j0 + _NO_TORQUES + bias[0],
                (-wz, 0.0, wx) + j1 + _NO_TORQUES + bias[1],
                (wy, -wx, 0.0) + j2 + _NO_TORQUES + bias[2],
                (0, 0, 0, h0[0], h1[0] + wz, h2[0] - wy, 0, bz, -by, 1, 0, 0, 0, my * bz, -mz * by, 0, 0, 0),
                (0, 0, 0, h0[1] - wz, h1[1], h2[1] + wx, -bz, 0, bx, 0, 1, 0, -mx * bz, 0, mz * bx, 0, 0, 0),
                (0, 0, 0, h0[2] + wy, h1[2] - wx, h2[2], by, -bx, 0, 0, 0, 1, mx * by, -my * bx, 0, 0, 0, 0),
            )
        )
        change *= dt
        transition = np.dot(change[:, :_DIPOLE], change)
        transition *= 0.5
        transition += change
        transition += _UNCHANGED
        top = np.dot(transition, covariance)
        corner = np.dot(top, transition.T)
        corner = corner + corner.T  # Rounding must not build up an asymmetry.
        corner *= 0.5
        (nx, ny, nz), dt2, torque = self.encoder_variances, self._batch_s2, self._torque_noise
        corner += np.diag(np.array((nx * dt2, ny * dt2, nz * dt2, torque, torque, torque)))
        covariance[:_DIPOLE, :] = top
        covariance[:, :_DIPOLE] = top.T
        covariance[:_DIPOLE, :_DIPOLE] = corner

    def _add_random_walks(self) -> None:
        """A coil's gain grows uncertain only while the coil is in use."""
        diagonal = self._covariance.reshape((_STATES * _STATES,))[:: _STATES + 1]
        diagonal += self._random_walk_noise * (self._random_walk_s * self.process_noise_scale)
        for i, use_s in enumerate(self._coil_use_s):
            if use_s:
                diagonal[_COIL_GAIN + i] += _COIL_GAIN_WALK * use_s / self._craft.dipole_A_m2**2
        self._random_walk_s, self._coil_use_s = 0.0, ZERO

    def observe_rate(self, innovation: Vector, variance: float) -> None:
        """`innovation` is a reading less the cycle's mean rate and the bias. A batch's take effect together."""
        self._rate_innovation = add_scaled(self._rate_innovation, innovation, 1 / variance)
        self._rate_weight += 1 / variance
        if not self._holding:
            self._update_rate()

    def observe_attitude(self, innovations: list[tuple]) -> None:
        """Each is (the innovation times its weight, a direction, the inverse variances across and about that)."""
        weighted = ZERO
        for each in innovations:
            weighted = each[0] if weighted is ZERO else add(weighted, each[0])
            self._batch_weights.append(each[1:])
        if self._holding:
            correction = np.dot(self._held_gain, np.array(weighted)).tolist()
            if not _overshoots(correction, weighted, innovations):
                self._correct(correction)
                return
            self.end_batch()  # A better sensor has come in than the held gain was made for.
        self._correct(np.dot(self._update_attitude(), np.array(weighted)).tolist())

    def _update_rate(self) -> None:
        """This update and the next are in information form. The matrix to invert, the innovation covariance over the
        sensor's, has no unit and no pivot below 1, so ulab's absolute test for singularity cannot trip."""
        columns = np.dot(self._covariance[:, _MOMENTUM:_DIPOLE], self._inverse_inertia)
        columns += self._covariance[:, _BIAS:]
        scaled_innovation_covariance = np.dot(self._inverse_inertia, columns[_MOMENTUM:_DIPOLE, :])
        scaled_innovation_covariance += columns[_BIAS:, :]
        scaled_innovation_covariance *= self._rate_weight
        scaled_innovation_covariance += _EYE
        gain = np.dot(columns, np.linalg.inv(scaled_innovation_covariance))
        columns *= self._rate_weight
        self._reduce_covariance(gain, columns.T)
        self._correct(np.dot(gain, np.array(self._rate_innovation)).tolist())
        self._rate_innovation, self._rate_weight = ZERO, 0.0

    def _update_attitude(self) -> "np.ndarray":
        """Updates the covariance with the batch's measurements, and returns the gain on a weighted innovation."""
        weights, self._batch_weights = self._batch_weights, []
        directions = np.array([direction for direction, _, _ in weights])
        information = np.dot(directions.T * np.array([about - across for _, across, about in weights]), directions)
        information += _EYE * sum([across for _, across, _ in weights])
        columns = self._covariance[:, :_MOMENTUM]
        scaled_innovation_covariance = np.dot(information, columns[:_MOMENTUM, :])
        scaled_innovation_covariance += _EYE
        gain = np.dot(columns, np.linalg.inv(scaled_innovation_covariance))
        if self.longest_batch_s:
            # Measurements taken one by one would meet the geometric mean of the covariances before and after the batch.
            shrinking = abs(np.trace(columns[:_MOMENTUM, :]) / np.trace(gain[:_MOMENTUM, :]))
            self._held_gain = held = columns - gain
            held *= self._held_share / (1.0 + sqrt(shrinking))
            held += gain
        self._reduce_covariance(np.dot(gain, information), columns.copy().T)
        return gain

    def _reduce_covariance(self, left: "np.ndarray", right: "np.ndarray") -> None:
        """By their product, six rows at a time: a whole temporary matrix would often force a collection."""
        for row in range(0, _STATES, 6):
            rows = self._covariance[row : row + 6, :]
            rows -= np.dot(left[row : row + 6, :], right)

    def _correct(self, x: list[float]) -> None:
        self.attitude = nudge(self.attitude, x)  # type: ignore[arg-type]
        self.momentum_N_m_s = _add_block(self.momentum_N_m_s, x, _MOMENTUM)
        self.residual_dipole_A_m2 = _add_block(self.residual_dipole_A_m2, x, _DIPOLE)
        self.torque_N_m = _add_block(self.torque_N_m, x, _TORQUE)
        self.coil_gains = _add_block(self.coil_gains, x, _COIL_GAIN)
        self.rate_bias_rad_s = _add_block(self.rate_bias_rad_s, x, _BIAS)

    def finish_update(self, field_T: Vector) -> None:
        """After the cycle's last measurement, with the field that the filter now predicts in body axes."""
        if not self._holding or self._cycles_held == 1:
            if self._rate_weight:
                self._update_rate()
            if self._batch_weights:
                self._update_attitude()
            self._cycles_held = 1
            may_hold = self.longest_batch_s > 0 and self.age_s > _SETTLED_S
            self._settled = may_hold and self.attitude_variance() < _SETTLED_RAD2
        self.field_T, self.attitude = field_T, maths.normalise(self.attitude)
        self.rate_rad_s = apply(self._craft.inverse_inertia, sub(self.momentum_N_m_s, self.wheel_momentum_N_m_s))


def _add_block(a: Vector, x: list[float], block: int) -> Vector:
    return (a[0] + x[block], a[1] + x[block + 1], a[2] + x[block + 2])


def _overshoots(rotation: Vector, weighted: Vector, innovations: list[tuple]) -> bool:
    """Whether correcting the attitude by `rotation` would carry it past the measurements."""
    size, explained = dot(rotation, rotation), 0.0
    for _, direction, across, about in innovations:
        explained += across * size
        if about:  # Otherwise, as for a lone direction, the line above errs on the safe side.
            explained += (about - across) * dot(direction, rotation) ** 2
    return explained > dot(rotation, weighted)
