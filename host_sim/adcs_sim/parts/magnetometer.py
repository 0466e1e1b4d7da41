"""What every magnetometer senses: the field at the sensor, with the scenario's errors and faults."""

import math

import numpy as np

from adcs_sim.parts.base import Part, Site, Vector, normal_values, transform

_SPIKE_UT = 300.0
_EXTRAPOLATE_US = 10_000
NEVER = math.inf


class Magnetometer(Part):
    """A subclass supplies the protocol. To start a measurement it calls `begin`, and `axis_uT` for each axis."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        spec, rng = self.spec, self.rng
        residual = np.eye(3) + rng.normal(0.0, spec.scale_error_percent / 100, (3, 3))
        response = residual @ np.linalg.inv(spec.matrix)
        self._ambient_response = (response * 1e6).tolist()
        self._coil_response = (response @ spec.coupling_uT_per_A_m2()).tolist()
        self._offset_uT = (rng.normal(0.0, spec.offset_error_uT, 3) - response @ spec.offset_uT).tolist()
        self._drift_uT_K = rng.spawn(1)[0].normal(0.0, spec.offset_drift_uT_K, 3).tolist()
        self._noise = normal_values(rng)
        self._looked_us = -_EXTRAPOLATE_US - 1
        self._ambient_uT: Vector = (0.0, 0.0, 0.0)
        self._ambient_uT_us: Vector = (0.0, 0.0, 0.0)
        self._warming_K = 0.0
        self._deployed_offset_uT: Vector = (0.0, 0.0, 0.0)
        self._last_uT = [0.0, 0.0, 0.0]
        self.ready_us: float = NEVER
        self.power_up()

    def begin(self, duration_us: int) -> None:
        self.ready_us = self.world.now_us + duration_us
        self.world.sampled(duration_us)

    def ready(self) -> int:
        return int(self.world.now_us >= self.ready_us and not self.dead)

    def axis_uT(self, axis: int, after_us: int = 0, noise_factor: float = 1.0) -> float:
        """What one axis reads, `after_us` from now."""
        elapsed_us = self.world.now_us - self._looked_us
        if elapsed_us > _EXTRAPOLATE_US:
            self._look()
            elapsed_us = 0
        reading_uT = self._ambient_uT[axis] + self._ambient_uT_us[axis] * (elapsed_us + after_us)
        uT_per_A_m2 = self._coil_response[axis]
        for coil_axis, coils in enumerate(self.world.coils):
            for coil in coils:
                reading_uT += uT_per_A_m2[coil_axis] * coil.magnetised_A_m2()
        reading_uT += self._offset_uT[axis] + self._drift_uT_K[axis] * self._warming_K + self._deployed_offset_uT[axis]
        reading_uT += next(self._noise) * self.spec.noise_uT * noise_factor
        if self.stuck:
            reading_uT = self._last_uT[axis]
        self._last_uT[axis] = reading_uT
        if self.spike_due and self.take_spike():
            reading_uT += self.rng.uniform(-_SPIKE_UT, _SPIKE_UT) / 2 + self.rng.choice((-_SPIKE_UT, _SPIKE_UT))
        return reading_uT * self.gain

    def _look(self) -> None:
        """The axes are measured milliseconds apart: the body's turn carries one look at truth across them."""
        truth = self.world.plant_now().truth()
        x, y, z = truth.field_T
        p, q, r = truth.rate_rad_s
        self._looked_us, self._warming_K = self.world.now_us, truth.warming_K
        self._deployed_offset_uT = truth.deployed_offset_uT
        self._ambient_uT = transform(self._ambient_response, (x, y, z))
        turning = ((y * r - z * q) * 1e-6, (z * p - x * r) * 1e-6, (x * q - y * p) * 1e-6)
        self._ambient_uT_us = transform(self._ambient_response, turning)
