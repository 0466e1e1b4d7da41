"""Gives an `Sgp4` the terms that depend on its elements alone. This code is in RAM only while it runs."""

from math import cos, pi, sin, sqrt

from adcs import Any
from adcs.models.angles import RAD_PER_MICRODEG
from adcs.models.sgp4 import J2, J3_OVER_J2, KE, RADIUS_KM

_J4 = -1.65597e-6
_NANODEG_DAY_PER_RAD_MIN = 1440 * 180e9 / pi


def prepare(orbit: Any, elements: dict[str, int]) -> None:
    mean_motion_e8 = elements["mean_motion_e8"]
    e = elements["eccentricity_e7"] * 1e-7
    if mean_motion_e8 <= 640_000_000:
        raise ValueError("the period must be under 225 minutes")
    if not 0 <= e < 0.9:
        raise ValueError("the eccentricity must be from 0 to under 0.9")
    if not abs(elements["bstar"]) <= 10:
        raise ValueError("bstar must be between -10 and 10")
    orbit.elements = elements
    orbit.e = e
    orbit.inclination = elements["inclination_e6"] * RAD_PER_MICRODEG
    orbit.cos_i = cos_i = cos(orbit.inclination)
    orbit.sin_i = sin(orbit.inclination)
    theta2 = cos_i * cos_i
    beta2 = 1.0 - e * e
    beta = sqrt(beta2)

    kozai_n = mean_motion_e8 * (2e-8 * pi / 1440)
    a = (KE / kozai_n) ** (2 / 3)
    oblateness = 0.75 * J2 * (3.0 * theta2 - 1.0) / (beta * beta2)
    delta = oblateness / (a * a)
    a *= 1.0 - delta * (1 / 3 + delta * (1.0 + 134 / 81 * delta))
    delta = oblateness / (a * a)
    orbit.n = n = kozai_n / (1.0 + delta)
    orbit.a = a = (KE / n) ** (2 / 3)
    if a * (1.0 - e) < 1.0:
        raise ValueError("the perigee is inside the Earth")

    p2 = (a * beta2) ** 2
    j2 = 1.5 * J2 * n / p2
    j2_squared = 0.5 * j2 * J2 / p2
    j4 = -0.46875 * _J4 * n / (p2 * p2)
    anomaly_rate = -n * delta + beta * (
        0.5 * j2 * (3.0 * theta2 - 1.0) + 0.0625 * j2_squared * (13.0 + theta2 * (137.0 * theta2 - 78.0))
    )
    perigee_rate = (
        0.5 * j2 * (5.0 * theta2 - 1.0)
        + 0.0625 * j2_squared * (7.0 + theta2 * (395.0 * theta2 - 114.0))
        + j4 * (3.0 + theta2 * (49.0 * theta2 - 36.0))
    )
    node_rate = cos_i * (0.5 * j2_squared * (4.0 - 19.0 * theta2) + 2.0 * j4 * (3.0 - 7.0 * theta2) - j2)
    orbit.anomaly_rate = mean_motion_e8 * 3600 + int(anomaly_rate * _NANODEG_DAY_PER_RAD_MIN)
    orbit.perigee_rate = int(perigee_rate * _NANODEG_DAY_PER_RAD_MIN)
    orbit.node_rate = int(node_rate * _NANODEG_DAY_PER_RAD_MIN)
    orbit.node_drag = -3.5 * beta2 * j2 * cos_i
    # sin i / (1 + cos i) is nearly 0 / 0 in a retrograde orbit; the supplement keeps its digits.
    supplement = (180_000_000 - elements["inclination_e6"]) * RAD_PER_MICRODEG
    tan_half_i = sin(supplement) / max(2.0 * sin(0.5 * supplement) ** 2, 1.5e-12)
    orbit.long_period = -0.25 * J3_OVER_J2 * tan_half_i * (3.0 + 5.0 * cos_i)
    _prepare_drag(orbit, elements["bstar"], theta2, beta2)


def _prepare_drag(orbit: Any, bstar: float, theta2: float, beta2: float) -> None:
    a, e, n = orbit.a, orbit.e, orbit.n
    perigee_km = (a * (1.0 - e) - 1.0) * RADIUS_KM
    s_km = min(78.0, max(20.0, perigee_km - 78.0))
    s = 1.0 + s_km / RADIUS_KM
    xi = 1.0 / (a - s)
    orbit.eta = eta = a * e * xi
    eta2, e_eta = eta * eta, e * eta
    psi2 = abs(1.0 - eta2)
    density = bstar * ((120.0 - s_km) / RADIUS_KM * xi) ** 4
    drag = density / psi2**3.5
    j2 = J2 * xi / psi2
    tilt = 3.0 * theta2 - 1.0
    perigee = orbit.elements["arg_perigee_e6"] * RAD_PER_MICRODEG
    anomaly = orbit.elements["mean_anomaly_e6"] * RAD_PER_MICRODEG

    c1 = a * (1.0 + 1.5 * eta2 + e_eta * (4.0 + eta2)) + 0.375 * j2 * tilt * (8.0 + 3.0 * eta2 * (8.0 + eta2))
    orbit.c1 = drag * n * c1
    c4 = 0.75 * (1.0 - theta2) * (2.0 * eta2 - e_eta * (1.0 + eta2)) * cos(2.0 * perigee)
    c4 -= 3.0 * tilt * (1.0 - 2.0 * e_eta + eta2 * (1.5 - 0.5 * e_eta))
    c4 = eta * (2.0 + 0.5 * eta2) + e * (0.5 + 2.0 * eta2) - j2 / a * c4
    orbit.c4 = 2.0 * n * drag * a * beta2 * c4

    orbit.c5 = orbit.perigee_drag = orbit.anomaly_drag = 0.0
    orbit.axis_series = orbit.longitude_series = (0.0, 0.0, 0.0)
    orbit.sin_anomaly = sin(anomaly)
    orbit.start_cube = (1.0 + eta * cos(anomaly)) ** 3
    if perigee_km < 220.0:  # SGP4 drops the higher drag terms here.
        return
    orbit.c5 = 2.0 * drag * a * beta2 * (1.0 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
    if orbit.elements["eccentricity_e7"] > 1000:
        orbit.perigee_drag = -2.0 * density * xi * J3_OVER_J2 * n * orbit.sin_i / e * cos(perigee)
        orbit.anomaly_drag = -2 / 3 * density / e_eta
    d2 = 4.0 * a * xi
    d3 = d2 * xi * (17.0 * a + s) / 3.0
    d4 = d2 * xi * a * xi * (221.0 * a + 31.0 * s) / 6.0
    orbit.axis_series = (d2, d3, d4)
    orbit.longitude_series = (
        d2 + 2.0,
        0.75 * d3 + 3.0 * d2 + 2.5,
        0.6 * d4 + 2.4 * d3 + 1.2 * d2 * d2 + 6.0 * d2 + 3.0,
    )
