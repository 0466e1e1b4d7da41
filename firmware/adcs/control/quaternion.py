"""Quaternion feedback, with the slew's acceleration and the estimated disturbance fed forward.

The other three-axis laws build on this one, and replace only its feedback.
"""

from adcs.control.allocation import Allocation
from adcs.craft import complement
from adcs.maths import add, add_scaled, apply, dot, limit, scale, sub, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

DAMPING = 0.9
# Loops that coils have to close: with a wheel to take the torque along the field; with the free turn about the Sun
# line to take it; and with neither, where a loop quicker than the field's own turning is unstable.
_WHEEL_AIDED_RAD_S = 0.015
_SUN_AIDED_RAD_S = 0.006
_UNAIDED_RAD_S = 0.0015
_COILS_ONLY_ERROR_RAD = 0.5  # coils alone cannot follow a slew profile, so their turns are paced by this limit


def wheel_bandwidth_rad_s(params: "Parameters") -> float:
    return params.bandwidth_rad_s or min(0.25, 0.5 / (params.wheel_lag_s + params.period_ms / 1000))


def feedback(error_rad: "Vector", rate_error_rad_s: "Vector", bandwidth_rad_s: float) -> "Vector":
    """Angular acceleration of a second-order loop. On the error's vector part the gains are 2 w² and 2 z w."""
    stiffness = scale(error_rad, -bandwidth_rad_s * bandwidth_rad_s)
    return add_scaled(stiffness, rate_error_rad_s, -2 * DAMPING * bandwidth_rad_s)


class Law:
    def __init__(self, params: "Parameters", craft: "Craft") -> None:
        self.params, self.craft = params, craft
        self.follows_profile = params.feed_forward and len(craft.coil_axes) < 3
        self._allocation = Allocation(params, craft)
        self._wheel_rad_s = wheel_bandwidth_rad_s(params)
        # Where some axis has no wheel: the directions in which the wheels alone can accelerate the body.
        weak = [unit(apply(craft.inertia, axis)) for axis in craft.wheelless_axes]
        self._wheel_directions = complement(weak) if weak else []

    def update(self, state: "State") -> "tuple[Vector, Vector]":
        if not self.params.feed_forward:
            return self.share(self.feedback_N_m(state.error_rad, state), state)
        error = state.error_rad if self.follows_profile else limit(state.error_rad, _COILS_ONLY_ERROR_RAD)
        foreseen = apply(self.craft.inertia, state.acceleration_rad_s2)
        if not self.craft.hangs:  # there the estimate is mostly of the pendulum, and cancelling it would pump the swing
            foreseen = sub(foreseen, state.disturbance_N_m)
        return self.share(add(self.feedback_N_m(error, state), foreseen), state)

    def feedback_N_m(self, error_rad: "Vector", state: "State") -> "Vector":
        rate_error = state.rate_error_rad_s
        acceleration = feedback(error_rad, rate_error, self.bandwidth_rad_s(state))
        if self._wheel_directions:  # the wheels need not wait for the coils
            faster = sub(feedback(error_rad, rate_error, self._wheel_rad_s), acceleration)
            for axis in self._wheel_directions:
                acceleration = add_scaled(acceleration, axis, dot(faster, axis))
        return apply(self.craft.inertia, acceleration)

    def share(self, torque_N_m: "Vector", state: "State") -> "tuple[Vector, Vector]":
        return self._allocation.share(torque_N_m, state)

    def bandwidth_rad_s(self, state: "State") -> float:
        """The quickest loop that the actuators can hold about every axis."""
        count = len(self.craft.coil_axes)
        if count < 3:
            return min(self._wheel_rad_s, _WHEEL_AIDED_RAD_S) if count else self._wheel_rad_s
        return self.params.bandwidth_rad_s or (_SUN_AIDED_RAD_S if state.target == "sun" else _UNAIDED_RAD_S)
