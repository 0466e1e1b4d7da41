"""Near-Earth SGP4 with WGS-72 constants (Hoots and Roehrich 1980; Vallado and others 2006), in 32-bit floats.

Short names are the report's symbols; lengths are Earth radii and times minutes. Two things are arranged differently.
Steady rates are integers (see angles.py), so floats only ever hold small corrections to the given mean motion.
The drag series runs in C1 t, since the powers of C1 alone underflow.
"""

from math import atan2, cos, sin, sqrt

from adcs import Any
from adcs.heap import import_uncached
from adcs.maths import Vector
from adcs.models.angles import angle_rad

RADIUS_KM = 6378.135
KE = 0.07436691613
J2 = 0.001082616
J3_OVER_J2 = -0.00234506972
_DECAYED = "the orbit has decayed"


class Sgp4:
    """One set of elements, as the set_orbit telecommand gives them."""

    def __init__(self, elements: dict[str, int]) -> None:
        import_uncached("adcs.models.sgp4_terms").prepare(self, elements)

    def state(self: Any, unix_s: int) -> tuple[Vector, Vector]:
        """Position in km and velocity in km/s, in TEME. Raises ValueError once the orbit has decayed."""
        elements = self.elements
        elapsed_us = (unix_s - elements["epoch_unix_s"]) * 1_000_000 - elements["epoch_us"]
        t = elapsed_us / 60e6
        anomaly = angle_rad(elements["mean_anomaly_e6"], self.anomaly_rate, elapsed_us)
        perigee = angle_rad(elements["arg_perigee_e6"], self.perigee_rate, elapsed_us)
        node = angle_rad(elements["raan_e6"], self.node_rate, elapsed_us)

        decay = self.c1 * t
        shift = self.perigee_drag * t + self.anomaly_drag * ((1.0 + self.eta * cos(anomaly)) ** 3 - self.start_cube)
        d2, d3, d4 = self.axis_series
        shrink = 1.0 - decay * (1.0 + decay * (d2 + decay * (d3 + decay * d4)))
        e = self.e - self.c4 * t - self.c5 * (sin(anomaly + shift) - self.sin_anomaly)
        # Left to run, the series passes through zero and gives a decayed orbit back.
        if not (0.5 < shrink < 2.0 and -0.001 <= e < 0.95):
            raise ValueError(_DECAYED)
        l3, l4, l5 = self.longitude_series
        lead = self.n * t * decay * (1.5 + decay * (l3 + decay * (l4 + decay * l5)))
        node += self.node_drag * decay * t
        return self._osculate(self.a * shrink * shrink, max(e, 1e-6), perigee - shift, anomaly + perigee + lead, node)

    def _osculate(self: Any, a: float, e: float, perigee: float, latitude: float, node: float) -> tuple[Vector, Vector]:
        """Adds the periodic terms to mean elements; latitude is the mean argument of latitude."""
        cos_i, sin_i = self.cos_i, self.sin_i
        p = a * (1.0 - e * e)
        ax = e * cos(perigee)
        ay = e * sin(perigee) - 0.5 * J3_OVER_J2 * sin_i / p
        latitude += self.long_period * ax / p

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
        j2_p = 0.5 * J2 / p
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
        node, inclination = node + k * sin_2u, self.inclination + k * sin_i * cos_2u
        plane = (cos(node), sin(node), cos(inclination), sin(inclination))

        s, c = sin(u), cos(u)
        r *= RADIUS_KM
        k = RADIUS_KM * KE / 60.0
        velocity = _in_plane(plane, k * (outward * c - forward * s), k * (outward * s + forward * c))
        return _in_plane(plane, r * c, r * s), velocity


def _in_plane(plane: tuple[float, float, float, float], to_node: float, across: float) -> Vector:
    cos_node, sin_node, cos_i, sin_i = plane
    level = across * cos_i
    return (to_node * cos_node - level * sin_node, to_node * sin_node + level * cos_node, across * sin_i)
