"""Damps the gyro's rate: m = k (w x b) / |B|. Unlike B-dot, it does not leave the body turning with the field.

Without a gyro that it can believe, it is the orbit_gain law, whose k it shares.
"""

from math import radians

from adcs.control.cross_product import dipole_against
from adcs.control.orbit_gain import gain_N_m_s, rate_across_field_rad_s
from adcs.maths import ZERO, dot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

_PLAIN_TURN_RAD_S = radians(0.5)  # well above the field's own turning
_LEAST_AGREEMENT = 0.5  # share of such a turn that the gyro must report too


class Law:
    needs_rate = False
    sensors = ("gyro",)

    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self._inertia = craft.smallest_inertia

    def update(self, state: "State") -> "tuple[Vector, Vector]":
        rate = seen = rate_across_field_rad_s(state)
        gyro = state.gyro_rad_s
        if gyro and "gyro" not in state.lost:
            # No filter may be running to find out a reversed gyro, which would spin the body up.
            squared = dot(seen, seen)
            if squared < _PLAIN_TURN_RAD_S * _PLAIN_TURN_RAD_S or dot(gyro, seen) > _LEAST_AGREEMENT * squared:
                rate = gyro
        return ZERO, dipole_against(rate, state.field_T, gain_N_m_s(state, self._inertia))
