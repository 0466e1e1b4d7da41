"""Picks the mode's target, slews to it, and gives the laws their errors."""

from math import radians

from adcs import TYPE_CHECKING, maths
from adcs.craft import Craft
from adcs.guidance import targets
from adcs.maths import NO_ROTATION, ZERO, Quaternion, Vector, add, apply, dot, multiply, norm, sub, unit, unrotate
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import State

if TYPE_CHECKING:
    from adcs.guidance.slew import Slew

_SUN = ("sun", ())
_NADIR = ("nadir", ())
_Z = maths.AXES[2]
_TORQUE_SHARE = 0.8  # of the wheels' torque that a slew may use; the rest is left for feedback and friction
_MOMENTUM_SHARE = 0.4  # of their capacity, which leaves room for what they already hold
_FIELD_SHARE = 0.7  # of the field, that offers torque about a given axis most of the time
_SAFE_RATE_SHARE = 0.9  # of `safe_rate_deg_s`, so that a slew is not taken for a tumble
_WHEEL_RATE_RAD_S = radians(2.0)  # default slew rates, which typical wheels and coils can stop in time
_COIL_RATE_RAD_S = radians(0.3)
_REPLAN_RAD = radians(10.0)  # a body this far from its profile will not catch up with it
_LOWEST_ELEVATION = 0.17  # sine of 10°; a lower pass is too oblique to image


