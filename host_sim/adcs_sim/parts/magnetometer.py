"""The sensing coils that the RM3000 and RM3100 share: from the field at the sensor to counts."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from adcs_sim.parts import specs
from adcs_sim.parts.base import Part, Vector, World, normal_triples, transform
from adcs_sim.parts.coils import Coil

_SPIKE_UT = 300.0
_SATURATION_UT = 1100.0
_EXTRAPOLATE_US = 10_000
NEVER = math.inf


class Magnetometer(Part):
    """A subclass supplies the SPI protocol, as `transfer`."""

    def __init__(
        self,
        world: World,
        rng: np.random.Generator,
        spec: specs.Magnetometer,
        coils: Sequence[Coil],
        sampled: Callable[[int], None],
    ) -> None:
        """`sampled` is told how many microseconds each measurement, starting now, takes."""
        super().__init__(world, rng)
        residual = np.eye(3) + rng.normal(0.0, spec.scale_error_percent / 100, (3, 3))
        response = residual @ np.linalg.inv(spec.matrix)
        self._ambient_response = (response * 1e6).tolist()
        self._coil_response = (response @ spec.coupling_uT_per_A_m2()).tolist()
        self._offset_uT = (rng.normal(0.0, spec.offset_error_uT, 3) - response @ spec.offset_uT).tolist()
        self._noise_uT = spec.noise_uT * math.sqrt(200)
        self._noise = (value for triple in normal_triples(rng) for value in triple)
        self._coils = coils
        self._sampled = sampled
        self._looked_us = -_EXTRAPOLATE_US - 1
        self._ambient_uT: Vector = (0.0, 0.0, 0.0)
        self._ambient_uT_us: Vector = (0.0, 0.0, 0.0)
        self._last_uT = [0.0, 0.0, 0.0]
        self.ready_us: float = NEVER
        self.selected = False
        self._address: int | None = None  # The register that the next byte belongs to, once a command has named one.
        self.power_up()

    def set_select(self, level: int) -> None:
        self.selected = not level
        self._address = None

    def transfer(self, data: bytes) -> bytes:
        raise NotImplementedError

    def ready(self) -> int:
        return int(self.world.now_us >= self.ready_us and not self.dead)

    def measure(self, axis: int, cycle_count: int, counts_per_uT: float, after_us: int = 0) -> bytes:
        """One axis as three bytes on the wire, measured `after_us` from now."""
        elapsed_us = self.world.now_us - self._looked_us
        if elapsed_us > _EXTRAPOLATE_US:
            self._look()
            elapsed_us = 0
        x, y, z = self._coils
        a, b, c = self._coil_response[axis]
        reading_uT = (
            self._ambient_uT[axis]
            + self._ambient_uT_us[axis] * (elapsed_us + after_us)
            + (a * x.magnetised_A_m2() + b * y.magnetised_A_m2() + c * z.magnetised_A_m2())
            + self._offset_uT[axis]
            + next(self._noise) * self._noise_uT / math.sqrt(cycle_count or 1)
        )
        if self.stuck:
            reading_uT = self._last_uT[axis]
        self._last_uT[axis] = reading_uT
        if self.spike_due and self.take_spike():
            reading_uT += self.rng.uniform(-_SPIKE_UT, _SPIKE_UT) / 2 + self.rng.choice((-_SPIKE_UT, _SPIKE_UT))
        reading_uT *= self.gain
        if abs(reading_uT) > _SATURATION_UT:
            reading_uT = math.copysign(_SATURATION_UT, reading_uT)
        return (round(reading_uT * counts_per_uT) & 0xFFFFFF).to_bytes(3, "big")

    def begin(self, duration_us: int) -> None:
        self.ready_us = self.world.now_us + duration_us
        self._sampled(duration_us)

    def _look(self) -> None:
        """The axes are measured milliseconds apart: the body's turn carries one look at truth across them."""
        truth = self.world.plant_now().truth()
        x, y, z = truth.field_T
        p, q, r = truth.rate_rad_s
        self._looked_us = self.world.now_us
        self._ambient_uT = transform(self._ambient_response, (x, y, z))
        turning = ((y * r - z * q) * 1e-6, (z * p - x * r) * 1e-6, (x * q - y * p) * 1e-6)
        self._ambient_uT_us = transform(self._ambient_response, turning)
