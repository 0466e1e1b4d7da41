"""State-dependent Riccati control, after Panyalert (2024), with one step of the Riccati solver a cycle.

The state is the error's rotation vector and its rate, and the input is angular acceleration. Time is counted in
units of 1 / `frequency`, the geometric mean of the closed loop's poles, which keeps every matrix of order 1.
"""

from math import sqrt

from ulab import numpy as np

from adcs.control import quaternion, riccati
from adcs.craft import Craft
from adcs.maths import AXES, Vector, add, apply, cross, limit, scale
from adcs.params import Parameters
from adcs.state import State

# The solver cannot keep up with a model that turns much faster than the loop, so the rest is left out of the model.
_FASTEST = 2.5  # times the loop's natural frequency


class Law(quaternion.Law):
    def __init__(self, params: Parameters, craft: Craft) -> None:
        super().__init__(params, craft)
        attitude, rate, torque = params.lqr_weights
        if attitude and torque:
            mean_inertia = (craft.inertia[0][0] * craft.inertia[1][1] * craft.inertia[2][2]) ** (1 / 3)
            self._frequency = sqrt(0.5 * sqrt(attitude / torque) / mean_inertia)
            rate_weight = 4 * rate / attitude * self._frequency * self._frequency
            input_matrix = np.array(craft.inverse_inertia) * mean_inertia
        else:  # the weights for which, at rest, this is the quaternion law
            self._frequency, rate_weight, input_matrix = 0.0, 4 * quaternion.DAMPING**2 - 2, np.eye(3)
        self._q = np.diag(np.array([1.0] * 3 + [rate_weight] * 3))
        self._g = np.zeros((6, 6))
        self._g[3:, 3:] = np.dot(input_matrix, input_matrix)
        self._at_rest = np.zeros((6, 6))  # the solution, if the body's axes are its principal ones
        for i in range(3):
            g = self._g[3 + i, 3 + i]
            coupling = self._at_rest[i, 3 + i] = self._at_rest[3 + i, i] = 1 / sqrt(g)
            damping = self._at_rest[3 + i, 3 + i] = sqrt((rate_weight + 2 * coupling) / g)
            self._at_rest[i, i] = g * coupling * damping
        self._p = self._at_rest

    def feedback_N_m(self, error_rad: Vector, state: State) -> Vector:
        craft, frequency = self.craft, self._frequency or self.bandwidth_rad_s(state)
        momentum = add(apply(craft.inertia, state.rate_rad_s), state.wheel_momentum_N_m_s)
        momentum = limit(momentum, _FASTEST * frequency * craft.smallest_inertia)
        rate = scale(state.rate_error_rad_s, 1 / frequency)
        half_rate = scale(limit(rate, _FASTEST), 0.5)
        # The error changes at w + error x w / 2, and J w at H x w. These are the columns of that model.
        columns = [cross(axis, half_rate) + (0.0, 0.0, 0.0) for axis in AXES]
        columns += [axis + scale(apply(craft.inverse_inertia, cross(momentum, axis)), 1 / frequency) for axis in AXES]
        self._p = riccati.refine(self._p, np.array(columns).T, self._g, self._q)
        if not np.min(np.diag(self._p)) > 0:  # the state jumped too far for the solver to follow
            self._p = self._at_rest
        x, y, z = np.dot(self._g, np.dot(self._p, np.array(error_rad + rate))).tolist()[3:]
        torque = apply(craft.inertia, scale((x, y, z), -frequency * frequency))
        # The gyroscopic torque is the model's to deal with, so the feed-forward must not cancel it as well.
        return add(torque, cross(momentum, state.rate_error_rad_s)) if self.params.feed_forward else torque
