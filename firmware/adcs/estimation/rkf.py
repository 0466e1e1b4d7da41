"""The rate Kalman filter: body rate from the magnetometer alone, with no time, orbit or field model.

Attitude is kept against a frame that turns with the field, and the rate bias is that frame's own rate. The field
turns at about 0.13°/s in a polar orbit, which a filter without this state would take for body rate.
"""

from math import radians

from adcs import maths
from adcs.craft import Craft
from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.maths import AXES, NO_ROTATION, cross, dot, multiply, norm, rotate, scale, unit, unrotate
from adcs.params import Parameters
from adcs.state import State

_FIELD_RATE_WALK = 0.02  # share of the field's typical rate by which it changes, per root second
_IMPOSSIBLE_BIAS_RAD_S = radians(0.5)  # no orbit turns the field this fast: rate and bias have run off together
_REFERENCE_MARGIN_RAD = 0.01  # on the noise of the one sample that sets the frame
_GATE = 36.0  # squared sigmas


class RateFilter(RigidBodyFilter):
    def __init__(self, params: Parameters, craft: Craft, state: State, sigma_rad_s: float) -> None:
        self._noise_T, self.bias_walk = params.mag_noise_uT * 1e-6, _FIELD_RATE_WALK * craft.field_rate_rad_s
        sigmas = (self._reference_sigma_rad(state), sigma_rad_s, craft.field_rate_rad_s)
        super().__init__(params, craft, state, NO_ROTATION, sigmas)
        self._reference, self._field_steps = unit(state.field_T), state.field_steps
        self.gate_failures = 0  # in a row

    def _reference_sigma_rad(self, state: State) -> float:
        return _REFERENCE_MARGIN_RAD + 2 * self._noise_T / norm(state.field_T)

    def update(self, state: State) -> None:
        self.attitude = multiply(maths.from_rotation_vector(self.rate_bias_rad_s, -state.dt_s), self.attitude)
        self.propagate(state, tuple(scale(rotate(self.attitude, axis), -1.0) for axis in AXES))
        if state.field_fresh and state.field_steps != self._field_steps:
            # A step in the field is no rotation of the body, so this sample sets the frame anew.
            self._reference, self._field_steps = rotate(self.attitude, unit(state.field_T)), state.field_steps
            self.reset_attitude_covariance(self._reference_sigma_rad(state))
        predicted = unrotate(self.attitude, self._reference)
        self.project_out_unobservable(predicted, cross(self.rate_bias_rad_s, self._reference))
        if state.field_fresh:
            innovation = cross(unit(state.field_T), predicted)
            weight = dot(state.field_T, state.field_T) / (2 * self._noise_T * self._noise_T)
            failed = dot(innovation, innovation) > _GATE * (self.attitude_variance() + 1 / weight)
            failed = failed or norm(self.rate_bias_rad_s) > _IMPOSSIBLE_BIAS_RAD_S
            self.gate_failures = self.gate_failures + 1 if failed else 0
            self.observe_attitude([(scale(innovation, weight), predicted, weight, 0.0)])
        self.finish_update(scale(unrotate(self.attitude, self._reference), norm(state.field_T)))
