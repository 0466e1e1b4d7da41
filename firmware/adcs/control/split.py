"""The geometric split, for a spacecraft with some axis that only its coils can turn.

Coils give no torque along the field, so that part of the demand has to be moved to an axis that can take it up: one
with a wheel, or the axis on the Sun, about which the body is free to roll. Where the field is at right angles to
all of those, nothing can; the demand then fades smoothly to its projection instead of growing without bound.
"""

from math import radians

from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add, add_scaled, apply, clamp, cross, dot, limit, norm, scale, sub, unit
from adcs.params import Parameters
from adcs.state import State

# How much more readily than the other axes each of these takes up torque.
_WHEEL_WEIGHT = 600.0  # the fade is then 2° wide
_ROLL_WEIGHT = 1500.0
_ROLL_WEIGHT_WITH_WHEELS = 10.0  # low, because a roll turns the wheels' momentum, which takes yet more torque

_UNLOADING_PER_S = 0.002  # gentle, because near a singular field it disturbs the pointing
_FULL_WHEEL_S = 30.0  # of the coils' whole torque: the momentum at which a lone wheel's weight is halved
_UNLOADING_SHARE = 0.4  # of the coils' torque; the rest is left for pointing
_FASTEST_ROLL_RAD_S = radians(0.85)  # which keeps the whole rate under 1°/s
_SAFE_RATE_SHARE = 0.5  # of `safe_rate_deg_s`, so that a roll is not taken for a tumble
_ALIGNING_SHARE = 0.3  # of the rate that the wheels' momentum would give the body, at which it rolls them to the field
_PRECESSION_S = 1500.0  # rate of precession, per rad/s of stored momentum and per rad/s of rate error left unmet
_FASTEST_PRECESSION_RAD_S = radians(0.25)


class Split:
    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._craft, self._sun_axis = craft, params.sun_axis
        self._unloading_per_s = params.unloading_per_s or _UNLOADING_PER_S
        self._roll_inertia = apply(craft.inertia, params.sun_axis)
        weight = _ROLL_WEIGHT_WITH_WHEELS if craft.wheels else _ROLL_WEIGHT
        self._roll_weight = weight / dot(self._roll_inertia, params.sun_axis)
        self._fastest_roll_rad_s = min(_FASTEST_ROLL_RAD_S, _SAFE_RATE_SHARE * radians(params.safe_rate_deg_s))
        self._rate_gain_per_s = 2 * (params.bandwidth_rad_s or craft.coil_bandwidth_rad_s)  # about the feedback's

    def dipole_A_m2(self, torque_N_m: Vector, state: State) -> Vector:
        craft, field = self._craft, state.field_T
        direction = unit(field)
        if direction is ZERO:
            return ZERO
        # What cannot be moved is dropped in proportion to the inertia, so that no axis is upset more than another.
        wanted, momentum, projection = torque_N_m, ZERO, apply(craft.inertia, direction)
        if craft.wheels:
            momentum, strongest_N_m = state.wheel_momentum_N_m_s, craft.median_dipole_A_m2 * norm(field)
            wanted = limit(scale(momentum, -self._unloading_per_s), _UNLOADING_SHARE * strongest_N_m)
            along_wheels, weight = direction, _WHEEL_WEIGHT * craft.largest_inertia
            for axis in craft.wheelless_axes:
                wanted = add_scaled(wanted, axis, dot(sub(torque_N_m, wanted), axis))
                along_wheels = add_scaled(along_wheels, axis, -dot(direction, axis))
            # A lone wheel must not spin up until its gyroscopic torque beats the coils.
            if len(craft.wheelless_axes) == 2:
                weight /= 1 + (norm(momentum) / (strongest_N_m * _FULL_WHEEL_S)) ** 2
            projection = add_scaled(projection, along_wheels, weight)
        compliance = dot(direction, projection)
        if state.target == "sun":
            roll_rad_s = dot(state.rate_rad_s, self._sun_axis)
            wanted = add(wanted, self._roll_N_m(wanted, direction, compliance, roll_rad_s, momentum))
            stored = add_scaled(momentum, self._roll_inertia, roll_rad_s)
            wanted = add(wanted, self._precession_N_m(stored, direction, dot(direction, wanted) / compliance))
        possible = add_scaled(wanted, projection, -dot(direction, wanted) / compliance)
        x, y, z = most = craft.most_dipoles_A_m2
        dipole = _with_least_duty(dipole_against(possible, field, -1.0), direction, most)
        if state.target == "sun":  # Most of this demand is roll, which clipping one coil would turn into a tilt.
            return scale(dipole, 1 / max(1.0, abs(dipole[0]) / x, abs(dipole[1]) / y, abs(dipole[2]) / z))
        # Clipped coil by coil: scaled as a whole, a demand that is nearly singular would crowd out all the rest.
        return (clamp(dipole[0], x), clamp(dipole[1], y), clamp(dipole[2], z))

    def _roll_N_m(
        self, wanted_N_m: Vector, direction: Vector, compliance: float, roll_rad_s: float, wheels_N_m_s: Vector
    ) -> Vector:
        """The torque about the Sun line that takes the roll's share of the demand along the field, up to its limit.

        It also rolls the wheels' momentum towards the field, where they need the least speed for their task.
        """
        craft, axis, gain = self._craft, self._sun_axis, self._rate_gain_per_s
        asked_rad_s = roll_rad_s + dot(apply(craft.inverse_inertia, wanted_N_m), axis) / gain
        misaligned_N_m_s = dot(cross(wheels_N_m_s, direction), axis) * dot(unit(wheels_N_m_s), direction)
        aligning_rad_s = _ALIGNING_SHARE * misaligned_N_m_s / craft.largest_inertia
        lever = dot(direction, self._roll_inertia)
        along_N_m_s, weighted = dot(direction, wanted_N_m) / gain + lever * aligning_rad_s, self._roll_weight * lever
        needed_rad_s = asked_rad_s + aligning_rad_s - along_N_m_s * weighted / (compliance + weighted * lever)
        return scale(self._roll_inertia, gain * (clamp(needed_rad_s, self._fastest_roll_rad_s) - asked_rad_s))

    def _precession_N_m(self, stored_N_m_s: Vector, direction: Vector, unmet_rad_s2: float) -> Vector:
        """The torque that turns the stored momentum towards the field or away, to meet what is left of the demand.

        Coils cannot change the total momentum along the field, so the body gains what the stored part loses.
        """
        craft = self._craft
        turn = scale(cross(direction, stored_N_m_s), _PRECESSION_S * unmet_rad_s2 / craft.largest_inertia)
        return apply(craft.inertia, limit(turn, _FASTEST_PRECESSION_RAD_S * self._rate_gain_per_s))


def _with_least_duty(dipole_A_m2: Vector, direction: Vector, most_A_m2: Vector) -> Vector:
    """The same torque for the least sum of squared duties, which moves work from a weak coil to the others.

    A dipole along the field gives no torque, so any may be added.
    """
    x, y, z = most_A_m2
    weighted = (direction[0] / (x * x), direction[1] / (y * y), direction[2] / (z * z))
    return add_scaled(dipole_A_m2, direction, -dot(dipole_A_m2, weighted) / dot(direction, weighted))
