"""Shares a wanted body torque between the wheels that work and the coils, and unloads the wheels."""

from adcs import Any
from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, cross, limit, norm, sub
from adcs.params import Parameters
from adcs.state import State

_UNLOADING_PER_S = 0.004  # a few times the orbit's rate, at which the field turns to new axes


class Allocation:
    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._craft = craft
        self._unload_above_N_m_s = params.unload_above_percent / 100 * craft.wheel_momentum_N_m_s
        self._unloading_per_s = params.unloading_per_s or _UNLOADING_PER_S
        self._unloading = False
        self._steering_dipole = craft.coil_allocation
        self.rolls: dict[str, Any] = {}
        if craft.wheelless_axes and not craft.coil_allocation:
            from adcs.control.split import Split

            split = Split(params, craft)
            self._steering_dipole, self.rolls = split.dipole_A_m2, split.rolls

    def allocate(self, torque_N_m: Vector, state: State) -> tuple[Vector, Vector]:
        """(torque from the wheels, dipole) that together give `torque_N_m`, as far as the field allows."""
        field = state.field_T
        if self._steering_dipole:
            dipole = self._steering_dipole(torque_N_m, state)
        elif self._should_unload(state):
            dipole = dipole_against(state.wheel_momentum_N_m_s, field, self._unloading_per_s)
            dipole = limit(dipole, self._craft.dipole_A_m2)
        else:
            return torque_N_m, ZERO
        return sub(torque_N_m, cross(dipole, field)) if self._craft.wheels else ZERO, dipole

    def _should_unload(self, state: State) -> bool:
        if not state.mode_record().defers_unloading:
            return True
        threshold = self._unload_above_N_m_s * (0.5 if self._unloading else 1.0)  # with hysteresis
        self._unloading = norm(state.wheel_momentum_N_m_s) > threshold
        return self._unloading
