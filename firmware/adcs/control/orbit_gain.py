"""B-dot on the field's direction, with the gain rule from orbit and inertia in Mohsen and others (2023).

The torque is -k times the body rate across the field, however strong the field is, with k = 2 n (1 + sin i) J_min.
"""

from math import sin

from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, cross, dot, scale
from adcs.params import Parameters
from adcs.state import State

_LOW_POLAR_ORBIT = (1.1e-3, 1.57)  # rate in rad/s and inclination in rad, assumed until an orbit is known


def gain_N_m_s(state: State, smallest_inertia_kg_m2: float) -> float:
    known = (state.orbit_rate_rad_s, state.orbit_inclination_rad)
    rate_rad_s, inclination_rad = known if state.orbit_rate_rad_s else _LOW_POLAR_ORBIT
    return 2 * rate_rad_s * (1 + sin(inclination_rad)) * smallest_inertia_kg_m2


def rate_across_field_rad_s(state: State) -> Vector:
    """The part of the body rate that the magnetometer can see, less the field's own turning."""
    field = state.field_T
    return scale(cross(state.field_rate_T_s, field), 1 / dot(field, field))


class Law:
    needs_rate = False

    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._inertia = craft.smallest_inertia

    def update(self, state: State) -> tuple[Vector, Vector]:
        return ZERO, dipole_against(rate_across_field_rad_s(state), state.field_T, gain_N_m_s(state, self._inertia))
