"""Turns a body axis along the field from the magnetometer alone (Farissi and others, 2019).

The coils make a compass needle of the axis, and B-dot damps its swing. The rotation about the field is left free.
With the field fixed in the body, the filters cannot tell a residual dipole from a torque, and their estimate wanders.
So this law does without it, and cancels the dipole by a trim that integrates the pointing error.
"""

from math import radians, sqrt

from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add, add_scaled, cross, dot, limit, norm, scale
from adcs.params import Parameters
from adcs.state import State

_DAMPING_RATIO = 0.25  # more would lock the axis wherever the field first holds it
_SATURATING_RAD = 0.2  # a stiffer needle would spend the coils on noise
_FASTEST_RAD_S = radians(1.0)  # a quicker swing from far away would be taken for a tumble
_MOST_SWING_RAD = 0.4  # of the swing's phase within the delay of the field's rate; more would be unstable
_MOST_DECAY = 0.7  # time constants of the damping within that delay, for the same reason
_TRIM_WITHIN_COSINE = 0.87  # 30°; further out the error is mostly swing, and would wind the trim up
_TRIM_GAIN = 0.15  # of the swing's decay rate; at 1 the trim would undo the damping


class Law:
    needs_rate = False
    target = "field"

    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._params, self._craft = params, craft
        delay_s = params.period_ms / 1000 + 0.5 * params.bdot_filter_s
        self._most_stiffness_N_m = craft.smallest_inertia * (_MOST_SWING_RAD / delay_s) ** 2
        self._most_damping_N_m_s = craft.smallest_inertia * _MOST_DECAY / delay_s
        self._trim_A_m2: Vector = ZERO

    def update(self, state: State) -> tuple[Vector, Vector]:
        params, craft, axis = self._params, self._craft, self._params.field_axis
        strength_T = norm(state.field_T)
        direction = scale(state.field_T, 1 / strength_T)
        gain_A_m2 = params.field_pointing_gain or min(
            craft.dipole_A_m2 / _SATURATING_RAD, self._most_stiffness_N_m / strength_T
        )
        wanted_N_m_s = 2 * _DAMPING_RATIO * sqrt(gain_A_m2 * strength_T * craft.largest_inertia)
        damping_N_m_s = params.bdot_gain * strength_T * strength_T or min(wanted_N_m_s, self._most_damping_N_m_s)
        if params.cancel_dipole and dot(axis, direction) > _TRIM_WITHIN_COSINE:
            share = _TRIM_GAIN * min(damping_N_m_s, wanted_N_m_s) / craft.largest_inertia * state.period_s
            trim = add_scaled(self._trim_A_m2, cross(axis, cross(axis, direction)), share * gain_A_m2)
            self._trim_A_m2 = limit(trim, 0.5 * min(gain_A_m2, craft.dipole_A_m2))
        dipole = scale(cross(direction, cross(axis, direction)), gain_A_m2)
        if not params.field_pointing_gain:
            dipole = limit(dipole, damping_N_m_s * _FASTEST_RAD_S / strength_T)
        dipole = add(dipole, self._trim_A_m2)
        if params.cancel_dipole and state.rate_known:
            dipole = add(dipole, state.residual_dipole_A_m2)  # which safe mode will subtract
        return ZERO, add_scaled(dipole, state.field_rate_T_s, -damping_N_m_s / (strength_T * strength_T))
