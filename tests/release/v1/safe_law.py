"""An example of a new law: full drive against a fast-changing field, easing off as the tumble dies."""

from adcs.maths import ZERO, norm, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

_HALF_DRIVE_T_S = 0.3e-6  # the field's rate of change at about 0.5°/s


class Law:
    needs_rate = False  # the magnetometer is enough, so it need not wait for the rate filter

    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self._dipole_A_m2 = craft.dipole_A_m2

    def update(self, state: "State") -> "tuple[Vector, Vector]":
        """No torque from the wheels, and a dipole in A m²."""
        change = state.field_rate_T_s
        return ZERO, scale(change, -self._dipole_A_m2 / (norm(change) + _HALF_DRIVE_T_S))
