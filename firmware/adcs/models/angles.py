"""Angles that grow with time, carried in integers until their whole turns are gone.

After a week a mean anomaly is 700 rad, which a 32-bit float holds to 0.4 km along the orbit.
"""

from math import pi

J2000_UNIX_S = 946_728_000
RAD_PER_MICRODEG = pi / 180e6


def angle_rad(start_microdeg: int, rate_nanodeg_day: int, elapsed_us: int) -> float:
    """start + rate x elapsed, between -pi and pi."""
    microdeg = start_microdeg + rate_nanodeg_day * elapsed_us // 86_400_000_000_000
    return ((microdeg + 180_000_000) % 360_000_000 - 180_000_000) * RAD_PER_MICRODEG


def angle_from_j2000_rad(start_microdeg: int, rate_nanodeg_day: int, unix_s: int) -> float:
    return angle_rad(start_microdeg, rate_nanodeg_day, (unix_s - J2000_UNIX_S) * 1_000_000)


def centuries_from_j2000(unix_s: int) -> float:
    """Good to a minute or so, which is enough for precession and the like."""
    return (unix_s - J2000_UNIX_S) / 3155760000.0
