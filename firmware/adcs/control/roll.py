"""Uses the free roll about the Sun line to point a spacecraft that is short of wheels.

Coils cannot change the total momentum along the field. With the body on the Sun, that momentum must be stored in the
roll or in a wheel. What they cannot store turns the body, unless the stored momentum is precessed to make it up.
"""

from math import radians

from adcs import maths
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add_scaled, apply, clamp, cross, dot, limit, scale, sub, unit
from adcs.params import Parameters
from adcs.state import State

_WEIGHT = 2000.0  # how much more readily the roll takes up torque than the axes that point
_WEIGHT_WITH_WHEELS = 10.0  # low, because a roll turns the wheels' momentum, which takes yet more torque
_FASTEST_RAD_S = radians(0.85)  # of the roll, which keeps the whole rate under 1°/s
_SAFE_RATE_SHARE = 0.5  # of `safe_rate_deg_s`, so that a roll is not taken for a tumble
_ALIGNING_SHARE = 0.3  # rate at which the wheels are rolled towards the field, per rad/s of their momentum
_PRECESSION_S = 1500.0  # rate of precession, per rad/s of stored momentum and per rad/s of rate error left unmet
_FASTEST_PRECESSION_RAD_S = radians(0.25)
_UNLOADING_TILT_RAD = 0.1  # at the fastest roll
_FIELD_LAG_S = 100.0  # in which the field turns well beyond the noise of the attitude's estimate
_FADE_COSINE = 0.25  # between the field and the axes that store, at which the error about the field counts about half
_LEAST_ERROR_SHARE = 0.15  # of that error, that counts with the field at right angles to them


class Roll:
    def __init__(self, params: Parameters, craft: Craft, axis: Vector) -> None:
        self._craft, self._axis = craft, axis
        self._inertia = apply(craft.inertia, axis)  # the momentum of a roll at 1 rad/s
        self._weight = (_WEIGHT_WITH_WHEELS if craft.wheels else _WEIGHT) / dot(self._inertia, axis)
        self._fastest_rad_s = min(_FASTEST_RAD_S, _SAFE_RATE_SHARE * radians(params.safe_rate_deg_s))
        self._gain_per_s = 2 * (params.bandwidth_rad_s or craft.coil_bandwidth_rad_s)  # about the feedback's on rate
        self._lagged_direction = ZERO  # of the field, in inertial axes

    def error_rad(self, from_sun_rad: Vector, state: State) -> Vector:
        """The error for the feedback to correct."""
        axis, direction = self._axis, unit(state.field_T)
        inertial, cosine = maths.rotate(state.attitude, direction), dot(direction, axis)
        lagged = add_scaled(self._lagged_direction, sub(inertial, self._lagged_direction), state.dt_s / _FIELD_LAG_S)
        self._lagged_direction = lagged
        # Only the field's own motion can slow the roll, and only while the axis is tilted against that motion. The
        # fourth power keeps the tilt small until the roll nears its limit.
        motion = unit(cross(cross(maths.unrotate(state.attitude, lagged), direction), direction))
        load = clamp(dot(state.rate_rad_s, axis) / self._fastest_rad_s, 1.0)
        error = add_scaled(from_sun_rad, cross(axis, motion), _UNLOADING_TILT_RAD * cosine * load**4)
        # With the field across every axis that stores, only precession corrects an error about it, and that tilts the
        # body about another axis. Most of that error therefore waits for the field to turn.
        reach = cosine * cosine + self._craft.wheel_load(direction) ** 2
        waiting = (1 - _LEAST_ERROR_SHARE) / (1 + reach / _FADE_COSINE**2)
        return add_scaled(error, direction, -waiting * dot(error, direction))

    def torque_N_m(self, wanted_N_m: Vector, direction: Vector, compliance: float, state: State) -> Vector:
        """`wanted_N_m`, with a roll and a precession added for its part along the field's `direction`.

        That part over `compliance` is the acceleration that the body would miss, were it left to the split.
        """
        craft, axis, gain, wheels = self._craft, self._axis, self._gain_per_s, state.wheel_momentum_N_m_s
        roll_rad_s, lever = dot(state.rate_rad_s, axis), dot(direction, self._inertia)
        asked_rad_s = roll_rad_s + dot(apply(craft.inverse_inertia, wanted_N_m), axis) / gain
        # The nearer a wheel is to the field, the less speed it needs to store the momentum along the field.
        misaligned_N_m_s = dot(cross(wheels, direction), axis) * dot(unit(wheels), direction)
        aligning_rad_s = _ALIGNING_SHARE * misaligned_N_m_s / craft.largest_inertia
        along_N_m_s, weighted = dot(direction, wanted_N_m) / gain + lever * aligning_rad_s, self._weight * lever
        needed_rad_s = asked_rad_s + aligning_rad_s - along_N_m_s * weighted / (compliance + weighted * lever)
        torque = add_scaled(wanted_N_m, self._inertia, gain * (clamp(needed_rad_s, self._fastest_rad_s) - asked_rad_s))
        # The body gains whatever momentum along the field the stored momentum loses by turning away from it.
        stored, unmet_rad_s2 = add_scaled(wheels, self._inertia, roll_rad_s), dot(direction, torque) / compliance
        precession = scale(cross(direction, stored), _PRECESSION_S * unmet_rad_s2 / craft.largest_inertia)
        return maths.add(torque, apply(craft.inertia, limit(precession, _FASTEST_PRECESSION_RAD_S * gain)))
