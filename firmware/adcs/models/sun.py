"""Where the Sun is, and whether the Earth hides it."""

from math import cos, sin

from adcs.maths import Vector, dot
from adcs.models.angles import angle_from_j2000_rad, centuries_from_j2000
from adcs.models.frames import EARTH_RADIUS_KM

_COS_OBLIQUITY = 0.91748214
_SIN_OBLIQUITY = 0.39777697


def sun_direction(unix_s: int) -> Vector:
    """Unit vector from the Earth to the apparent Sun, in GCRS.

    A Kepler orbit whose longitude counts from the J2000 equinox, so it needs no precession.
    """
    t = centuries_from_j2000(unix_s)
    anomaly = angle_from_j2000_rad(357_529_900, 985_600_282, unix_s)
    longitude = angle_from_j2000_rad(280_459_600, 985_609_113, unix_s)
    longitude += (0.0334161 - 8.4e-5 * t) * sin(anomaly) + 3.489e-4 * sin(2.0 * anomaly)
    c, s = cos(longitude), sin(longitude)
    latitude = -2.28e-4 * t * (s + 0.09 * c)  # The ecliptic itself tilts by 47 arcsec a century.
    return (c, s * _COS_OBLIQUITY - latitude * _SIN_OBLIQUITY, s * _SIN_OBLIQUITY + latitude * _COS_OBLIQUITY)


def in_eclipse(position_km: Vector, sun: Vector) -> bool:
    """Whether a spherical Earth hides the Sun's centre."""
    sunward_km = dot(position_km, sun)
    return sunward_km < 0 and dot(position_km, position_km) - sunward_km * sunward_km < EARTH_RADIUS_KM**2
