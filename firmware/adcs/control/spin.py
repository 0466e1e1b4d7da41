"""Y-spin about any body axis: B-dot along the axis damps the other two rates, and the coils across it hold the spin."""

from math import radians

from adcs.control import bdot
from adcs.control.cross_product import dipole_against
from adcs.maths import ZERO, add_scaled, apply, clamp, dot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

_SPIN_GAIN_PER_S = 0.01


class Law:
    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self._axis = params.spin_axis
        self._rate_rad_s = radians(params.spin_rate_deg_s)
        self._inertia = dot(self._axis, apply(craft.inertia, self._axis))
        self._bdot_gain = bdot.gain(params, True)
        self._largest_dipole = craft.dipole_A_m2

    def update(self, state: "State") -> "tuple[Vector, Vector]":
        axis = self._axis
        # Damping turns the spin towards the orbit normal, about which the orbit frame itself turns.
        wanted = self._rate_rad_s + (state.orbit_rate_rad_s if self._rate_rad_s > 0 else -state.orbit_rate_rad_s)
        excess = self._inertia * (dot(state.rate_rad_s, axis) - wanted)
        spin = dipole_against(axis, state.field_T, _SPIN_GAIN_PER_S * excess)
        damping = clamp(-self._bdot_gain * dot(state.field_rate_T_s, axis), self._largest_dipole)
        return ZERO, add_scaled(spin, axis, damping)
