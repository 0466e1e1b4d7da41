"""A rate- and torque-limited path to the target, kept as an offset from it so that the target may move."""

from math import sqrt

from adcs.maths import (
    NO_ROTATION,
    ZERO,
    add,
    from_rotation_vector,
    limit,
    multiply,
    norm,
    scale,
    sub,
    turn_between,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.maths import Quaternion, Vector

_ARRIVED_RAD = 2e-5


class Slew:
    def __init__(self, offset: "Quaternion", rate_rad_s: "Vector", max_rate_rad_s: float, max_rad_s2: float) -> None:
        self.offset, self.rate_rad_s = offset, rate_rad_s
        self._max_rate, self._max_acceleration = max_rate_rad_s, max_rad_s2
        self._change = ZERO
        self.done = False

    def plan(self, dt_s: float) -> "Vector":
        """The acceleration for the coming cycle: the fastest rate from which it can still stop on the target."""
        coasted = multiply(self.offset, from_rotation_vector(self.rate_rad_s, 0.5 * dt_s))
        # A body that takes turns to stop makes for the target nearest to where it would stop.
        overrun = scale(self.rate_rad_s, 0.5 * norm(self.rate_rad_s) / self._max_acceleration)
        if norm(overrun) > 1.0:
            remaining = add(overrun, turn_between(multiply(coasted, from_rotation_vector(overrun)), NO_ROTATION))
        else:
            remaining = turn_between(coasted, NO_ROTATION)
        distance, step = norm(remaining), self._max_acceleration * dt_s
        self.done = distance < _ARRIVED_RAD and norm(self.rate_rad_s) * dt_s < _ARRIVED_RAD
        # Braking is planned with a margin, for the sake of coming in along a curve.
        braking = sqrt(0.25 * step * step + 1.9 * self._max_acceleration * distance) - 0.5 * step
        speed = min(self._max_rate, braking if distance > step * dt_s else distance / dt_s)
        wanted = scale(remaining, speed / distance) if distance else ZERO
        self._change = limit(sub(wanted, self.rate_rad_s), step)
        return scale(self._change, 1 / dt_s)

    def advance(self, dt_s: float) -> None:
        after = add(self.rate_rad_s, self._change)
        self.offset = multiply(self.offset, from_rotation_vector(add(self.rate_rad_s, after), 0.5 * dt_s))
        self.rate_rad_s = after
