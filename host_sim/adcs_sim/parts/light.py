"""What every light sensor senses: the Sun and the sunlit Earth, with the scenario's errors and faults."""

import math

import numpy as np
from numba import njit

from adcs_sim.parts.base import Part, Site, Vector, normal_values, true_mounting
from adcs_sim.truth.daylight import rotated

SUN_LX = 136_000


@njit(cache=True)
def _response(cosine: float, exponent: float, edge_rad: float) -> float:
    """A power of the cosine. Beyond the edge of the field of view it falls short of that, to nothing at 90 degrees."""
    if cosine <= 0:
        return 0.0
    response = cosine if exponent == 1 else cosine**exponent
    if cosine < math.cos(edge_rad):
        response *= 1 - ((math.acos(cosine) - edge_rad) / (math.pi / 2 - edge_rad + 1e-9)) ** 2
    return response


@njit(cache=True)
def earth_light(cells: np.ndarray, light: np.ndarray, normal: Vector, exponent: float, edge_rad: float) -> float:
    """What a sensor gathers from the Earth's `cells`. They and its normal are in GCRS."""
    a, b, c = normal
    total = 0.0
    for i in range(len(light)):
        total += light[i] * _response(cells[i, 0] * a + cells[i, 1] * b + cells[i, 2] * c, exponent, edge_rad)
    return total


class LightSensor(Part):
    """A subclass supplies the protocol, and calls `reading`."""

    exponent = 1.0  # of the cosine

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        spec, rng = self.spec, self.rng
        error = true_mounting((1.0, 0.0, 0.0, 0.0), spec.misalignment_deg, rng)
        self._normal = tuple(error.apply(spec.normals[site.number]).tolist())
        self._sensitivity = rng.normal(1.0, spec.gain_error_percent / 100)
        self._edge_rad = math.radians(spec.field_of_view_deg / 2)
        self._curve = None if spec.curve == (1, 0, 0, 0) else spec.curve_table()[::-1]
        self._noise = normal_values(rng)
        self._last = 0.0
        self.power_up()

    def reading(self) -> float:
        """As a share of what a nominal, linear part gives in full Sun."""
        if self.spike_due and self.take_spike():
            return self.rng.uniform(0.0, 1.5)
        if not self.stuck:
            plant, spec = self.world.plant_now(), self.spec
            truth, daylight, (a, b, c) = plant.truth(), plant.daylight, self._normal
            cells, shine = daylight.earthshine(truth)
            light = earth_light(cells, shine, rotated(truth.quaternion, self._normal), self.exponent, self._edge_rad)
            if not truth.eclipse:
                x, y, z = truth.sun
                light += daylight.sun_strength * _response(a * x + b * y + c * z, self.exponent, self._edge_rad)
            light *= self._sensitivity * (1 + spec.gain_drift_percent_K / 100 * truth.warming_K)
            light += next(self._noise) * spec.noise_percent / 100
            self._last = float(np.interp(light, *self._curve)) if self._curve else light
        return max(self._last * self.gain, 0.0)
