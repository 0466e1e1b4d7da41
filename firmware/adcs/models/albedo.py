"""The light that a uniform, diffusely reflecting Earth sends to the spacecraft."""

from math import cos, pi, sin, sqrt

from ulab import numpy as np

from adcs.maths import Vector, cross, norm, perpendicular, scale, unit

_EARTH_RADIUS_KM = 6378.137
_RINGS, _SPOKES = 3, 6
_RENEW_KM = 20.0  # of altitude, which changes the light by under 1 %


class Earthshine:
    def __init__(self) -> None:
        self._radius_km = 0.0

    def cells(self, position_km: Vector, sun: Vector) -> tuple["np.ndarray", "np.ndarray"]:
        """The Earth's disc in cells of equal solid angle: the direction of each, and its light at an albedo of 1."""
        radius_km = norm(position_km)
        if abs(radius_km - self._radius_km) > _RENEW_KM:
            self._divide_disc(radius_km)
        up = scale(position_km, 1 / radius_km)
        side = cross(up, sun)
        side = unit(side) if norm(side) > 1e-3 else perpendicular(up)
        frame = np.array((cross(side, up), side, up))
        lit = np.maximum(np.dot(self._ground, np.dot(frame, np.array(sun))), 0.0)
        return np.dot(self._directions, frame), lit * self._cell_share

    def _divide_disc(self, radius_km: float) -> None:
        distance, directions, ground = max(radius_km / _EARTH_RADIUS_KM, 1.0), [], []
        depth = 1 - sqrt(1 - distance**-2)  # the disc's solid angle over 2 pi
        for ring in range(_RINGS):
            cosine = 1 - depth * (ring + 0.5) / _RINGS
            sine = sqrt(1 - cosine * cosine)
            reach = distance * cosine - sqrt(1 - (distance * sine) ** 2)
            for spoke in range(_SPOKES):
                azimuth = 2 * pi * (spoke + 0.5 * ring) / _SPOKES
                x, y = sine * cos(azimuth), sine * sin(azimuth)
                directions.append((x, y, -cosine))
                ground.append((reach * x, reach * y, distance - reach * cosine))
        self._radius_km, self._directions, self._ground = radius_km, np.array(directions), np.array(ground)
        self._cell_share = 2 * depth / len(ground)  # its solid angle over pi
