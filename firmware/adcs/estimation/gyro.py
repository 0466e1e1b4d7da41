"""The gyro's model: the mean rate over a cycle, a bias, and the bias's drift with the gyro's own temperature."""

from math import radians, sqrt

from ulab import numpy as np

from adcs import Any
from adcs.estimation.batch import Batch
from adcs.estimation.rigid_body import EYE
from adcs.maths import Vector, add, add_scaled, dot, norm, sub
from adcs.params import Parameters
from adcs.state import Measurement, State

GATE_SIGMAS = 6.0  # a healthy sensor's innovation is never this large
URGENT_SIGMAS = 4.5  # of a sensor's own noise: such an innovation is not kept waiting for its batch
_REFERENCE_C = 25.0  # at which the bias has no drift
_MARGIN_RAD_S = radians(0.1)  # on the gate
_LAG_VARIANCE = 0.1  # share of the squared change of rate, since a torque's timing within the cycle is not modelled
_WANDER_S = 3600.0  # the correlation time that `gyro_bias_wander_deg_h` assumes
_MEAN_RATE_S = 150.0  # over which the rate is averaged
_SWING_S = 30.0  # the correlation time of the rate about that mean, as in a slew
_THERMAL_S = 150000.0  # in which the modelled temperature would wander from the true one by the whole swing


class Gyro(Batch):
    def __init__(self, owner: Any, params: Parameters) -> None:
        super().__init__(owner)
        self._params, self._warming_K, self._variances, self._has_thermometer = params, 0.0, 0.0, False
        self._mean_rate = owner.rate_rad_s

    def bias_rad_s(self) -> Vector:
        values = self.filter.values
        bias = values["gyro_bias"]
        return add_scaled(bias, values["gyro_drift"], self._warming_K) if self._warming_K else bias

    def observe(self, gyro: Measurement, state: State, rate_change_rad_s: float, used: bool) -> bool:
        """Whether the reading passes the gate."""
        owner, temperature_C = self.filter, state.gyro_temperature_C
        self._has_thermometer = temperature_C is not None
        self._warming_K = state.warming_K if temperature_C is None else temperature_C - _REFERENCE_C
        innovation = sub(gyro.value, add(owner.mean_rate_rad_s, self.bias_rad_s()))
        variance, size = gyro.noise * gyro.noise / owner.dt_s + max(owner.encoder_variances), norm(innovation)
        excess = size - _MARGIN_RAD_S - rate_change_rad_s
        if excess > 0:
            owner.schedule.hurry, kalman = True, owner.kalman
            bias = kalman.variance("gyro_bias") + kalman.variance("gyro_drift") * self._warming_K**2
            bias += (self._params.gyro_matrix_error_percent / 100 * norm(owner.rate_rad_s)) ** 2
            if excess > GATE_SIGMAS * sqrt(owner.rate_sigma_rad_s**2 + bias + 3 * variance):
                return False
        if used:
            # The gate leaves this lag out: six sigmas of it would pass a body that turns the wrong way.
            variance += _LAG_VARIANCE * rate_change_rad_s * rate_change_rad_s
            self.add(innovation, 0.5 * owner.dt_s)
            self._variances = variance + self._variances if self.count > 1 else variance
            self.urgent = self.urgent or size * size > URGENT_SIGMAS**2 * variance
        return True

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        owner, params = self.filter, self._params
        # Scale and misalignment have no states. On the mean rate they act as a bias, and on the rest as slow noise.
        elapsed_s, before = owner.age_s - self.updated_s, self._mean_rate
        swing, matrix_variance = sub(owner.rate_rad_s, before), (params.gyro_matrix_error_percent / 100) ** 2
        mean = self._mean_rate = add_scaled(before, swing, elapsed_s / (_MEAN_RATE_S + elapsed_s))
        walk = matrix_variance * norm(sub(mean, before)) * (norm(mean) + norm(before))
        variance = self._variances / self.count**2 + matrix_variance * dot(swing, swing) * _SWING_S / span_s
        wander = 2 * radians(params.gyro_bias_wander_deg_h / 3600) ** 2 / _WANDER_S
        if not self._has_thermometer:
            wander += radians(params.gyro_bias_drift_deg_s_K * params.temperature_swing_K) ** 2 / _THERMAL_S
        owner.kalman.inflate("gyro_bias", walk + wander * elapsed_s)
        drift = [("gyro_drift", EYE * self._warming_K)] if self._warming_K else []
        jacobian = owner.kalman.matrix(3, [("gyro_bias", EYE)] + drift)
        jacobian[:, :9] = owner.rate_jacobian
        return jacobian, np.array(innovation), np.full(3, variance)
