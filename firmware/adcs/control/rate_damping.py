"""Cross-product damping of the estimated body rate."""

from adcs.control.cross_product import dipole_against
from adcs.maths import ZERO, apply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

_DAMPING_PER_S = 0.01


class Law:
    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self._inertia = craft.inertia

    def update(self, state: "State") -> "tuple[Vector, Vector]":
        return ZERO, dipole_against(apply(self._inertia, state.rate_rad_s), state.field_T, _DAMPING_PER_S)
