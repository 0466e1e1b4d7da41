"""The geometric split, for a spacecraft with some axis that only its coils can turn.

Coils give no torque along the field, so that part of the demand has to be moved to an axis that can take it up: one
with a wheel, or the axis on the Sun, about which the body is free to roll. Where the field is at right angles to
all of those, nothing can; the demand then fades smoothly to its projection instead of growing without bound.
"""

from adcs.control.cross_product import dipole_against
from adcs.control.roll import Roll
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add_scaled, apply, clamp, dot, limit, norm, scale, sub, unit
from adcs.params import Parameters
from adcs.state import State

_WHEEL_WEIGHT = 600.0  # how much more readily an axis with a wheel takes up torque; the fade is then 2° wide
_UNLOADING_PER_S = 0.002  # gentle, because near a singular field it disturbs the pointing
_FULL_WHEEL_S = 30.0  # of the coils' whole torque: the momentum at which a lone wheel's weight is halved
_LEAST_ROOM = 0.05  # keeps the unloading of a full wheel finite
_UNLOADING_SHARE = 0.4  # of the coils' torque; the rest is left for pointing


class Split:
    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._craft = craft
        self._unloading_per_s = params.unloading_per_s or _UNLOADING_PER_S
        self.rolls = {"sun": Roll(params, craft, params.sun_axis)}  # by the targets that leave an axis free
        if len(craft.wheels) < 2:
            self.rolls["ground"] = Roll(params, craft, params.track_axis)

    def dipole_A_m2(self, torque_N_m: Vector, state: State) -> Vector:
        craft, field = self._craft, state.field_T
        direction = unit(field)
        if direction is ZERO:
            return ZERO
        # What cannot be moved is dropped in proportion to the inertia, so that no axis is upset more than another.
        wanted, momentum, projection = torque_N_m, ZERO, apply(craft.inertia, direction)
        if craft.wheels:
            momentum, strongest_N_m = state.wheel_momentum_N_m_s, craft.median_dipole_A_m2 * norm(field)
            # A full wheel cannot take up more, and the body would spin up in its place. So it is spared and unloaded.
            room = max(1 - craft.wheel_load(momentum) / craft.wheel_momentum_N_m_s, _LEAST_ROOM)
            wanted = limit(scale(momentum, -self._unloading_per_s / room), _UNLOADING_SHARE * strongest_N_m)
            along_wheels, weight = direction, _WHEEL_WEIGHT * craft.largest_inertia * room
            for axis in craft.wheelless_axes:
                wanted = add_scaled(wanted, axis, dot(sub(torque_N_m, wanted), axis))
                along_wheels = add_scaled(along_wheels, axis, -dot(direction, axis))
            # A lone wheel must not spin up until its gyroscopic torque beats the coils.
            if len(craft.wheelless_axes) == 2:
                weight /= 1 + (norm(momentum) / (strongest_N_m * _FULL_WHEEL_S)) ** 2
            projection = add_scaled(projection, along_wheels, weight)
        compliance = dot(direction, projection)
        roll = self.rolls.get(state.target)
        if roll:
            wanted = roll.torque_N_m(wanted, direction, compliance, state)
        possible = add_scaled(wanted, projection, -dot(direction, wanted) / compliance)
        x, y, z = most = craft.most_dipoles_A_m2
        dipole = _with_least_duty(dipole_against(possible, field, -1.0), direction, most)
        if roll:  # Most of this demand is roll, which clipping one coil would turn into a tilt.
            return scale(dipole, 1 / max(1.0, abs(dipole[0]) / x, abs(dipole[1]) / y, abs(dipole[2]) / z))
        # Clipped coil by coil: scaled as a whole, a demand that is nearly singular would crowd out all the rest.
        return (clamp(dipole[0], x), clamp(dipole[1], y), clamp(dipole[2], z))


def _with_least_duty(dipole_A_m2: Vector, direction: Vector, most_A_m2: Vector) -> Vector:
    """The same torque for the least sum of squared duties, which moves work from a weak coil to the others.

    A dipole along the field gives no torque, so any may be added.
    """
    x, y, z = most_A_m2
    weighted = (direction[0] / (x * x), direction[1] / (y * y), direction[2] / (z * z))
    return add_scaled(dipole_A_m2, direction, -dot(dipole_A_m2, weighted) / dot(direction, weighted))
