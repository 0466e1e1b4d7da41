"""Position, velocity, field and Sun in GCRS, at a small and even cost a cycle.

The full models run only at knots a minute apart, ahead of time and a step at a time. Each cycle reads a cubic
through the four knots around it.
"""

from math import pi

from ulab import numpy as np

from adcs import Iterator
from adcs.maths import Vector, apply, norm, scale, transpose, unit
from adcs.models import frames, igrf
from adcs.models.sgp4 import Sgp4
from adcs.models.sun import in_eclipse, sun_direction

_KNOT_S = 60
_KNOT_MS = 1000 * _KNOT_S
# From the four knots, at -1, 0, 1 and 2, to their cubic's coefficients of 1, x, x² and x³.
_TO_CUBIC = np.array(((0, 6, 0, 0), (-2, -3, 6, -1), (3, -6, 3, 0), (-1, 3, -3, 1))) / 6.0
_STEPS = igrf.FIELD_STEPS + 3  # The yields of _make_knot, and its return.


class Ephemeris:
    """Built from the arguments of set_orbit; raises ValueError for elements that SGP4 cannot fly."""

    position_km: Vector
    velocity_km_s: Vector
    field_T: Vector
    sun: Vector

    def __init__(self, elements: dict[str, int]) -> None:
        self._orbit = Sgp4(elements)
        self.epoch_unix_s: int = elements["epoch_unix_s"]
        self.mean_motion_rad_s: float = elements["mean_motion_e8"] * (2e-8 * pi / 86400)
        self.inclination_rad: float = elements["inclination_e6"] * (1e-6 * pi / 180)
        self.eclipse = False
        self.field_expired = False
        # Knots lie at -1, 0, 1 and 2 intervals from _start_s; the job appends the one at 3.
        self._knots: list[np.ndarray] = []
        self._start_s = 0
        self._job: Iterator[None] | None = None
        self._steps_done = 0
        self._since_start_ms = 0
        self._site: Vector | None = None  # the last place asked for
        self._site_state: tuple[Vector, Vector] | None = None  # its position and velocity, until the next update

    def update(self, unix_s: int, ms: int) -> None:
        """Sets the attributes for this UTC. Raises ValueError if the orbit has decayed, or will within minutes."""
        since_ms = (unix_s - self._start_s) * 1000 + ms
        # A clock that is set back a little still falls among the knots.
        if self._job is None or not -_KNOT_MS <= since_ms < 2 * _KNOT_MS:
            self._restart(unix_s)
            since_ms = ms
        elif since_ms >= _KNOT_MS:
            self._work_until(_STEPS)
            del self._knots[0]
            self._begin_interval(self._start_s + _KNOT_S)
            since_ms -= _KNOT_MS
        self._work_until(since_ms * (_STEPS + 1) // _KNOT_MS)
        self._since_start_ms = since_ms

        x = since_ms / _KNOT_MS
        now = tuple(np.dot(np.array((1.0, x, x * x, x * x * x)), self._cubic).tolist())
        self.position_km, self.velocity_km_s, self.field_T, self.sun = now[:3], now[3:6], now[6:9], now[9:]
        self._site_state = None
        self.eclipse = in_eclipse(self.position_km, self.sun)

    def direction(self, kind: str) -> Vector | None:
        """The unit vector that a sensor of that kind measures, or None if it measures no direction."""
        if kind == "nadir":
            return scale(self.position_km, -1 / norm(self.position_km))
        return self.sun if kind == "sun" else unit(self.field_T) if kind == "field" else None

    def ground_point(self, lat_deg: float, lon_deg: float, alt_km: float) -> tuple[Vector, Vector]:
        """Position in km and velocity in km/s of a WGS-84 place, in GCRS, at the time of the last update."""
        if self._site != (lat_deg, lon_deg, alt_km):
            self._site, self._site_state = (lat_deg, lon_deg, alt_km), None
            self._place_km = frames.earth_fixed_km(lat_deg, lon_deg, alt_km)
        if self._site_state is None:
            rate, place = frames.EARTH_RATE_RAD_S, self._place_km
            to_gcrs = frames.about_pole(self._pole, self._earth_angle_rad + rate * 0.001 * self._since_start_ms)
            self._site_state = apply(to_gcrs, place), apply(to_gcrs, (-rate * place[1], rate * place[0], 0.0))
        return self._site_state

    def _restart(self, unix_s: int) -> None:
        self._job = None
        self._knots = []
        for knot in range(-1, 3):
            for _ in self._make_knot(unix_s + knot * _KNOT_S):
                pass
        self._begin_interval(unix_s)

    def _begin_interval(self, start_s: int) -> None:
        self._job = None
        self._start_s = start_s
        # As offsets from one knot, the others' rounding hardly matters.
        self._cubic = np.dot(_TO_CUBIC, np.array([knot - self._knots[1] for knot in self._knots]))
        self._cubic[0, :] = self._knots[1]
        self._pole = frames.pole(start_s)
        self._earth_angle_rad = frames.earth_angle_rad(start_s)
        self.field_expired = igrf.expired(start_s)
        self._steps_done = 0
        self._job = self._make_knot(start_s + 3 * _KNOT_S)

    def _work_until(self, steps: int) -> None:
        job = self._job
        if job is None or steps <= self._steps_done:
            return
        self._job = None  # A job that raises cannot be resumed: the next update then starts afresh.
        for _ in job:
            self._steps_done += 1
            if self._steps_done >= steps:
                break
        self._job = job

    def _make_knot(self, unix_s: int) -> "Iterator[None]":
        position_km, velocity_km_s = self._orbit.state(unix_s)
        yield None
        pole = frames.pole(unix_s)
        from_teme = frames.about_pole(pole, frames.teme_angle_rad(unix_s))
        from_earth = frames.about_pole(pole, frames.earth_angle_rad(unix_s))
        position_km = apply(from_teme, position_km)
        velocity_km_s = apply(from_teme, velocity_km_s)
        earth_fixed_km = apply(transpose(from_earth), position_km)
        yield None
        field_T = yield from igrf.field_in_steps(earth_fixed_km, unix_s)
        self._knots.append(np.array(position_km + velocity_km_s + apply(from_earth, field_T) + sun_direction(unix_s)))
