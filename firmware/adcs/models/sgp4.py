"""Near-Earth SGP4 with WGS-72 constants (Hoots and Roehrich 1980; Vallado and others 2006), in 32-bit floats.

Short names are the report's symbols; lengths are Earth radii and times minutes. Two things are arranged differently.
Steady rates are integers (see angles.py), so floats only ever hold small corrections to the given mean motion.
The drag series runs in C1 t, since the powers of C1 alone underflow.
"""

from math import atan2, cos, pi, sin, sqrt

from adcs.models.angles import RAD_PER_MICRODEG, angle_rad

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.maths import Vector

_RADIUS_KM = 6378.135
_KE = 0.07436691613
_J2 = 0.001082616
_J3_OVER_J2 = -0.00234506972
_J4 = -1.65597e-6
_NANODEG_DAY_PER_RAD_MIN = 1440 * 180e9 / pi
_DECAYED = "the orbit has decayed"


class Sgp4:
    """One set of elements, as the set_orbit telecommand gives them."""

    def __init__(self, elements: "dict[str, Any]") -> None:
        mean_motion_e8 = elements["mean_motion_e8"]
        e = elements["eccentricity_e7"] * 1e-7
        if mean_motion_e8 <= 640_000_000:
            raise ValueError("the period must be under 225 minutes")
        if not 0 <= e < 0.9:
            raise ValueError("the eccentricity must be from 0 to under 0.9")
        if not abs(elements["bstar"]) <= 10:
            raise ValueError("bstar must be between -10 and 10")
        self._elements = elements
        self._e = e
        self._inclination = elements["inclination_e6"] * RAD_PER_MICRODEG
        self._cos_i = cos_i = cos(self._inclination)
        self._sin_i = sin(self._inclination)
        theta2 = cos_i * cos_i
        beta2 = 1.0 - e * e
        beta = sqrt(beta2)

        kozai_n = mean_motion_e8 * (2e-8 * pi / 1440)
        a = (_KE / kozai_n) ** (2 / 3)
        oblateness = 0.75 * _J2 * (3.0 * theta2 - 1.0) / (beta * beta2)
        delta = oblateness / (a * a)
        a *= 1.0 - delta * (1 / 3 + delta * (1.0 + 134 / 81 * delta))
        delta = oblateness / (a * a)
        self._n = n = kozai_n / (1.0 + delta)
        self._a = a = (_KE / n) ** (2 / 3)
        if a * (1.0 - e) < 1.0:
            raise ValueError("the perigee is inside the Earth")

        p2 = (a * beta2) ** 2
        j2 = 1.5 * _J2 * n / p2
        j2_squared = 0.5 * j2 * _J2 / p2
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
        self._anomaly_rate = mean_motion_e8 * 3600 + int(anomaly_rate * _NANODEG_DAY_PER_RAD_MIN)
        self._perigee_rate = int(perigee_rate * _NANODEG_DAY_PER_RAD_MIN)
        self._node_rate = int(node_rate * _NANODEG_DAY_PER_RAD_MIN)
        self._node_drag = -3.5 * beta2 * j2 * cos_i
        # sin i / (1 + cos i) is nearly 0 / 0 in a retrograde orbit; the supplement keeps its digits.
        supplement = (180_000_000 - elements["inclination_e6"]) * RAD_PER_MICRODEG
        tan_half_i = sin(supplement) / max(2.0 * sin(0.5 * supplement) ** 2, 1.5e-12)
        self._long_period = -0.25 * _J3_OVER_J2 * tan_half_i * (3.0 + 5.0 * cos_i)
        self._prepare_drag(elements["bstar"], theta2, beta2)

    def _prepare_drag(self, bstar: float, theta2: float, beta2: float) -> None:
        a, e, n = self._a, self._e, self._n
        perigee_km = (a * (1.0 - e) - 1.0) * _RADIUS_KM
        s_km = min(78.0, max(20.0, perigee_km - 78.0))
        s = 1.0 + s_km / _RADIUS_KM
        xi = 1.0 / (a - s)
        self._eta = eta = a * e * xi
        eta2, e_eta = eta * eta, e * eta
        psi2 = abs(1.0 - eta2)
        density = bstar * ((120.0 - s_km) / _RADIUS_KM * xi) ** 4
        drag = density / psi2**3.5
        j2 = _J2 * xi / psi2
        tilt = 3.0 * theta2 - 1.0
        perigee = self._elements["arg_perigee_e6"] * RAD_PER_MICRODEG
        anomaly = self._elements["mean_anomaly_e6"] * RAD_PER_MICRODEG

        c1 = a * (1.0 + 1.5 * eta2 + e_eta * (4.0 + eta2)) + 0.375 * j2 * tilt * (8.0 + 3.0 * eta2 * (8.0 + eta2))
        self._c1 = drag * n * c1
        c4 = 0.75 * (1.0 - theta2) * (2.0 * eta2 - e_eta * (1.0 + eta2)) * cos(2.0 * perigee)
        c4 -= 3.0 * tilt * (1.0 - 2.0 * e_eta + eta2 * (1.5 - 0.5 * e_eta))
        c4 = eta * (2.0 + 0.5 * eta2) + e * (0.5 + 2.0 * eta2) - j2 / a * c4
        self._c4 = 2.0 * n * drag * a * beta2 * c4

        self._c5 = self._perigee_drag = self._anomaly_drag = 0.0
        self._axis_series = self._longitude_series = (0.0, 0.0, 0.0)
        self._sin_anomaly = sin(anomaly)
        self._start_cube = (1.0 + eta * cos(anomaly)) ** 3
        if perigee_km < 220.0:  # SGP4 drops the higher drag terms here.
            return
        self._c5 = 2.0 * drag * a * beta2 * (1.0 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
        if self._elements["eccentricity_e7"] > 1000:
            self._perigee_drag = -2.0 * density * xi * _J3_OVER_J2 * n * self._sin_i / e * cos(perigee)
            self._anomaly_drag = -2 / 3 * density / e_eta
        d2 = 4.0 * a * xi
        d3 = d2 * xi * (17.0 * a + s) / 3.0
        d4 = d2 * xi * a * xi * (221.0 * a + 31.0 * s) / 6.0
        self._axis_series = (d2, d3, d4)
        self._longitude_series = (
            d2 + 2.0,
            0.75 * d3 + 3.0 * d2 + 2.5,
            0.6 * d4 + 2.4 * d3 + 1.2 * d2 * d2 + 6.0 * d2 + 3.0,
        )

    def state(self, unix_s: int) -> "tuple[Vector, Vector]":
        """Position in km and velocity in km/s, in TEME. Raises ValueError once the orbit has decayed."""
        elements = self._elements
        elapsed_us = (unix_s - elements["epoch_unix_s"]) * 1_000_000 - elements["epoch_us"]
        t = elapsed_us / 60e6
        anomaly = angle_rad(elements["mean_anomaly_e6"], self._anomaly_rate, elapsed_us)
        perigee = angle_rad(elements["arg_perigee_e6"], self._perigee_rate, elapsed_us)
        node = angle_rad(elements["raan_e6"], self._node_rate, elapsed_us)

        decay = self._c1 * t
        shift = self._perigee_drag * t + self._anomaly_drag * ((1.0 + self._eta * cos(anomaly)) ** 3 - self._start_cube)
        d2, d3, d4 = self._axis_series
        shrink = 1.0 - decay * (1.0 + decay * (d2 + decay * (d3 + decay * d4)))
        e = self._e - self._c4 * t - self._c5 * (sin(anomaly + shift) - self._sin_anomaly)
        # Left to run, the series passes through zero and gives a decayed orbit back.
        if not (0.5 < shrink < 2.0 and -0.001 <= e < 0.95):
            raise ValueError(_DECAYED)
        l3, l4, l5 = self._longitude_series
        lead = self._n * t * decay * (1.5 + decay * (l3 + decay * (l4 + decay * l5)))
        node += self._node_drag * decay * t
        return self._osculate(self._a * shrink * shrink, max(e, 1e-6), perigee - shift, anomaly + perigee + lead, node)

    def _osculate(self, a: float, e: float, perigee: float, latitude: float, node: float) -> "tuple[Vector, Vector]":
        """Adds the periodic terms to mean elements; latitude is the mean argument of latitude."""
        cos_i, sin_i = self._cos_i, self._sin_i
        p = a * (1.0 - e * e)
        ax = e * cos(perigee)
        ay = e * sin(perigee) - 0.5 * _J3_OVER_J2 * sin_i / p
        latitude += self._long_period * ax / p

        e_sin = 0.0  # Kepler's equation, solved for the small difference between eccentric and mean anomaly.
        for _ in range(10):
            s, c = sin(latitude + e_sin), cos(latitude + e_sin)
            e_cos = ax * c + ay * s
            step = (ax * s - ay * c - e_sin) / (1.0 - e_cos)
            e_sin += step
            if abs(step) < 1e-6:
                break
        s, c = s + c * step, c - s * step

        beta2 = 1.0 - ax * ax - ay * ay
        beta = sqrt(beta2)
        p = a * beta2
        r = a * (1.0 - e_cos)
        k = e_sin / (1.0 + beta)
        u = atan2(s - ay - ax * k, c - ax + ay * k)
        sin_2u, cos_2u = sin(2.0 * u), cos(2.0 * u)
        j2_p = 0.5 * _J2 / p
        j2_p2 = j2_p / p
        sin2_i = sin_i * sin_i
        tilt = 2.0 - 3.0 * sin2_i
        root_a = sqrt(a)
        j2_rate = j2_p / (a * root_a)
        outward = root_a * e_sin / r - j2_rate * sin2_i * sin_2u
        forward = root_a * beta / r + j2_rate * (sin2_i * cos_2u + 1.5 * tilt)
        r = r * (1.0 - 1.5 * j2_p2 * beta * tilt) + 0.5 * j2_p * sin2_i * cos_2u
        if r < 1.0:
            raise ValueError(_DECAYED)
        u -= 0.25 * j2_p2 * (6.0 - 7.0 * sin2_i) * sin_2u
        k = 1.5 * j2_p2 * cos_i
        plane = _plane(node + k * sin_2u, self._inclination + k * sin_i * cos_2u)

        s, c = sin(u), cos(u)
        r *= _RADIUS_KM
        k = _RADIUS_KM * _KE / 60.0
        return (
            _in_plane(plane, r * c, r * s),
            _in_plane(plane, k * (outward * c - forward * s), k * (outward * s + forward * c)),
        )


def _plane(node: float, inclination: float) -> "tuple[float, float, float, float]":
    return cos(node), sin(node), cos(inclination), sin(inclination)


def _in_plane(plane: "tuple[float, float, float, float]", to_node: float, across: float) -> "Vector":
    cos_node, sin_node, cos_i, sin_i = plane
    level = across * cos_i
    return (to_node * cos_node - level * sin_node, to_node * sin_node + level * cos_node, across * sin_i)
