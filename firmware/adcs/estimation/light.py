"""The light sensors' model: each reads its gain times the Sun's light and the Earth's, which the albedo scales."""

from math import pi, radians

from ulab import numpy as np

from adcs import Any
from adcs.estimation.batch import Batch
from adcs.estimation.coarse_sun import DARK
from adcs.maths import ZERO, Vector, skew
from adcs.models.albedo import Earthshine
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import State

_ROWS = 3  # sensors in one update, in turn; they cost as much as any other sensor's three axes
_GATE_SIGMAS = 5.0
_CORRELATION_S = 100.0  # of a sensor's errors: the ground below changes in this time
_PATCHINESS = 0.7  # share of the albedo's error that differs from one sensor's view to another's
_ALBEDO_WALK_S = 200.0  # in which the albedo below wanders by its sigma
_GAIN_WALK_S = 20000.0  # likewise a gain, with temperature and the Sun's distance
_BRIGHT = 0.3  # share of full Sun at which a reading shows that a sensor works
_PERSISTENCE = 10  # outliers of one sensor, with no such reading between them, after which it is reported


class LightArray(Batch):
    def __init__(self, owner: Any, params: Parameters, normals: list[Vector]) -> None:
        super().__init__(owner)
        self._params, self._normals, self._earth = params, np.array(normals), Earthshine()
        self._outliers, self._turn = [0] * len(normals), 0
        self.accepted: bool | None = None  # the array as a whole, when it was last checked

    def observe(self, state: State, references: Ephemeris, used: bool) -> None:
        """Only the latest readings are kept, since their errors would not average out over a batch."""
        self._state, self._references, self._used = state, references, used
        self._clear()
        if references.eclipse or max([light or 0.0 for light in state.light or [0.0]]) < DARK:
            self.accepted = None
        else:
            self.add(ZERO)
            self.urgent = self.accepted is False

    def _response(self, cosines: "np.ndarray") -> "np.ndarray":
        """A power of the cosine, which beyond the field of view falls off to nothing at 90°."""
        cosines, edge_rad = np.clip(cosines, 0.0, 1.0), radians(self._params.light_field_of_view_deg / 2)
        response = cosines if self._state.light_exponent == 1 else cosines**self._state.light_exponent
        if edge_rad < 1.57:
            beyond = np.maximum(np.acos(cosines) - edge_rad, 0.0) / (0.5 * pi - edge_rad)
            response = response - response * beyond * beyond
        return response

    def linearise(self, innovation: Vector, span_s: float) -> tuple | None:
        owner, params, references = self.filter, self._params, self._references
        kalman, gains, albedo = owner.kalman, owner.values["light_gain"], owner.values["albedo"][0]
        normals = np.dot(self._normals, owner.to_body())  # in the reference frame
        earth = [0.0] * len(gains)
        if references.mean_motion_rad_s:  # A bench has no Earth.
            directions, shine = self._earth.cells(references.position_km, references.sun)
            earth = np.dot(self._response(np.dot(normals, directions.T)), shine).tolist()
        # The response has a corner at 90°, so it is linearised across the attitude's uncertainty, not at a point.
        cosines, step = np.dot(normals, np.array(references.sun)), 0.6 * owner.attitude_sigma_rad + 1e-3
        below, middle, above = self._response(np.array((cosines - step, cosines, cosines + step))).tolist()
        turning = np.dot(normals, np.array(skew(references.sun))).tolist()
        span_s = min(owner.age_s - self.updated_s, _CORRELATION_S)
        if max(earth) > DARK:
            kalman.inflate("albedo", params.albedo_error**2 * span_s / _ALBEDO_WALK_S)
        kalman.inflate("light_gain", (params.light_gain_error_percent / 100) ** 2 * span_s / _GAIN_WALK_S)

        usable, outliers = [], []
        for i, reading in enumerate(self._state.light or ()):
            if reading is None or i >= len(gains):
                continue
            slope, curvature = (above[i] - below[i]) / (2 * step), 0.5 * (above[i] + below[i]) - middle[i]
            light = middle[i] + 0.5 * curvature + albedo * earth[i]
            residual = reading - gains[i] * light
            white = (params.light_noise_percent / 100) ** 2
            slow = (slope * radians(params.light_misalignment_deg)) ** 2 + curvature * curvature
            slow += (_PATCHINESS * params.albedo_error * earth[i]) ** 2
            states = (1.7 * slope * step) ** 2 + (params.light_gain_error_percent / 100 * light) ** 2
            if residual * residual > _GATE_SIGMAS**2 * (white + slow + states + (params.albedo_error * earth[i]) ** 2):
                outliers.append(i)
                continue
            if light > _BRIGHT:
                self._outliers[i] = 0
            if (slope or earth[i] > DARK) and self._outliers[i] < _PERSISTENCE:
                by_gain = [light if j == i else 0.0 for j in range(len(gains))]
                by_attitude = [slope * part for part in turning[i]]
                usable.append((by_attitude, by_gain, [earth[i]], residual, white + slow * _CORRELATION_S / span_s))
        # One sensor may be dead or shaded. Two mean that the array or the attitude is wrong.
        self.accepted = len(outliers) < 2
        if len(outliers) == 1:
            self._outliers[outliers[0]] += 1
        self._state.light_outliers = [i for i, count in enumerate(self._outliers) if count >= _PERSISTENCE]
        if not (usable and self.accepted and self._used):
            return None
        self._turn = (self._turn + _ROWS) % len(usable)
        by_attitude, by_gain, by_albedo, residuals, variances = zip(
            *(usable[self._turn :] + usable[: self._turn])[:_ROWS]
        )
        blocks = (("attitude", by_attitude), ("light_gain", by_gain), ("albedo", by_albedo))
        return kalman.matrix(len(residuals), blocks), np.array(residuals), np.array(variances)
