"""The light that reaches the spacecraft: the Sun's, and what a diffusely reflecting Earth sends back of it."""

import math
from collections.abc import Sequence
from typing import Any

import erfa
import numpy as np
from scipy.ndimage import gaussian_filter

from adcs_sim.scenario.elements import EARTH_RADIUS_KM
from adcs_sim.truth.environment import EARTH_RATE_RAD_S

_MAP_SHAPE = (48, 144)  # cells of equal area: by the sine of latitude, and by longitude
_WEATHER_CELLS = 2.0  # the correlation length of clouds, about 550 km
_POLAR_WEIGHT = 3.0  # of ice and polar cloud, against one sigma of the weather
_AXES = np.eye(3)
_RINGS, _SPOKES = 8, 16
_RING, _SPOKE = np.divmod(np.arange(_RINGS * _SPOKES), _SPOKES)  # of each cell
_AZIMUTH = math.tau * (_SPOKE + 0.5 * _RING) / _SPOKES
_COS_AZIMUTH, _SIN_AZIMUTH = np.cos(_AZIMUTH), np.sin(_AZIMUTH)
_RENEW_S = 5.0  # in which the Earth's disc moves a third of a degree


def albedo_map(mean: float, rng: np.random.Generator) -> np.ndarray:
    """Random weather, brighter towards the poles. It runs from a third of the mean to twice the mean."""
    weather = gaussian_filter(rng.standard_normal(_MAP_SHAPE), _WEATHER_CELLS, mode=("reflect", "wrap"))
    sine_of_latitude = (2 * np.arange(_MAP_SHAPE[0]) + 1) / _MAP_SHAPE[0] - 1
    brightness = weather / weather.std() + _POLAR_WEIGHT * sine_of_latitude[:, None] ** 2
    rank = (brightness.ravel().argsort().argsort().reshape(_MAP_SHAPE) + 0.5) / brightness.size
    return mean * (1 + 5 * rank**1.5) / 3  # The mean of rank^1.5 is 0.4.


def rotated(quaternion: Sequence[float], vector: Sequence[float]) -> tuple[float, float, float]:
    """From body axes to GCRS. For one vector, SciPy's `Rotation` is far slower."""
    w, x, y, z = quaternion
    a, b, c = vector
    p, q, r = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p


class Daylight:
    def __init__(self, sun_strength: float, albedo: np.ndarray) -> None:
        self.sun_strength, self._albedo = sun_strength, albedo
        self._renewed_s = -math.inf

    def earthshine(self, truth: Any) -> tuple[np.ndarray, np.ndarray]:
        """As `cells`, for that moment."""
        if truth.t_s - self._renewed_s >= _RENEW_S:
            sun = np.array(rotated(truth.quaternion, truth.sun))
            self._renewed_s, self._cells = truth.t_s, self.cells(np.array(truth.position_km), sun, truth.t_s)
        return self._cells

    def cells(self, position_km: np.ndarray, sun: np.ndarray, t_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The Earth's disc in cells of equal solid angle: the direction of each in GCRS, and its light in Suns."""
        distance = math.hypot(*position_km) / EARTH_RADIUS_KM
        up = position_km / (distance * EARTH_RADIUS_KM)
        first = erfa.pxp(up, _AXES[np.abs(up).argmin()])
        first /= math.hypot(*first)
        depth = 1 - math.sqrt(max(1 - distance**-2, 0.0))  # the disc's solid angle over 2 pi
        cosine = 1 - depth * (_RING + 0.5) / _RINGS
        sine = np.sqrt(1 - cosine**2)
        local = np.array([sine * _COS_AZIMUTH, sine * _SIN_AZIMUTH, -cosine]).T
        directions = local @ np.array([first, erfa.pxp(up, first), up])
        reach = distance * cosine - np.sqrt(np.maximum(1 - (distance * sine) ** 2, 0.0))
        ground = distance * up + reach[:, None] * directions

        rows, columns = self._albedo.shape
        turns = (np.arctan2(ground[:, 1], ground[:, 0]) - EARTH_RATE_RAD_S * t_s) / math.tau
        row = np.minimum(((ground[:, 2] + 1) / 2 * rows).astype(int), rows - 1)
        albedo = self._albedo[row, np.floor(turns * columns).astype(int) % columns]
        radiance = albedo * np.maximum(ground @ sun, 0.0) * (self.sun_strength / math.pi)
        return directions, radiance * (math.tau * depth / len(_RING))
