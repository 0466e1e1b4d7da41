"""The rate Kalman filter: body rate from the magnetometer alone, with no time, orbit or field model.

Attitude is kept against a frame that turns with the field, and the drift state is that frame's own rate. The field
turns at about 0.13°/s in a polar orbit, which a filter without this state takes for body rate.
"""

from math import radians

from ulab import numpy as np

from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.maths import (
    AXES,
    NO_ROTATION,
    cross,
    dot,
    from_rotation_vector,
    multiply,
    norm,
    rotate,
    scale,
    unit,
    unrotate,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.params import Parameters
    from adcs.state import State

_FIELD_TURN_RAD_S = radians(0.1)
_FIELD_TURN_WALK = radians(0.002)  # per root second
_IMPOSSIBLE_TURN_RAD_S = radians(0.5)  # for any orbit: rate and drift have run off together
_GATE = 36.0  # squared sigmas


class RateFilter(RigidBodyFilter):
    def __init__(
        self, params: "Parameters", craft: "Craft", state: "State", coil_signs: "list[int]", rate_sigma_rad_s: float
    ) -> None:
        turning = 0.0 if any(params.bench_field_uT) else 1.0
        first_rad = 0.01 + 2e-6 * params.mag_noise_uT / norm(state.field_T)  # the reference is one noisy sample
        sigmas = (first_rad, rate_sigma_rad_s, _FIELD_TURN_RAD_S * turning)
        super().__init__(params, craft, state, NO_ROTATION, coil_signs, sigmas, _FIELD_TURN_WALK * turning)
        self._reference = unit(state.field_T)
        self._noise_T = params.mag_noise_uT * 1e-6
        self.gate_failures = 0  # samples in a row that were far from the prediction

    def update(self, state: "State") -> None:
        self.attitude = multiply(from_rotation_vector(self.rate_bias_rad_s, -state.dt_s), self.attitude)
        self.propagate(state, tuple(scale(rotate(self.attitude, axis), -1.0) for axis in AXES))
        predicted = unrotate(self.attitude, self._reference)
        self._project_out_unobservable(np.array((predicted,)))
        if state.field_fresh:
            innovation = cross(unit(state.field_T), predicted)
            weight = dot(state.field_T, state.field_T) / (2 * self._noise_T * self._noise_T)
            outside_gate = dot(innovation, innovation) > _GATE * (self.variance(0) + 1 / weight)
            self.gate_failures = (
                self.gate_failures + 1 if outside_gate or norm(self.rate_bias_rad_s) > _IMPOSSIBLE_TURN_RAD_S else 0
            )
            self.observe_attitude([(scale(innovation, weight), predicted, weight, 0.0)])
        self.finish_update(scale(unrotate(self.attitude, self._reference), norm(state.field_T)))

    def _project_out_unobservable(self, direction: "np.ndarray") -> None:
        """The angle about the field means nothing here, and its variance would swamp 32-bit floats.

        Turning the frame about the field turns the drift too, so that doubt is handed on instead of being dropped.
        """
        across = np.eye(3) - np.dot(direction.T, direction)
        coupling = np.dot(np.array((cross(self.rate_bias_rad_s, self._reference),)).T, direction)
        covariance = self.covariance
        covariance[15:, :] += np.dot(coupling, covariance[:3, :])
        covariance[:3, :] = np.dot(across, covariance[:3, :])
        covariance[:, 15:] += np.dot(covariance[:, :3], coupling.T)
        covariance[:, :3] = np.dot(covariance[:, :3], across)
