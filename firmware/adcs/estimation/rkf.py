"""The rate Kalman filter: body rate from the magnetometer alone, with no time, orbit or field model.

Attitude is kept against a frame that has its Z axis on the field, and that frame's own rate is a state. The field
turns at about 0.13°/s in a polar orbit, which a filter without this state would take for body rate.
"""

from math import radians

from ulab import numpy as np

from adcs import Any, maths
from adcs.estimation.batch import Batch
from adcs.estimation.rigid_body import RigidBodyFilter
from adcs.maths import AXES, Vector, cross, dot, from_rotation_vector, multiply, norm, rotate, scale, unit, unrotate
from adcs.state import State

_FIELD_RATE_WALK = 0.02  # share of the field's typical rate by which it changes, per root second
_FASTEST_FIELD_RAD_S = radians(0.25)  # no orbit turns it faster; unbounded, its rate would run off with the body's
_REFERENCE_MARGIN_RAD = 0.01  # on the noise of the one sample that sets the frame
_GATE = 36.0  # squared sigmas
_URGENT = 16.0
_ACROSS = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0))  # The angle about Z is not observed, so it has no variance.


class _FieldDirection(Batch):
    variance_rad2 = 0.0

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        jacobian = self.filter.kalman.matrix(2, (("attitude", _ACROSS),))
        return jacobian, np.array(innovation[:2]), np.full(2, self.variance_rad2 / self.count)


class RateFilter(RigidBodyFilter):
    def __init__(self, estimator: Any, state: State, sigma_rad_s: float) -> None:
        params, craft, calibration = estimator.params, estimator.craft, estimator.calibration
        # It does not estimate the magnetometer's errors, so they count as noise.
        self._noise_T2 = (params.mag_noise_uT * 1e-6) ** 2 + calibration.offset_sigma_T() ** 2
        calibration.values["field_rate"] = (0.0, 0.0)
        blocks = [("attitude", (0.0,) * 3), ("rate", (sigma_rad_s,) * 3), ("field_rate", (craft.field_rate_rad_s,) * 2)]
        super().__init__(estimator, state, maths.NO_ROTATION, blocks)
        self._dynamic_columns = self.kalman.size
        self._set_frame(state)
        self.gate_failures = 0  # in a row

    def _variance_rad2(self, state: State) -> float:
        return self._noise_T2 / dot(state.field_T, state.field_T) + (self._params.mag_matrix_error_percent / 100) ** 2

    def _set_frame(self, state: State) -> None:
        onto_z = maths.turn_onto(rotate(self.attitude, unit(state.field_T)), AXES[2])
        self.attitude, self._field_steps = multiply(from_rotation_vector(onto_z), self.attitude), state.field_steps
        variance = _REFERENCE_MARGIN_RAD**2 + 4 * self._variance_rad2(state)
        self.kalman.reset("attitude", np.array((variance, variance, 0.0)))
        self._field = _FieldDirection(self)
        self.schedule.batches, self.schedule.hurry = [self._field], True

    def update(self, state: State) -> None:
        field_rate = maths.limit(self.values["field_rate"] + (0.0,), _FASTEST_FIELD_RAD_S)
        self.values["field_rate"] = field_rate[:2]
        self.attitude = multiply(from_rotation_vector(field_rate, -state.dt_s), self.attitude)
        self.propagate(state)
        if state.field_fresh and state.field_steps != self._field_steps:
            self._set_frame(state)  # A step in the field is no rotation of the body.
        elif state.field_fresh:
            innovation, batch = cross(rotate(self.attitude, unit(state.field_T)), AXES[2]), self._field
            batch.variance_rad2, squared = self._variance_rad2(state), dot(innovation, innovation)
            expected = self.attitude_sigma_rad**2 + (self.rate_sigma_rad_s * state.dt_s) ** 2 + batch.variance_rad2
            self.gate_failures = self.gate_failures + 1 if squared > _GATE * expected else 0
            batch.add(innovation)
            batch.urgent = squared > _URGENT * batch.variance_rad2
        self.field_T = scale(unrotate(self.attitude, AXES[2]), norm(state.field_T))
        self.schedule.step(self)

    def dynamics(self, dt: float) -> "np.ndarray":
        jacobian = super().dynamics(dt)
        jacobian[0, -2] = jacobian[1, -1] = -1.0
        jacobian[2, :] = 0.0
        return jacobian

    def random_walks(self) -> list[tuple[str, tuple]]:
        return [("field_rate", ((_FIELD_RATE_WALK * self._craft.field_rate_rad_s) ** 2,) * 2)]
