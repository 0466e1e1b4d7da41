"""Shares a wanted body torque between the wheels that work and the coils, and unloads the wheels."""

from adcs.control.cross_product import dipole_against
from adcs.maths import ZERO, add_scaled, clamp, cross, dot, limit, norm, sub

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

_UNLOADING_PER_S = 0.004
_SINGULAR = 0.02  # squared sine of the angle to a singular field direction, within which the demand fades


class Allocation:
    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self._craft = craft
        self._unload_above_N_m_s = params.unload_above_percent / 100 * craft.wheel_momentum_N_m_s
        self._unloading = False

    def share(self, torque_N_m: "Vector", state: "State") -> "tuple[Vector, Vector]":
        """(torque from the wheels, dipole) that together give `torque_N_m`, as far as the field allows."""
        craft, field = self._craft, state.field_T
        wheelless = craft.wheelless_axes
        if not wheelless:
            if not self._should_unload(state):
                return torque_N_m, ZERO
            dipole = dipole_against(state.wheel_momentum_N_m_s, field, _UNLOADING_PER_S)
        elif len(wheelless) == 1:
            dipole = self._one_axis_by_coil(wheelless[0], torque_N_m, state)
        else:
            dipole = dipole_against(torque_N_m, field, -1.0)
        dipole = limit(dipole, craft.dipole_A_m2)
        return sub(torque_N_m, cross(dipole, field)), dipole

    def _should_unload(self, state: "State") -> bool:
        """Coil pulses shake the body, so imaging does without them until the wheels are getting full."""
        if state.mode != "imaging":
            return True
        threshold = self._unload_above_N_m_s * (0.5 if self._unloading else 1.0)
        self._unloading = norm(state.wheel_momentum_N_m_s) > threshold
        return self._unloading

    def _one_axis_by_coil(self, axis: "Vector", torque_N_m: "Vector", state: "State") -> "Vector":
        """The coils serve `axis` first, and unload the wheels with the freedom that is left."""
        field = state.field_T
        lever = cross(field, axis)  # a dipole's torque about the axis is its dot product with this
        size = dot(lever, lever) + _SINGULAR * dot(field, field)
        if not size:
            return ZERO
        largest = self._craft.dipole_A_m2
        unloading = limit(dipole_against(state.wheel_momentum_N_m_s, field, _UNLOADING_PER_S), 0.4 * largest)
        wanted = clamp(dot(torque_N_m, axis), largest * norm(lever))
        return add_scaled(unloading, lever, (wanted - dot(unloading, lever)) / size)
