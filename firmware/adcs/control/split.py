"""The geometric split, for a spacecraft with some axis that only its coils can turn.

Coils give no torque along the field, so that part of the demand has to be moved to an axis that can take it up: one
with a wheel, or the axis on the Sun, about which the body is free to turn. Where the field is at right angles to
all of those, nothing can; the demand then fades smoothly to its projection instead of growing without bound.
"""

from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add_scaled, apply, clamp, dot, limit, norm, scale, sub, unit
from adcs.params import Parameters
from adcs.state import State

_FREE_AXIS_WEIGHT = 600.0  # how much more readily such an axis takes up torque; the fade is then 2° wide
_UNLOADING_PER_S = 0.002  # gentle, because near a singular field it disturbs the pointing
_FULL_WHEEL_S = 30.0  # of the coils' whole torque: the momentum at which a lone wheel's weight is halved
_UNLOADING_SHARE = 0.4  # of the coils' torque; the rest is left for pointing


class Split:
    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._craft = craft
        self._unloading_per_s = params.unloading_per_s or _UNLOADING_PER_S
        self._spin_torque = unit(apply(craft.inertia, params.sun_axis))

    def dipole_A_m2(self, torque_N_m: Vector, state: State) -> Vector:
        craft, field = self._craft, state.field_T
        direction = unit(field)
        if direction is ZERO:
            return ZERO
        momentum = state.wheel_momentum_N_m_s if craft.wheels else ZERO
        strongest_N_m = craft.dipole_A_m2 * norm(field)
        wanted = limit(scale(momentum, -self._unloading_per_s), _UNLOADING_SHARE * strongest_N_m)
        free_direction = direction
        for axis in craft.wheelless_axes:
            wanted = add_scaled(wanted, axis, dot(sub(torque_N_m, wanted), axis))
            free_direction = add_scaled(free_direction, axis, -dot(direction, axis))
        load = ZERO
        if len(craft.wheelless_axes) == 2:  # a lone wheel must not spin up until its gyroscopic torque beats the coils
            load = scale(momentum, 1 / (strongest_N_m * _FULL_WHEEL_S))
            free_direction = scale(free_direction, 1 / (1 + dot(load, load)))
        if state.target == "sun":  # so far as the wheel lies on the Sun line, it is the wheel that takes this too
            spin = self._spin_torque
            free_direction = add_scaled(free_direction, spin, dot(direction, spin) / (1 + dot(load, spin) ** 2))
        # What cannot be moved is dropped in proportion to the inertia, so that no axis is upset more than another.
        weight = _FREE_AXIS_WEIGHT * craft.largest_inertia
        projection = add_scaled(apply(craft.inertia, direction), free_direction, weight)
        possible = add_scaled(wanted, projection, -dot(direction, wanted) / dot(direction, projection))
        dipole = dipole_against(possible, field, -1.0)
        # Clipped coil by coil: scaled as a whole, a demand that is nearly singular would crowd out all the rest.
        x, y, z = craft.most_dipoles_A_m2
        return (clamp(dipole[0], x), clamp(dipole[1], y), clamp(dipole[2], z))
