"""Picks the mode's target, slews to it, and gives the laws their errors."""

from math import radians

from adcs.guidance import targets
from adcs.guidance.slew import Slew
from adcs.maths import (
    NO_ROTATION,
    ZERO,
    add,
    add_scaled,
    apply,
    conjugate,
    dot,
    multiply,
    norm,
    normalise,
    scale,
    sub,
    to_rotation_vector,
    turn_between,
    unit,
    unrotate,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.craft import Craft
    from adcs.maths import Quaternion, Vector
    from adcs.params import Parameters
    from adcs.state import State

    Target = tuple[str, Any]  # a kind of target, and its quaternion or site

_SUN = ("sun", None)
_NADIR = ("nadir", None)
_TORQUE_SHARE = 0.8  # the rest is left for feedback and friction
_MOMENTUM_SHARE = 0.4
_FIELD_SHARE = 0.7  # of the field, that offers torque about a given axis most of the time
_TWO_COILS = 1.235  # 97 % of 4 / pi: the mean torque of two crossed coils in a turning field, against one's peak
_WHEEL_RATE_RAD_S = radians(2.0)
_COIL_RATE_RAD_S = radians(0.3)
_REPLAN_RAD = radians(10.0)
_LOWEST_ELEVATION = 0.17  # sine of 10°


def in_view(target: "Target", references: "Any") -> bool:
    """Whether a ground target is worth imaging: above the horizon, and by day."""
    if target[0] != "ground" or references.eclipse or references.position_km is None:
        return False
    site = references.ground_point(*target[1])[0]
    return (
        dot(site, references.sun) > 0 and dot(unit(site), unit(sub(references.position_km, site))) > _LOWEST_ELEVATION
    )


class Guide:
    def __init__(self, params: "Parameters") -> None:
        self._params = params
        self.reset()

    def reset(self) -> None:
        self._selected: Target | None = None
        self._slew: Slew | None = None
        self._planned_for: Craft | None = None
        self._target, self._target_rate = NO_ROTATION, ZERO

    def update(
        self,
        state: "State",
        craft: "Craft",
        references: "Any",
        commanded: "Target",
        settled_rate: "Vector",
        profiled: bool,
    ) -> None:
        target = self._choose(state, craft, references, commanded)
        changed, self._selected = target is not self._selected, target
        state.target = target[0]
        slew = self._slew
        near = self._target if slew and not changed else state.attitude
        attitude, rate = self._locate(target, references, near)
        acceleration = ZERO
        if target[0] == "ground" and not changed:
            acceleration = scale(sub(rate, self._target_rate), 1 / state.dt_s)
        self._target, self._target_rate = attitude, rate
        if not profiled:
            slew = None
        elif changed or norm(state.error_rad) > _REPLAN_RAD or (slew and craft is not self._planned_for):
            slew, self._planned_for = self._begin(craft, state, settled_rate), craft
        elif slew:
            slew.advance(state.dt_s)
        # A wheel's speed loop trails its reference, so the body runs this much behind the profile.
        lag_s = self._params.wheel_lag_s - 0.5 * state.period_s
        if acceleration is not ZERO:
            rate = add_scaled(rate, acceleration, lag_s)
        if slew:
            planned = slew.plan(state.period_s)
            acceleration = planned if acceleration is ZERO else add(unrotate(slew.offset, acceleration), planned)
            rate = add(unrotate(slew.offset, rate), slew.rate_rad_s)
            error = turn_between(multiply(attitude, slew.offset), state.attitude)
            state.error_rad = add_scaled(error, slew.rate_rad_s, lag_s)
        else:
            state.error_rad = turn_between(attitude, state.attitude)
            if not profiled:
                rate = unrotate(multiply(conjugate(attitude), state.attitude), rate)
        self._slew = slew if slew and not slew.done else None
        state.rate_error_rad_s, state.acceleration_rad_s2 = sub(settled_rate, rate), acceleration

    def _choose(self, state: "State", craft: "Craft", references: "Any", commanded: "Target") -> "Target":
        choice = "commanded" if state.mode == "imaging" else self._params.nominal_target
        if choice == "commanded":
            return commanded
        # Short of a wheel, slewing at every dusk and dawn would cost more sunlight than it is worth.
        if choice == "nadir" or (choice == "sun_nadir" and references.eclipse and not craft.wheelless_axes):
            return _NADIR
        return _SUN

    def _locate(self, target: "Target", references: "Any", near: "Quaternion") -> "tuple[Quaternion, Vector]":
        kind, where = target
        if kind == "sun":
            return targets.sun(near, self._params.sun_axis, references.sun)
        if kind == "inertial":
            return where, ZERO
        if references.position_km is None:  # on a bench, the laboratory's axes stand in for the orbit frame
            return where if kind == "offset" and where else NO_ROTATION, ZERO
        if kind == "ground":
            site, site_velocity = references.ground_point(*where)
            return targets.ground(references.position_km, references.velocity_km_s, site, site_velocity)
        return targets.nadir(references.position_km, references.velocity_km_s, where)

    def _begin(self, craft: "Craft", state: "State", rate_rad_s: "Vector") -> Slew:
        params = self._params
        offset = multiply(conjugate(self._target), state.attitude)
        relative = sub(rate_rad_s, unrotate(offset, self._target_rate))
        room = max(0.9 * radians(params.safe_rate_deg_s) - norm(self._target_rate), _COIL_RATE_RAD_S)
        fastest = min(
            radians(params.slew_rate_deg_s) or (_COIL_RATE_RAD_S if craft.coil_axes else _WHEEL_RATE_RAD_S), room
        )
        if craft.hangs:  # only yaw is steered, in a field that is known for good
            x, y, _ = params.bench_field_uT
            torque = _TWO_COILS * craft.dipole_A_m2 * max(norm((x, y, 0.0)), 1.0) * 1e-6
            yaw = normalise((offset[0], 0.0, 0.0, offset[3]))
            return Slew(yaw, (0.0, 0.0, relative[2]), fastest, torque / craft.inertia[2][2])
        if craft.coil_axes:
            torque = _FIELD_SHARE * craft.dipole_A_m2 * max(norm(state.field_T), params.field_min_uT * 1e-6)
            return Slew(offset, relative, fastest, torque / craft.largest_inertia)
        # The inertia that the hardest-worked wheel feels, along the slew or along the rate that must first be stopped.
        load = max(
            craft.wheel_load(apply(craft.inertia, unit(to_rotation_vector(offset)))),
            craft.wheel_load(apply(craft.inertia, unit(relative))),
            0.5 * craft.smallest_inertia,
        )
        fastest = min(fastest, _MOMENTUM_SHARE * craft.wheel_momentum_N_m_s / load)
        return Slew(offset, relative, fastest, _TORQUE_SHARE * craft.wheel_torque_N_m / load)
