"""Turns a body axis along the field from the magnetometer alone (Farissi and others, 2019)."""

from adcs.control import bdot
from adcs.maths import ZERO, add_scaled, cross, scale, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State


class Law:
    needs_rate = False
    target = "field"

    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self._axis = params.field_axis
        self._damping = bdot.gain(params)
        self._stiffness = params.field_pointing_gain or craft.dipole_A_m2

    def update(self, state: "State") -> "tuple[Vector, Vector]":
        direction = unit(state.field_T)
        across = cross(direction, cross(self._axis, direction))
        return ZERO, add_scaled(scale(across, self._stiffness), state.field_rate_T_s, -self._damping)
