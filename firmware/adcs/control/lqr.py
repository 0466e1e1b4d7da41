"""The linear-quadratic regulator of Curatolo (2021), whose torque is split between coils and wheels by geometry."""

from math import sqrt

from adcs.control import quaternion
from adcs.craft import Craft
from adcs.maths import Vector, add_scaled, dot, scale, unit
from adcs.params import Parameters
from adcs.state import State

_SINGULAR = 0.002  # squared cosine between wheel and field, below which the wheel's torque fades


def gains(weights: Vector, inertia_kg_m2: float) -> tuple[float, float]:
    """(K, D) for one principal axis, in torque = -K q - D rate, where q is half the error angle."""
    attitude, rate, torque = weights
    stiffness = sqrt(attitude / torque)
    return stiffness, sqrt(rate / torque + inertia_kg_m2 * stiffness)


class Law(quaternion.Law):
    """Without weights of the user's, the quaternion law's gains stand: they are optimal for a cost on acceleration."""

    def __init__(self, params: Parameters, craft: Craft) -> None:
        super().__init__(params, craft)
        weights = params.lqr_weights
        self._gains = [gains(weights, craft.inertia[i][i]) for i in range(3)] if weights[0] and weights[2] else None

    def feedback_N_m(self, error_rad: Vector, state: State) -> Vector:
        if not self._gains:
            return super().feedback_N_m(error_rad, state)
        x, y, z = (-0.5 * k * error_rad[i] - d * state.rate_error_rad_s[i] for i, (k, d) in enumerate(self._gains))
        return (x, y, z)

    def share(self, torque_N_m: Vector, state: State) -> tuple[Vector, Vector]:
        share = self.params.wheel_share_percent / 100
        if share == 1 or len(self.craft.wheels) != 1:
            return super().share(torque_N_m, state)
        # The wheel gives only that share of the torque along the field, and does not make up for saturated coils.
        direction, axis = unit(state.field_T), self.craft.wheel_axes[0]
        along_N_m, cosine = dot(torque_N_m, direction), dot(axis, direction)
        dipole = super().share(add_scaled(torque_N_m, direction, (share - 1) * along_N_m), state)[1]
        return scale(axis, share * along_N_m * cosine / (cosine * cosine + _SINGULAR)), dipole
