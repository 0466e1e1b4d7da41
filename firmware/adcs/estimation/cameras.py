"""The models of the sensors that measure a direction, or the whole attitude. Their innovations are rotations."""

from math import atan2, radians

from ulab import numpy as np

from adcs import Any, maths
from adcs.estimation.batch import Batch
from adcs.estimation.rigid_body import EYE
from adcs.maths import ZERO, Vector, add_scaled, cross, dot, norm, scale, unrotate
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import Measurement

_FIRST_ORDER_S = 1.5  # a direction no older than this is carried forward to first order
_CORRELATION_S = 10.0  # for which a camera's misalignment is taken to last, as if it were noise


class Camera(Batch):
    def __init__(self, owner: Any, params: Parameters, measurement: Measurement) -> None:
        super().__init__(owner)
        self.misalignment_rad = radians(getattr(params, measurement.device + "_misalignment_deg"))
        self.noise_rad = self._white_rad = measurement.noise

    def innovation(self, measurement: Measurement, references: Ephemeris) -> Vector | None:
        reference, measured, rate = (
            references.direction(measurement.kind),
            measurement.value,
            self.filter.mean_rate_rad_s,
        )
        if not reference:
            return None
        if measurement.age_s > _FIRST_ORDER_S:
            measured = unrotate(maths.from_rotation_vector(rate, measurement.age_s), measured)
        else:
            measured = add_scaled(measured, cross(measured, rate), measurement.age_s)
        predicted = self._predicted = unrotate(self.filter.attitude, reference)
        axis = cross(measured, predicted)
        sine = norm(axis)
        return scale(axis, atan2(sine, dot(measured, predicted)) / sine) if sine else ZERO

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        along = np.array((self._predicted,))
        jacobian = self.filter.kalman.matrix(
            3, (("attitude", np.dot(EYE - np.dot(along.T, along), self.filter.to_body())),)
        )
        variance = self.noise_rad**2 / self.count + self.misalignment_rad**2 * _CORRELATION_S / span_s
        return jacobian, np.array(innovation), np.full(3, variance)


class StarTracker(Camera):
    def __init__(self, owner: Any, params: Parameters, measurement: Measurement) -> None:
        super().__init__(owner, params, measurement)
        across, self.noise_rad = self._noises_rad = measurement.noise
        self._boresight = maths.rotate(params.star_tracker_mounting, maths.AXES[2])
        self._variances = np.array((across, across, self.noise_rad)) ** 2
        self._to_tracker = np.array(maths.to_matrix(params.star_tracker_mounting)).T

    def innovation(self, measurement: Measurement, references: Ephemeris) -> Vector:
        """A tracker works only on a slow body, so the rotation since its picture is added to first order."""
        turn = maths.turn_between(self.filter.attitude, measurement.value)
        return add_scaled(turn, self.filter.mean_rate_rad_s, measurement.age_s)

    def pending_correction(self) -> Vector:
        """The rotation that the readings since the last update call for, by a scalar gain on each of its axes."""
        variance, (across, about) = self.filter.attitude_sigma_rad**2 / 3, self._noises_rad
        gain, roll_gain = [variance / (noise * noise + self.count * variance) for noise in (across, about)]
        return add_scaled(scale(self.sum, gain), self._boresight, (roll_gain - gain) * dot(self.sum, self._boresight))

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        jacobian = self.filter.kalman.matrix(3, (("attitude", np.dot(self._to_tracker, self.filter.to_body())),))
        return jacobian, np.dot(self._to_tracker, np.array(innovation)), self._variances / self.count
