"""What PNI's RM3000 and RM3100 share: the select line, and from the field to counts."""

import math

from adcs_sim.parts.magnetometer import Magnetometer

_SATURATION_UT = 1100.0
_USUAL_CYCLE_COUNT = 200  # at which the scenario gives the noise


class PNI(Magnetometer):
    """A subclass supplies the SPI protocol, as `transfer`."""

    _address: int | None = None  # The register that the next byte belongs to, once a command has named one.

    def set_select(self, level: int) -> None:
        self._address = None

    def measure(self, axis: int, cycle_count: int, counts_per_uT: float, after_us: int = 0) -> bytes:
        """One axis as three bytes on the wire, measured `after_us` from now."""
        reading_uT = self.axis_uT(axis, after_us, math.sqrt(_USUAL_CYCLE_COUNT / (cycle_count or 1)))
        if abs(reading_uT) > _SATURATION_UT:
            reading_uT = math.copysign(_SATURATION_UT, reading_uT)
        return (round(reading_uT * counts_per_uT) & 0xFFFFFF).to_bytes(3, "big")
