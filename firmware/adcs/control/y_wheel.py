"""Momentum bias: one wheel holds pitch, while the coils damp nutation and keep the wheel near its bias."""

from adcs.control.cross_product import dipole_against
from adcs.control.quaternion import feedback, wheel_bandwidth_rad_s
from adcs.craft import Craft
from adcs.maths import AXES, Vector, add, add_scaled, apply, clamp, cross, dot, limit, scale, sub
from adcs.params import Parameters
from adcs.state import State

_NUTATION_PER_S = 0.02  # decay rate of the nutation, about what the coils can give
_MOMENTUM_PER_S = 0.003  # decay rate of the bias's error, a few times the orbit's rate
_LARGEST_ERROR_RAD = 0.1  # the feedback sees no more, which limits the pitch rate


class Law:
    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._craft = craft
        self._bias_N_m_s = params.wheel_bias_percent / 100 * craft.wheel_momentum_N_m_s
        self._momentum_per_s = params.unloading_per_s or _MOMENTUM_PER_S
        self._bandwidth_rad_s = wheel_bandwidth_rad_s(params)

    def update(self, state: State) -> tuple[Vector, Vector]:
        craft, field = self._craft, state.field_T
        axis = craft.wheel_axes[0] if len(craft.wheel_axes) == 1 else AXES[1]
        pitch_error = scale(axis, clamp(dot(state.error_rad, axis), _LARGEST_ERROR_RAD))
        acceleration = feedback(pitch_error, state.rate_error_rad_s, self._bandwidth_rad_s)
        torque = sub(apply(craft.inertia, add(acceleration, state.acceleration_rad_s2)), state.disturbance_N_m)
        # The bias belongs along the axis as the target has it, which is what pulls roll and yaw in.
        wanted_axis = add(axis, cross(axis, limit(state.error_rad, 1.0)))
        excess = add_scaled(state.wheel_momentum_N_m_s, wanted_axis, -self._bias_N_m_s)
        nutation = apply(craft.inertia, state.rate_error_rad_s)
        nutation = add_scaled(nutation, axis, -dot(nutation, axis))
        unwanted = add_scaled(scale(excess, self._momentum_per_s), nutation, _NUTATION_PER_S)
        dipole = limit(sub(dipole_against(unwanted, field), state.residual_dipole_A_m2), craft.dipole_A_m2)
        return scale(axis, dot(sub(torque, cross(dipole, field)), axis)), dipole
