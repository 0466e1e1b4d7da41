"""Coils alone on an air bearing: they steer yaw, and damp the swing, while gravity holds the platform level."""

from adcs.control.cross_product import dipole_against
from adcs.maths import AXES, ZERO, add_scaled, apply, clamp, cross, dot, norm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.state import State

_SWING_DAMPING_PER_S = 0.06
_WEAK_LEVER = 0.1  # below this share of the leverage a coil fades out, so that it does not chatter


class Pendulum:
    def __init__(self, craft: "Craft") -> None:
        self._craft = craft

    def dipole_A_m2(self, torque_N_m: "Vector", state: "State") -> "Vector":
        field, (x, y, _) = state.field_T, state.rate_rad_s
        damping = dipole_against(apply(self._craft.inertia, (x, y, 0.0)), field, _SWING_DAMPING_PER_S)
        lever = cross(field, AXES[2])  # a dipole's torque about Z is its dot product with this
        if not any(lever):
            return ZERO
        # Every coil with any leverage works as hard as the others, which gives the most torque before one saturates.
        (x, y, z), weak = self._craft.most_dipoles_A_m2, _WEAK_LEVER * norm(lever)
        pattern = (x * clamp(lever[0] / weak, 1.0), y * clamp(lever[1] / weak, 1.0), 0.0)
        dipole = add_scaled(damping, pattern, torque_N_m[2] / dot(pattern, lever))
        return (clamp(dipole[0], x), clamp(dipole[1], y), clamp(dipole[2], z))
