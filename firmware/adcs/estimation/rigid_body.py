"""The multiplicative Kalman filter on rigid-body dynamics that the rate filter and the attitude filter share.

Its 18 error states, three each: attitude, total angular momentum, residual dipole, other steady torque, the coils'
true strengths as a share of nominal, and a drift rate whose meaning the subclass gives. Carrying momentum instead of
rate keeps the wheels' encoder noise from accumulating.

The state is moved and corrected every cycle. The covariance costs several times as much and hardly changes, so a
settled filter on a slowly turning body may hold it for a batch of cycles. One cycle then propagates it over the whole
batch, and the next takes in the batch's readings.
"""

from math import sqrt

from ulab import numpy as np

from adcs.maths import (
    ZERO,
    add,
    add_scaled,
    advance,
    apply,
    cross,
    dot,
    norm,
    normalise,
    nudge,
    scale,
    sub,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.craft import Craft
    from adcs.maths import Quaternion, Vector
    from adcs.params import Parameters
    from adcs.state import State

    Measurement = tuple[Vector, Vector, float, float]  # weighted error, direction, weight across it, weight about it

_INERTIA_ERROR = 0.03  # relative, 1 sigma
_ENCODER_NOISE_RAD_S = 0.1
_LONGEST_STEP_RAD = 0.1
_MOST_STEPS = 12
_LONGEST_BATCH_RAD = 0.15  # of turn and nutation: the transition matrix is a series of second order
_LONGEST_BATCH_CYCLES = 8  # its sightings wait in RAM
_SETTLED_S = 30.0
_SETTLED_RAD2 = 3e-4  # (1°)². With more doubt, readings from different attitudes would seem to say more than they do.
_EYE = np.eye(3)
_UNCHANGED = np.eye(18)[:6, :].copy()
_NO_TORQUES = (0.0,) * 9
_NO_DRIFT = (ZERO, ZERO, ZERO)


class RigidBodyFilter:
    longest_batch_s = 0.0
    process_noise_scale = 1.0  # scales the process noise of disturbances and drift

    def __init__(
        self,
        params: "Parameters",
        craft: "Craft",
        state: "State",
        attitude: "Quaternion",
        coil_signs: "list[int]",
        sigmas: "tuple[float, float, float]",
        drift_walk: float,
    ) -> None:
        """Start from `state`'s rate, with `sigmas` of attitude, rate and drift in rad and rad/s."""
        self.attitude = attitude
        self.rate_rad_s = self.mean_rate_rad_s = state.rate_rad_s
        self.residual_dipole_A_m2 = self.torque_N_m = self.rate_bias_rad_s = ZERO
        self.coil_gains = (float(coil_signs[0]), float(coil_signs[1]), float(coil_signs[2]))
        self.age_s = 0.0
        self._drift_walk = drift_walk
        self.field_T = state.field_T
        self._settled = self._holding = False  # the second: this cycle's readings meet `_held_gain`
        self._cycles_held = 0  # since the covariance was propagated
        self._drift_jacobian: tuple[Vector, ...] = _NO_DRIFT
        self._batch_s = self._batch_s2 = self._torque_noise = self._rate_weight = self._held_share = 0.0
        self._held_gain = np.zeros((18, 3))
        self._batch_dipole = self._rate_innovation = ZERO
        self._measurements: list[tuple[Vector, float, float]] = []
        self.configure(params, craft, state.wheel_momentum_N_m_s)
        angle, rate, drift = sigmas
        momenta = [rate * craft.inertia[i][i] for i in range(3)]
        rest = [self._dipole_sigma] * 3 + [self._torque_sigma] * 3 + [0.4] * 3 + [drift] * 3
        self.covariance = np.diag(np.array([sigma * sigma for sigma in [angle] * 3 + momenta + rest]))

    def configure(self, params: "Parameters", craft: "Craft", wheel_momentum: "Vector") -> None:
        """Take on a new inertia or set of wheels, keeping the rate."""
        self._craft = craft
        self._inverse_inertia = np.array(craft.inverse_inertia)
        self._wheel_momentum = wheel_momentum
        self.momentum_N_m_s = add(apply(craft.inertia, self.rate_rad_s), wheel_momentum)
        self._torque_sigma = params.torque_sigma_N_m or 1.5e-6 * craft.largest_inertia**0.6
        # The residual dipole grows with the mass, and coils are sized to beat it.
        self._dipole_sigma = min(0.3 * craft.dipole_A_m2, 1.5 * craft.largest_inertia**0.6)
        encoder = _ENCODER_NOISE_RAD_S * params.wheel_inertia_kg_m2 if craft.wheels else 0.0
        self._rate_noise = [(encoder * craft.inverse_inertia[i][i]) ** 2 for i in range(3)]
        walks = [(7e-4 * self._dipole_sigma) ** 2, self._torque_sigma**2 / 1000, 0.0, self._drift_walk**2]
        self._random_walk_noise = np.array([0.0] * 6 + [walks[i // 3] for i in range(12)])
        self._slow_due_s = 0.0
        self._coil_use_s = ZERO

    def variance(self, first: int) -> float:
        """Summed over the three states from `first` on."""
        return np.trace(self.covariance[first : first + 3, first : first + 3])

    def rate_sigma_rad_s(self) -> float:
        covariance, inverse = self.covariance, self._craft.inverse_inertia
        return sqrt(sum(abs(covariance[3 + i, 3 + i]) * inverse[i][i] ** 2 for i in range(3)))

    def inflate_covariance(self, first: int, sigma: float) -> None:
        """Admit that the three states from `first` on may have jumped by `sigma`."""
        self.end_batch()
        self.covariance[first : first + 3, first : first + 3] += _EYE * (sigma * sigma)

    def disturbance_N_m(self) -> "Vector":
        magnetic = cross(self.residual_dipole_A_m2, self.field_T)
        return add(add(magnetic, self.torque_N_m), cross(self.momentum_N_m_s, self.rate_rad_s))

    def propagate(self, state: "State", drift_jacobian: "tuple[Vector, ...]" = _NO_DRIFT) -> None:
        """Over the past cycle, with the wheel momentum taken as changing linearly."""
        craft, dt = self._craft, state.dt_s
        mean_field = add_scaled(self.field_T, cross(self.field_T, self.rate_rad_s), 0.5 * dt)
        (gx, gy, gz), (mx, my, mz) = self.coil_gains, state.dipole_A_m2
        dipole = add(self.residual_dipole_A_m2, (gx * mx, gy * my, gz * mz)) if mx or my or mz else None
        torque = add(cross(dipole or self.residual_dipole_A_m2, mean_field), self.torque_N_m)
        wheels = self._wheel_momentum
        wheel_change = sub(state.wheel_momentum_N_m_s, wheels)
        rate, momentum = self.rate_rad_s, self.momentum_N_m_s
        speed = norm(rate)
        turning = speed + norm(wheels) / craft.largest_inertia
        steps = min(1 + int(turning * dt / _LONGEST_STEP_RAD), _MOST_STEPS)
        step_s, mean_rate = dt / steps, rate
        for step in range(steps):
            halfway = add_scaled(momentum, add(torque, cross(momentum, rate)), 0.5 * step_s)
            middle = apply(craft.inverse_inertia, sub(halfway, add_scaled(wheels, wheel_change, (step + 0.5) / steps)))
            momentum = add_scaled(momentum, add(torque, cross(halfway, middle)), step_s)
            self.attitude = advance(self.attitude, middle, step_s)
            if step + 1 < steps:
                rate = add_scaled(middle, sub(middle, rate), 1.0)
            mean_rate = add_scaled(mean_rate, sub(middle, mean_rate), 1 / (step + 1)) if step else middle
        self.mean_rate_rad_s, self.momentum_N_m_s = mean_rate, momentum
        self._wheel_momentum = state.wheel_momentum_N_m_s
        self.age_s += dt

        # Unmodelled torque varies faster as the body turns, and a wrong inertia shows whenever momentum moves.
        gyroscopic = _INERTIA_ERROR * craft.largest_inertia * speed * speed
        unmodelled = self._torque_sigma * self._torque_sigma * (0.3 + 300 * speed) * self.process_noise_scale
        noise = (unmodelled + 5 * gyroscopic * gyroscopic) * dt
        self._torque_noise += noise + _INERTIA_ERROR * _INERTIA_ERROR * dot(wheel_change, wheel_change)
        if dipole:
            self._batch_dipole = add_scaled(self._batch_dipole, state.dipole_A_m2, dt)
            # What only cancels the residual dipole is no use: doubting that would blur the dipole's estimate.
            x, y, z = dipole
            use = (min(x * x, mx * mx), min(y * y, my * my), min(z * z, mz * mz))
            self._coil_use_s = add_scaled(self._coil_use_s, use, dt)
        self._mean_field_T, self._drift_jacobian = mean_field, drift_jacobian
        self._batch_s += dt
        self._batch_s2 += dt * dt
        longest_s = min(self.longest_batch_s, _LONGEST_BATCH_RAD / (turning + 1e-9)) if self._settled else 0.0
        self._holding = 2 * dt < longest_s
        self._cycles_held += 1
        if self._batch_s + dt >= longest_s or self._cycles_held >= _LONGEST_BATCH_CYCLES or not self._holding:
            self._close_batch()

    def end_batch(self) -> None:
        """Brings the covariance up to now, and has this cycle's readings taken in at once."""
        self._holding = False
        if self._batch_s:
            self._close_batch()

    def _close_batch(self) -> None:
        batch_s = self._batch_s
        self._propagate_covariance(batch_s)
        self._add_slow_noise(batch_s)
        self._held_share = 1.0 - self._batch_s2 / (batch_s * batch_s)
        self._batch_s = self._batch_s2 = self._torque_noise = 0.0
        self._batch_dipole, self._cycles_held = ZERO, 0

    def _propagate_covariance(self, dt: float) -> None:
        craft, covariance, drift = self._craft, self.covariance, self._drift_jacobian
        (wx, wy, wz), (bx, by, bz) = self.mean_rate_rad_s, self._mean_field_T
        mx, my, mz = scale(self._batch_dipole, 1 / dt)
        j0, j1, j2 = craft.inverse_inertia
        momentum = self.momentum_N_m_s
        h0, h1, h2 = cross(momentum, j0), cross(momentum, j1), cross(momentum, j2)
        # Only attitude and momentum move, so only the first six rows of the transition matrix are formed.
        change = np.array(
            (
                (0.0, wz, -wy) + j0 + _NO_TORQUES + drift[0],
                (-wz, 0.0, wx) + j1 + _NO_TORQUES + drift[1],
                (wy, -wx, 0.0) + j2 + _NO_TORQUES + drift[2],
                (0, 0, 0, h0[0], h1[0] + wz, h2[0] - wy, 0, bz, -by, 1, 0, 0, 0, my * bz, -mz * by, 0, 0, 0),
                (0, 0, 0, h0[1] - wz, h1[1], h2[1] + wx, -bz, 0, bx, 0, 1, 0, -mx * bz, 0, mz * bx, 0, 0, 0),
                (0, 0, 0, h0[2] + wy, h1[2] - wx, h2[2], by, -bx, 0, 0, 0, 1, mx * by, -my * bx, 0, 0, 0, 0),
            )
        )
        change *= dt
        transition = np.dot(change[:, :6], change)
        transition *= 0.5
        transition += change
        transition += _UNCHANGED
        top = np.dot(transition, covariance)
        corner = np.dot(top, transition.T)
        corner = corner + corner.T  # rounding must not be allowed to build up an asymmetry
        corner *= 0.5
        (nx, ny, nz), dt2, torque = self._rate_noise, self._batch_s2, self._torque_noise
        corner += np.diag(np.array((nx * dt2, ny * dt2, nz * dt2, torque, torque, torque)))
        covariance[:6, :] = top
        covariance[:, :6] = top.T
        covariance[:6, :6] = corner

    def _add_slow_noise(self, dt: float) -> None:
        """Every few seconds is often enough. A coil's strength grows doubtful only while the coil is in use."""
        self._slow_due_s += dt
        if self._slow_due_s >= 4.0:
            self.covariance += np.diag(self._random_walk_noise * (self._slow_due_s * self.process_noise_scale))
            for i in range(3):
                if self._coil_use_s[i]:
                    self.covariance[12 + i, 12 + i] += 1e-3 * self._coil_use_s[i] / self._craft.dipole_A_m2**2
            self._slow_due_s, self._coil_use_s = 0.0, ZERO

    def observe_rate(self, innovation: "Vector", variance: float) -> None:
        """`error` is a reading less the cycle's mean rate and the drift. A batch's readings take effect together."""
        self._rate_innovation = add_scaled(self._rate_innovation, innovation, 1 / variance)
        self._rate_weight += 1 / variance
        if not self._holding:
            self._update_rate()

    def observe_attitude(self, measurements: "list[Measurement]") -> None:
        """Any number of (weighted error, direction, weight across it, weight about it): inverse variances."""
        weighted_innovation = ZERO
        for measurement in measurements:
            weighted_innovation = (
                measurement[0] if weighted_innovation is ZERO else add(weighted_innovation, measurement[0])
            )
            self._measurements.append(measurement[1:])
        if self._holding:
            correction = np.dot(self._held_gain, np.array(weighted_innovation)).tolist()
            if not _overshoots(correction, weighted_innovation, measurements):
                self._correct(correction)
                return
            self.end_batch()  # a better sensor has come in than the covariance was made for
        self._correct(np.dot(self._update_attitude(), np.array(weighted_innovation)).tolist())

    def _update_rate(self) -> None:
        columns = np.dot(self.covariance[:, 3:6], self._inverse_inertia)
        columns += self.covariance[:, 15:]
        scaled_innovation_covariance = np.dot(self._inverse_inertia, columns[3:6, :])
        scaled_innovation_covariance += columns[15:, :]
        scaled_innovation_covariance *= self._rate_weight
        scaled_innovation_covariance += _EYE
        gain = np.dot(columns, np.linalg.inv(scaled_innovation_covariance))
        columns *= self._rate_weight
        self.covariance -= np.dot(gain, columns.T)
        self._correct(np.dot(gain, np.array(self._rate_innovation)).tolist())
        self._rate_innovation, self._rate_weight = ZERO, 0.0

    def _update_attitude(self) -> "Any":
        """Takes the batch's sightings into the covariance, and returns the gain on a weighted error.

        Both updates are in information form: the matrix to invert has no unit and no pivot below 1, whatever the
        sensors' accuracy, so ulab's absolute test for singularity cannot trip.
        """
        measurements, self._measurements = self._measurements, []
        directions = np.array([direction for direction, _, _ in measurements])
        unseen = np.array([about - across for _, across, about in measurements])
        information = np.dot(directions.T * unseen, directions)
        information += _EYE * sum([across for _, across, _ in measurements])
        columns = self.covariance[:, :3]
        scaled_innovation_covariance = np.dot(information, columns[:3, :])
        scaled_innovation_covariance += _EYE
        gain = np.dot(columns, np.linalg.inv(scaled_innovation_covariance))
        if self.longest_batch_s:
            # Readings taken one by one would meet the geometric mean of the covariances before and after the batch.
            shrinking = abs(np.trace(columns[:3, :]) / np.trace(gain[:3, :]))
            self._held_gain = held = columns - gain
            held *= self._held_share / (1.0 + sqrt(shrinking))
            held += gain
        self.covariance -= np.dot(np.dot(gain, information), columns.T)
        return gain

    def _correct(self, x: "Any") -> None:
        self.attitude = nudge(self.attitude, x)
        self.momentum_N_m_s = _add_from(self.momentum_N_m_s, x, 3)
        self.residual_dipole_A_m2 = _add_from(self.residual_dipole_A_m2, x, 6)
        self.torque_N_m = _add_from(self.torque_N_m, x, 9)
        self.coil_gains = _add_from(self.coil_gains, x, 12)
        self.rate_bias_rad_s = _add_from(self.rate_bias_rad_s, x, 15)

    def finish_update(self, field_T: "Vector") -> None:
        """After the cycle's last update, with the field that the filter now expects in body axes."""
        if not self._holding or self._cycles_held == 1:
            if self._rate_weight:
                self._update_rate()
            if self._measurements:
                self._update_attitude()
            self._cycles_held = 1
            self._settled = self.longest_batch_s > 0 and self.age_s > _SETTLED_S and self.variance(0) < _SETTLED_RAD2
        self.field_T = field_T
        self.attitude = normalise(self.attitude)
        self.rate_rad_s = apply(self._craft.inverse_inertia, sub(self.momentum_N_m_s, self._wheel_momentum))


def _add_from(a: "Vector", x: "list[float]", first: int) -> "Vector":
    return (a[0] + x[first], a[1] + x[first + 1], a[2] + x[first + 2])


def _overshoots(turn: "Any", weighted_innovation: "Vector", measurements: "list[Measurement]") -> bool:
    """Whether correcting the attitude by `turn` would carry it past what the sightings say."""
    size, answered = dot(turn, turn), 0.0
    for _, direction, across, about in measurements:
        answered += across * size
        if about:  # Otherwise, as for a lone direction, the line above errs on the safe side.
            answered += (about - across) * dot(direction, turn) ** 2
    return answered > dot(turn, weighted_innovation)