class Guide:
    def __init__(self, params: Parameters) -> None:
        self.params = params
        self.reset()

    def reset(self) -> None:
        self._target: tuple | None = None
        self._axis = _Z  # the body axis that is on nadir or on the place
        self._slew: Slew | None = None
        self._planned_for: Craft | None = None
        self._attitude, self._rate = NO_ROTATION, ZERO  # of the target

    def in_view(self, target: tuple, references: Ephemeris) -> bool:
        """Whether a ground target is worth imaging: above the horizon, and by day. A station is not imaged."""
        if target[0] != "ground" or references.eclipse or self.params.nominal_target == "sun_station":
            return False
        site = references.ground_point(*target[1])[0]
        return dot(site, references.sun) > 0 and self.elevation_sine(target[1], references) > _LOWEST_ELEVATION

    def elevation_sine(self, place: tuple, references: Ephemeris) -> float:
        """Of the spacecraft, as seen from the place."""
        site = references.ground_point(*place)[0]
        return dot(unit(site), unit(sub(references.position_km, site)))

    def update(
        self, state: State, craft: Craft, references: Ephemeris, commanded: tuple, rate: Vector, profiled: bool
    ) -> None:
        """Sets the errors in `state`. `rate` is the body's once the wheels have reached their references."""
        body_rate, slew, target = rate, self._slew, self._choose(state, craft, references, commanded)
        changed, self._target, (kind, where) = target is not self._target, target, target
        state.target = kind
        axis = self.params.track_axis if kind == "ground" else self.params.nadir_axis if kind == "nadir" else _Z
        changed, self._axis = changed or axis != self._axis, axis
        near = self._attitude if slew and not changed else state.attitude
        if kind == "sun":
            attitude, rate = targets.sun(near, self.params.sun_axis, references.sun)
        else:
            attitude, rate = (where, ZERO) if kind == "inertial" else self.locate_in_orbit(kind, where, references)
        # With one wheel or none, holding the angle about the axis would take torque that the axis itself needs.
        if kind == "ground" and len(craft.wheels) < 2:
            attitude, rate = targets.with_free_axis(attitude, rate, axis, near)
        elif axis != _Z:
            attitude, rate = targets.with_axis(attitude, rate, axis)
        acceleration = maths.scale(sub(rate, self._rate), 1 / state.dt_s) if kind == "ground" and not changed else ZERO
        self._attitude, self._rate = attitude, rate
        if not profiled:
            slew = None
        elif changed or norm(state.error_rad) > _REPLAN_RAD or (slew and craft is not self._planned_for):
            slew, self._planned_for = self._begin_slew(craft, state, body_rate), craft
        elif slew:
            slew.advance(state.dt_s)
        # A wheel's speed loop trails its reference, so the body runs this much behind the profile.
        lag_s = self.params.wheel_lag_s - 0.5 * state.period_s
        if acceleration is not ZERO:
            rate = maths.add_scaled(rate, acceleration, lag_s)
        if slew:
            planned = slew.plan(state.period_s)
            acceleration = planned if acceleration is ZERO else add(unrotate(slew.offset, acceleration), planned)
            rate = add(unrotate(slew.offset, rate), slew.rate_rad_s)
            error = maths.turn_between(multiply(attitude, slew.offset), state.attitude)
            state.error_rad = maths.add_scaled(error, slew.rate_rad_s, lag_s)
        else:
            state.error_rad = maths.turn_between(attitude, state.attitude)
            if not profiled:
                rate = unrotate(multiply(maths.conjugate(attitude), state.attitude), rate)
        self._slew = slew if slew and not slew.done else None
        state.rate_error_rad_s, state.acceleration_rad_s2 = sub(body_rate, rate), acceleration

    def _choose(self, state: State, craft: Craft, references: Ephemeris, commanded: tuple) -> tuple:
        choice = state.mode_record().target
        if choice != "commanded":
            choice = getattr(self.params, choice)
        if choice == "commanded":
            return commanded
        if choice == "sun_station" and commanded[0] == "ground" and self.elevation_sine(commanded[1], references) > 0:
            return commanded
        # Short of a wheel, slewing at every dusk and dawn would cost more sunlight than it is worth.
        if choice == "nadir" or (choice == "sun_nadir" and references.eclipse and not craft.wheelless_axes):
            return _NADIR
        return _SUN

    def locate_in_orbit(self, kind: str, where: tuple, references: Ephemeris) -> tuple[Quaternion, Vector]:
        if kind == "ground":
            site, site_velocity = references.ground_point(*where)
            return targets.ground(references.position_km, references.velocity_km_s, site, site_velocity)
        return targets.nadir(references.position_km, references.velocity_km_s, where or None)

    def _begin_slew(self, craft: Craft, state: State, body_rate: Vector) -> "Slew":
        offset = multiply(maths.conjugate(self._attitude), state.attitude)
        room = max(_SAFE_RATE_SHARE * radians(self.params.safe_rate_deg_s) - norm(self._rate), _COIL_RATE_RAD_S)
        fastest = radians(self.params.slew_rate_deg_s) or (_COIL_RATE_RAD_S if craft.coil_axes else _WHEEL_RATE_RAD_S)
        return self.plan_slew(craft, state, offset, sub(body_rate, unrotate(offset, self._rate)), min(fastest, room))

    def plan_slew(self, craft: Craft, state: State, offset: Quaternion, rate: Vector, fastest: float) -> "Slew":
        """From the body's `offset` and `rate` against the target, within what the actuators can do."""
        from adcs.guidance.slew import Slew  # A body with one wheel or none never needs it.

        if craft.coil_axes:
            torque = _FIELD_SHARE * craft.dipole_A_m2 * max(norm(state.field_T), self.params.field_min_uT * 1e-6)
            return Slew(offset, rate, fastest, torque / craft.largest_inertia)
        # The inertia that the hardest-worked wheel feels, along the slew or along the rate that must first be stopped.
        load = max(
            craft.wheel_load(apply(craft.inertia, unit(maths.to_rotation_vector(offset)))),
            craft.wheel_load(apply(craft.inertia, unit(rate))),
            0.5 * craft.smallest_inertia,
        )
        fastest = min(fastest, _MOMENTUM_SHARE * craft.wheel_momentum_N_m_s / load)
        return Slew(offset, rate, fastest, _TORQUE_SHARE * craft.wheel_torque_N_m / load)
