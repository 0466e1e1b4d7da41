"""Y-spin about any body axis: B-dot along the axis damps the other two rates, and the coils across it hold the spin."""

from math import radians

from adcs.control import bdot
from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add, add_scaled, apply, clamp, cross, dot, scale
from adcs.params import Parameters
from adcs.state import State

_LEAST_ACROSS = 0.3  # share of the squared field: with less of it across the axis, the spin is hard to see


class Law:
    needs_rate = False

    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._axis = params.spin_axis
        self._rate_rad_s = radians(params.spin_rate_deg_s)
        self._gain_N_m_s = params.spin_gain_per_s * dot(self._axis, apply(craft.inertia, self._axis))
        self._bdot_gain = bdot.gain(params, True)
        self._largest_dipole, self._damps_across = craft.dipole_A_m2, not params.bdot_gain

    def update(self, state: State) -> tuple[Vector, Vector]:
        axis, field = self._axis, state.field_T
        # Damping turns the spin towards the orbit normal, about which the orbit frame itself turns.
        orbit_rate = state.orbit_rate_rad_s if self._rate_rad_s > 0 else -state.orbit_rate_rad_s
        if state.rate_known:
            excess = dot(state.rate_rad_s, axis) - orbit_rate - self._rate_rad_s
        else:
            # A magnetometer sees a steady spin only against the field, which turns twice an orbit.
            strength, along = dot(field, field), dot(field, axis)
            across = strength - along * along
            turning = dot(cross(state.field_rate_T_s, field), axis)
            excess = (turning + across * (orbit_rate - self._rate_rad_s)) / max(across, _LEAST_ACROSS * strength)
        error = scale(axis, excess)
        if state.rate_known and self._damps_across:  # B-dot alone cannot hold an axis that is not the major one.
            error = add(error, cross(axis, cross(state.rate_rad_s, axis)))
        spin = dipole_against(error, field, self._gain_N_m_s)
        damping = clamp(-self._bdot_gain * dot(state.field_rate_T_s, axis), self._largest_dipole)
        return ZERO, add_scaled(spin, axis, damping)
