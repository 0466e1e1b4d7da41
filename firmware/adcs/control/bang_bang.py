"""B-dot at full drive: each coil opposes the sign of the field's rate along it. Quick, and costly in power."""

from math import copysign, radians

from adcs.craft import Craft
from adcs.maths import ZERO, Vector, norm
from adcs.params import Parameters
from adcs.state import State

_DEAD_BAND_RAD_S = radians(0.15)  # the field turns about this fast by itself, so a slower rate is no tumble


class Law:
    needs_rate = False

    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._full_A_m2 = [abs(dipole) * params.drive_percent / 100 for dipole in craft.coil_dipoles_A_m2]

    def update(self, state: State) -> tuple[Vector, Vector]:
        least_T_s = _DEAD_BAND_RAD_S * norm(state.field_T)
        x, y, z = (
            copysign(full, -rate) if abs(rate) > least_T_s else 0.0
            for full, rate in zip(self._full_A_m2, state.field_rate_T_s)
        )
        return ZERO, (x, y, z)
