"""Quaternion feedback, with the slew's acceleration and the estimated disturbance fed forward.

The other three-axis laws build on this one, and replace only its feedback.
"""

from adcs.control.allocation import Allocation
from adcs.craft import Craft
from adcs.maths import Vector, add, add_scaled, apply, dot, limit, norm, scale, sub, unit
from adcs.params import Parameters
from adcs.state import State

DAMPING = 0.9  # ratio: no overshoot to speak of
_FASTEST_RAD_S = 0.25  # a quicker wheel loop would pass the sensors' noise to the body
_DELAY_RAD = 0.5  # of phase, that the cycle and the wheels' lag may cost at the loop's bandwidth
# Bandwidths of the three-axis loops that coils close. They depend on what takes up the torque along the field.
_WHEEL_AIDED_RAD_S = 0.015  # a wheel
_UNAIDED_RAD_S = 0.0015  # nothing: a loop quicker than the field's own rotation is then unstable
_LARGEST_ERROR_RAD = 0.5  # beyond it the linear feedback no longer holds
_COIL_SHARE = 0.6  # of the coils' torque, that the error alone may call for
_SUNWARD_RAD_S = 0.0025  # of a turn to the Sun, whose momentum along the field the roll or a wheel must hold


def wheel_bandwidth_rad_s(params: Parameters) -> float:
    return params.bandwidth_rad_s or min(_FASTEST_RAD_S, _DELAY_RAD / (params.wheel_lag_s + params.period_ms / 1000))


def feedback(error_rad: Vector, rate_error_rad_s: Vector, bandwidth_rad_s: float) -> Vector:
    """Angular acceleration of a second-order loop. On the error's vector part the gains are 2 w² and 2 z w."""
    stiffness = scale(error_rad, -bandwidth_rad_s * bandwidth_rad_s)
    return add_scaled(stiffness, rate_error_rad_s, -2 * DAMPING * bandwidth_rad_s)


class Law:
    def __init__(self, params: Parameters, craft: Craft) -> None:
        self.params, self.craft = params, craft
        # With one wheel or none, the field does not always let the body keep to a profile. A limit on the error
        # then bounds the rate instead.
        self.follows_profile = params.feed_forward and len(craft.coil_axes) < 2
        self._allocation = Allocation(params, craft)
        self._wheel_rad_s = wheel_bandwidth_rad_s(params)
        self._weak_axis = unit(apply(craft.inertia, craft.coil_axes[0])) if len(craft.wheelless_axes) == 1 else None

    def update(self, state: State) -> tuple[Vector, Vector]:
        craft, error = self.craft, state.error_rad
        if not self.params.feed_forward:
            return self.share(self.feedback_N_m(error, state), state)
        if not self.follows_profile:
            bandwidth = self.bandwidth_rad_s(state)
            # An error e asks for an acceleration of w² e, then for a rate of w e / 2 z. Turning the wheel at that rate
            # may take half of the share, or nothing would be left to unload it.
            per_rad = bandwidth * max(bandwidth * craft.largest_inertia, norm(state.wheel_momentum_N_m_s) / DAMPING)
            torque = _COIL_SHARE * craft.median_dipole_A_m2 * norm(state.field_T)
            error = limit(error, min(_LARGEST_ERROR_RAD, torque / per_rad))
            roll = self._allocation.rolls.get(state.target)
            if roll:
                error = roll.error_rad(limit(error, 2 * DAMPING * _SUNWARD_RAD_S / bandwidth), state)
        feed_forward_N_m = apply(craft.inertia, state.acceleration_rad_s2)
        if craft.free_flying:
            feed_forward_N_m = sub(feed_forward_N_m, state.disturbance_N_m)
        return self.share(add(self.feedback_N_m(error, state), feed_forward_N_m), state)

    def feedback_N_m(self, error_rad: Vector, state: State) -> Vector:
        rate_error, axis = state.rate_error_rad_s, self._weak_axis
        acceleration = feedback(error_rad, rate_error, self.bandwidth_rad_s(state))
        if axis:  # the two axes that have wheels need not wait for the coils
            quick = feedback(error_rad, rate_error, self._wheel_rad_s)
            acceleration = add_scaled(quick, axis, dot(sub(acceleration, quick), axis))
        return apply(self.craft.inertia, acceleration)

    def share(self, torque_N_m: Vector, state: State) -> tuple[Vector, Vector]:
        return self._allocation.allocate(torque_N_m, state)

    def bandwidth_rad_s(self, state: State) -> float:
        """The quickest loop that the actuators can hold about every axis."""
        count = len(self.craft.coil_axes)
        if not count:
            return self._wheel_rad_s
        derived = _WHEEL_AIDED_RAD_S if count < 3 else _UNAIDED_RAD_S
        if count > 1 and state.target in self._allocation.rolls:
            derived = self.craft.coil_bandwidth_rad_s
        return derived if len(self.craft.wheels) > 1 else self.params.bandwidth_rad_s or derived
