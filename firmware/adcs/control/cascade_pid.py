"""Cascade control (Panyalert, 2024): a PI loop on the angle asks for a rate, and a PD loop on the rate for torque."""

from adcs.control import quaternion
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add_scaled, apply, limit, norm, scale, sub
from adcs.params import Parameters
from adcs.state import State

_INTEGRAL_CORNER = 0.1  # share of the bandwidth, so that the integral costs little phase
_WIND_UP_RAD = 0.1  # beyond this error the actuators are taken to be saturated, and the integral waits


class Law(quaternion.Law):
    def __init__(self, params: Parameters, craft: Craft) -> None:
        super().__init__(params, craft)
        self._integral_rad_s = ZERO  # the integral's part of the rate that is asked for
        self._rate_loop_error_rad_s: Vector | None = None

    def feedback_N_m(self, error_rad: Vector, state: State) -> Vector:
        angle_p, angle_i, rate_p, rate_d = self.params.cascade_gains
        bandwidth = self.bandwidth_rad_s(state)
        if not angle_p:
            angle_p = bandwidth / (2 * quaternion.DAMPING)
            angle_i = angle_p * _INTEGRAL_CORNER * bandwidth
        if norm(error_rad) < _WIND_UP_RAD:
            integral = add_scaled(self._integral_rad_s, error_rad, -angle_i * state.dt_s)
            self._integral_rad_s = limit(integral, angle_p * _WIND_UP_RAD)
        before = self._rate_loop_error_rad_s
        wanted_rad_s = add_scaled(self._integral_rad_s, error_rad, -angle_p)
        rate_loop_error = self._rate_loop_error_rad_s = sub(wanted_rad_s, state.rate_error_rad_s)
        if rate_p:
            torque = scale(rate_loop_error, rate_p)
        else:
            torque = apply(self.craft.inertia, scale(rate_loop_error, 2 * quaternion.DAMPING * bandwidth))
        return add_scaled(torque, sub(rate_loop_error, before), rate_d / state.dt_s) if before else torque
