"""From Earth-fixed axes and from TEME to GCRS.

Both share the Earth's true pole and differ only by a turn about it, so each is `about_pole(pole(t), angle)`.
The series are the leading terms of the IAU 2006/2000A model. UT1 is taken as UTC, and polar motion as zero.
"""

from math import cos, pi, radians, sin, sqrt

from adcs.maths import Matrix, Vector
from adcs.models.angles import angle_from_j2000_rad, centuries_from_j2000

EARTH_RADIUS_KM = 6378.137
EARTH_RATE_RAD_S = 7.292115e-5
_ECCENTRICITY_SQUARED = 6.69438e-3
_ARCSEC = pi / 648000


def pole(unix_s: int) -> tuple[float, float]:
    """X and Y of the Earth's axis in GCRS: precession, and the 18.6-year and half-year nutations."""
    t = centuries_from_j2000(unix_s)
    moon_node = 2.182439 - 33.757046 * t
    twice_sun = 3.506941 + 1256.66393 * t
    x = (2004.1919 - 0.4298 * t) * t - 6.8443 * sin(moon_node) - 0.5239 * sin(twice_sun)
    y = -22.4073 * t * t + 9.2052 * cos(moon_node) + 0.5730 * cos(twice_sun)
    return x * _ARCSEC, y * _ARCSEC


def earth_angle_rad(unix_s: int) -> float:
    """The Earth rotation angle, which turns Earth-fixed axes about the pole."""
    return angle_from_j2000_rad(280_460_618, 360_985_612_288, unix_s)


def teme_angle_rad(unix_s: int) -> float:
    """The turn of TEME about the pole: Earth rotation angle less the 1982 mean sidereal time that defines TEME."""
    t = centuries_from_j2000(unix_s)
    return -(4612.4363 + 1.3966 * t) * t * _ARCSEC


def about_pole(pole_xy: tuple[float, float], angle_rad: float) -> Matrix:
    """The matrix into GCRS from axes whose Z is the pole and whose X is turned east by the angle."""
    x, y = pole_xy
    c, s = cos(angle_rad), sin(angle_rad)
    x_drop, y_drop = x * c + y * s, y * c - x * s
    half_x, half_y = 0.5 * x, 0.5 * y
    return (
        (c - half_x * x_drop, -s - half_x * y_drop, x),
        (s - half_y * x_drop, c - half_y * y_drop, y),
        (-x_drop, -y_drop, 1.0 - half_x * x - half_y * y),
    )


def earth_fixed_km(lat_deg: float, lon_deg: float, alt_km: float) -> Vector:
    """A place given on the WGS-84 ellipsoid."""
    lat, lon = radians(lat_deg), radians(lon_deg)
    s = sin(lat)
    normal_km = EARTH_RADIUS_KM / sqrt(1.0 - _ECCENTRICITY_SQUARED * s * s)
    from_axis_km = (normal_km + alt_km) * cos(lat)
    return (from_axis_km * cos(lon), from_axis_km * sin(lon), (normal_km * (1.0 - _ECCENTRICITY_SQUARED) + alt_km) * s)
