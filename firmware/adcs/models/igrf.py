"""The International Geomagnetic Reference Field, 14th generation, to degree 13.

The sum runs in direction cosines (Pines 1973) instead of latitude and longitude, so the poles are ordinary points.
"""

from math import sqrt

from adcs import Generator
from adcs.maths import Vector, norm
from adcs.models.igrf_coefficients import COEFFICIENTS, DEGREE, FIRST_UNIX_S, LAST_UNIX_S, MIDDLE_UNIX_S

FIELD_STEPS = DEGREE + 1
_RADIUS_KM = 6371.2
_PARTS = 1000  # Time between two epochs counts in thousandths, so coefficients blend as small ints: no garbage.
_TESLA = 1e-10 / _PARTS


def expired(unix_s: int) -> bool:
    """Whether the date is outside the years that the coefficients cover."""
    return not FIRST_UNIX_S <= unix_s <= LAST_UNIX_S


def field_in_steps(position_km: Vector, unix_s: int) -> "Generator[None, None, Vector]":
    """Returns the field in tesla at an Earth-fixed position, in those axes.

    It yields after each order, FIELD_STEPS times in all, so that the work can be spread over control cycles.
    """
    index, later = _epoch_and_share(unix_s)
    earlier = _PARTS - later
    table = COEFFICIENTS
    r = norm(position_km)
    x, y, z = position_km[0] / r, position_km[1] / r, position_km[2] / r
    ratio = _RADIUS_KM / r
    level = x * x + y * y

    # p is Schmidt's function over sin^m of the colatitude, times ratio^(n + 2), and slope is its derivative in z.
    # c + i s is (x + i y)^m, which supplies that sin^m along with the longitude.
    diagonal = ratio * ratio
    c, s, c_before, s_before = 1.0, 0.0, 0.0, 0.0
    by_x = by_y = by_z = outward = 0.0
    for m in range(DEGREE + 1):
        p, slope = diagonal, 0.0
        g_sum = h_sum = 0.0
        for n in range(m, DEGREE + 1):
            raised = p * (n + 1 + m)
            radial = raised + z * slope
            if n:
                g = table[index] * earlier + table[index + 2] * later
                term = c * g
                if m:
                    h = table[index + 1] * earlier + table[index + 3] * later
                    term += s * h
                    g_sum += p * g
                    h_sum += p * h
                index += 6
                outward += term * radial
                by_z += term * slope
            if n < DEGREE:
                k = ratio / sqrt((n + 1 - m) * (n + 1 + m))
                p, slope = (z * raised - level * slope) * k, radial * k * (n + 1 - m)
        by_x += m * (g_sum * c_before + h_sum * s_before)
        by_y += m * (h_sum * c_before - g_sum * s_before)
        c, s, c_before, s_before = c * x - s * y, s * x + c * y, c, s
        diagonal *= ratio * sqrt((2 * m + 1) / (2 * m + 2)) if m else ratio
        yield None
    return ((outward * x - by_x) * _TESLA, (outward * y - by_y) * _TESLA, (outward * z - by_z) * _TESLA)


def _epoch_and_share(unix_s: int) -> tuple[int, int]:
    """The column of the earlier of two epochs, and how far the date is towards the later.

    Outside the table the trend is followed for 15 years and then held.
    """
    if unix_s < MIDDLE_UNIX_S:
        column, start, end = 0, FIRST_UNIX_S, MIDDLE_UNIX_S
    else:
        column, start, end = 2, MIDDLE_UNIX_S, LAST_UNIX_S
    return column, min(max((unix_s - start) * _PARTS // (end - start), -3 * _PARTS), 4 * _PARTS)
