"""The light sensors' model: each reads its gain times the Sun's light and the Earth's, which the albedo scales."""

from math import pi, radians, sqrt

from ulab import numpy as np

from adcs import Any
from adcs.estimation.batch import Batch
from adcs.estimation.coarse_sun import DARK
from adcs.maths import ZERO, Vector, scale, skew, unit
from adcs.models.albedo import Earthshine
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import State

_ROWS = 3  # sensors in one update, in turn; they cost as much as any other sensor's three axes
_GATE_SIGMAS = 5.0
_STEPS = (-_GATE_SIGMAS, -1.0, 0.0, 1.0, _GATE_SIGMAS)  # in sigmas, from a sensor's predicted angle to the Sun
_ONE_AXIS = 0.6  # of the attitude's sigma
_BLOCKS = ("light_gain", "albedo", "light_offset")
_CORRELATION_S = 100.0  # of a sensor's errors: the ground below changes in this time
_UNMODELLED = 0.6  # share of the albedo's and the gains' errors that their states miss: patchy ground, and warming
_ALBEDO_WALK_S = 200.0  # in which the albedo below wanders by its sigma
_GAIN_WALK_S = 20000.0  # likewise a gain, with temperature and the Sun's distance
_BRIGHT = 0.3  # share of full Sun at which a reading shows that a sensor works
_PERSISTENCE = 10  # outliers of one sensor, with no such reading between them, after which it is reported


class LightArray(Batch):
    def __init__(self, owner: Any, params: Parameters, normals: list[Vector]) -> None:
        super().__init__(owner)
        self._params, self._normals, self._earth = params, np.array(normals), Earthshine()
        self._outliers, self._turn = [0] * len(normals), 0
        self._light: Any = None  # the last readings
        self._read_s = owner.age_s - owner.dt_s
        self.misalignment_rad = radians(params.light_misalignment_deg) / sqrt(2)  # two sensors share each axis
        self.accepted: bool | None = None  # the array as a whole, when it was last checked

    def observe(self, state: State, references: Ephemeris, used: bool) -> bool:
        """Whether there were new readings to model, which takes as long as an update.

        Their errors would not average out over a batch, so the array is read only once for each update.
        """
        fresh, self._light, owner = state.light is not self._light, state.light, self.filter
        lit = not references.eclipse and max([light or 0.0 for light in state.light or [0.0]]) > DARK
        if fresh:
            self._clear()
            span_s, self._read_s = min(owner.age_s - self._read_s + 1e-3, _CORRELATION_S), owner.age_s
            self._rows = self._compare(state, references, span_s) if lit else None
            if self._rows and used:
                self.add(ZERO)
        self.accepted = self.accepted if lit else None
        due_s = max(owner.schedule.interval_s - owner.dt_s, 0.0)
        state.light_wanted = not self.count and owner.age_s - self._read_s > due_s
        return fresh and lit

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        columns = tuple(zip(*self._rows or ()))
        jacobian = self.filter.kalman.matrix(len(columns[0]), tuple(zip(("attitude",) + _BLOCKS, columns)))
        return jacobian, np.array(columns[-2]), np.array(columns[-1])

    def _response(self, angles_rad: "np.ndarray") -> "np.ndarray":
        """A power of the cosine, which beyond the field of view falls off to nothing at 90°."""
        response, edge_rad = np.maximum(np.cos(angles_rad), 0.0), radians(self._params.light_field_of_view_deg / 2)
        if self._exponent != 1:
            response = response**self._exponent
        if edge_rad < 1.57:
            beyond = np.maximum(angles_rad - edge_rad, 0.0) / (0.5 * pi - edge_rad)
            response = response - response * beyond * beyond
        return response

    def _predict(self, references: Ephemeris, step_rad: float) -> "zip":
        """For each sensor: the Earth's light at an albedo of 1, the Sun's at `_STEPS`, and the axis that turns it."""
        normals, earth = np.dot(self._normals, self.filter.to_body()), [0.0] * len(self._outliers)
        if references.mean_motion_rad_s:  # A bench has no Earth.
            directions, shine = self._earth.cells(references.position_km, references.sun)
            earth = np.dot(self._response(_angles(normals, directions.T)), shine).tolist()
        sun = _angles(normals, np.array((references.sun,) * len(_STEPS)).T) + np.array(_STEPS) * step_rad
        return zip(earth, self._response(sun).tolist(), np.dot(normals, np.array(skew(references.sun))).tolist())

    def _compare(self, state: State, references: Ephemeris, span_s: float) -> list[tuple]:
        """Gates the readings. For those whose turn it is: the Jacobian's blocks, the innovation and its variance."""
        owner, params, self._exponent = self.filter, self._params, state.light_exponent
        kalman, (gains, (albedo,), (dark,)) = owner.kalman, [owner.values[name] for name in _BLOCKS]
        misalignment_rad, gain_error = radians(params.light_misalignment_deg), params.light_gain_error_percent / 100
        step_rad = _ONE_AXIS * owner.attitude_sigma_rad + misalignment_rad + 1e-3
        white, rows, outliers, earth_seen = (params.light_noise_percent / 100) ** 2, [], [], False
        for i, (earth, (most, more, sun, less, least), axis) in enumerate(self._predict(references, step_rad)):
            reading, earth_seen = (state.light or [])[i], earth_seen or earth > DARK
            if reading is None:
                continue
            light, by_albedo = sun + albedo * earth, (params.albedo_error * earth) ** 2
            residual, by_gain = reading - dark - gains[i] * light, (gain_error * light) ** 2
            margin = _GATE_SIGMAS * sqrt(white + by_albedo + by_gain + (params.light_offset_error_percent / 100) ** 2)
            if not least - sun - margin < residual < max(most, more, sun) - sun + margin:
                outliers.append(i)
                continue
            if light > _BRIGHT:
                self._outliers[i] = 0
            if self._outliers[i] < _PERSISTENCE:
                # The response bends sharply near 90°, so its slope is a chord across the attitude's uncertainty. A
                # reading well above that span takes a longer chord, or a sensor thought to be dark would have none.
                slope, bend = (more - less) / (2 * step_rad), 0.5 * (more + less) - sun
                slow = _UNMODELLED**2 * (by_albedo + by_gain) + bend * bend
                if residual > more - sun + 2 * sqrt(white + slow) and sun < _BRIGHT:
                    slope = (most - sun) / (_GATE_SIGMAS * step_rad)
                variance = white + (slow + (slope * misalignment_rad) ** 2) * _CORRELATION_S / span_s
                by_gains = [light if j == i else 0.0 for j in range(len(gains))]
                rows.append((scale(unit(axis), slope), by_gains, [earth], [1.0], residual - 0.5 * bend, variance))
        kalman.inflate("albedo", earth_seen * params.albedo_error**2 * span_s / _ALBEDO_WALK_S)
        kalman.inflate("light_gain", gain_error**2 * span_s / _GAIN_WALK_S)
        # One sensor may be dead or shaded. Two mean that the array or the attitude is wrong.
        self.accepted = len(outliers) < 2
        if len(outliers) == 1:
            self._outliers[outliers[0]] += 1
        state.light_outliers = [i for i, count in enumerate(self._outliers) if count >= _PERSISTENCE]
        self._turn = (self._turn + _ROWS) % max(len(rows), 1)
        return (rows[self._turn :] + rows[: self._turn])[:_ROWS] if self.accepted else []


def _angles(rows: "np.ndarray", columns: "np.ndarray") -> "np.ndarray":
    """Between each unit vector of the one and each of the other."""
    return np.acos(np.dot(rows, columns) * 0.99999)  # Rounding must not take a cosine past 1.
