"""Quaternion feedback, with the slew's acceleration and the estimated disturbance fed forward."""

from adcs.control.allocation import Allocation
from adcs.maths import add, add_scaled, apply, dot, scale, sub, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

_DAMPING = 0.9
_COIL_BANDWIDTH_RAD_S = 0.015


def wheel_bandwidth_rad_s(params: "Parameters") -> float:
    return params.bandwidth_rad_s or min(0.25, 0.5 / (params.wheel_lag_s + params.period_ms / 1000))


def feedback(error_rad: "Vector", rate_error_rad_s: "Vector", bandwidth_rad_s: float) -> "Vector":
    """Angular acceleration of a second-order loop. On the error's vector part the gains are 2 w² and 2 z w."""
    stiffness = scale(error_rad, -bandwidth_rad_s * bandwidth_rad_s)
    return add_scaled(stiffness, rate_error_rad_s, -2 * _DAMPING * bandwidth_rad_s)


class Law:
    follows_profile = True

    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self._inertia = craft.inertia
        self._allocation = Allocation(params, craft)
        self._bandwidth_rad_s = wheel_bandwidth_rad_s(params)
        self._weak_axes = [unit(apply(craft.inertia, axis)) for axis in craft.wheelless_axes]

    def update(self, state: "State") -> "tuple[Vector, Vector]":
        error, rate_error = state.error_rad, state.rate_error_rad_s
        acceleration = feedback(error, rate_error, self._bandwidth_rad_s)
        if self._weak_axes:
            # About an axis that only coils can turn, the loop must be slow enough not to saturate them.
            change = sub(feedback(error, rate_error, _COIL_BANDWIDTH_RAD_S), acceleration)
            for axis in self._weak_axes:
                acceleration = add_scaled(acceleration, axis, dot(change, axis))
        torque = sub(apply(self._inertia, add(acceleration, state.acceleration_rad_s2)), state.disturbance_N_m)
        return self._allocation.share(torque, state)
