"""Damps the gyro's rate: m = k (w x b) / |B|. Unlike B-dot, it does not leave the body turning with the field.

Without a gyro that agrees with the field, it is the orbit_gain law, whose k it shares.
"""

from math import radians

from adcs.control.cross_product import dipole_against
from adcs.control.orbit_gain import gain_N_m_s, rate_across_field_rad_s
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, dot
from adcs.params import Parameters
from adcs.state import State

_OBSERVABLE_RAD_S = radians(0.5)  # well above the field's own rotation
_LEAST_AGREEMENT = 0.5  # share of such a rate that the gyro must report too


class Law:
    needs_rate = False
    sensors = ("gyro",)

    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._inertia = craft.smallest_inertia

    def update(self, state: State) -> tuple[Vector, Vector]:
        rate = by_field = rate_across_field_rad_s(state)
        gyro = state.gyro_rad_s
        if gyro and "gyro" not in state.lost:
            # No filter may be running to detect a reversed gyro, which would spin the body up.
            squared = dot(by_field, by_field)
            if squared < _OBSERVABLE_RAD_S * _OBSERVABLE_RAD_S or dot(gyro, by_field) > _LEAST_AGREEMENT * squared:
                rate = gyro
        return ZERO, dipole_against(rate, state.field_T, gain_N_m_s(state, self._inertia))
