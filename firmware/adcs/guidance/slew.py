"""A rate- and torque-limited path to the target, kept as an offset from it so that the target may move."""

from math import pi, sqrt

from adcs import maths
from adcs.maths import ZERO, Quaternion, Vector, add, dot, from_rotation_vector, limit, multiply, norm, scale, sub

_ARRIVED_RAD = 2e-5  # 0.001°, below any sensor's noise
_BRAKING_SHARE = 0.95  # of the acceleration, so that braking has a margin


class Slew:
    def __init__(self, offset: Quaternion, rate_rad_s: Vector, max_rate_rad_s: float, max_rad_s2: float) -> None:
        self.offset, self.rate_rad_s = offset, rate_rad_s
        self._max_rate, self._max_acceleration = max_rate_rad_s, max_rad_s2
        self._change = ZERO
        self.done = False

    def plan(self, dt_s: float) -> Vector:
        """The acceleration for the coming cycle: the fastest rate from which it can still stop on the target."""
        coasted = multiply(self.offset, from_rotation_vector(self.rate_rad_s, 0.5 * dt_s))
        rate, max_acceleration = self.rate_rad_s, self._max_acceleration
        speed = norm(rate)
        remaining = self._way_from(coasted, speed)
        distance, step = norm(remaining), max_acceleration * dt_s
        self.done = distance < _ARRIVED_RAD and speed * dt_s < _ARRIVED_RAD
        wanted = 1 / dt_s  # as a share of the distance, each second
        if distance > step * dt_s:
            # Any rate across the path must be stopped too, or the profile would spiral in.
            along = dot(rate, remaining) / distance
            braking = sqrt(0.25 * step * step + 2 * _BRAKING_SHARE * max_acceleration * distance) - 0.5 * step
            wanted = max(braking - sqrt(abs(speed * speed - along * along)), 0.0) / distance
        if wanted * distance > self._max_rate:
            wanted = self._max_rate / distance
        self._change = limit(sub(scale(remaining, wanted), rate), step)
        return scale(self._change, 1 / dt_s)

    def _way_from(self, offset: Quaternion, speed: float) -> Vector:
        """The rotation to the target: the short way round, unless the body is too fast for that to be the quickest."""
        stopping = 0.5 * speed * speed / self._max_acceleration
        if stopping < 1.0:
            return maths.to_rotation_vector(offset, -1.0)
        overrun = scale(self.rate_rad_s, stopping / speed)
        rest = maths.to_rotation_vector(multiply(offset, from_rotation_vector(overrun)), -1.0)
        back = norm(rest)
        onward = 2 * pi - back
        if dot(rest, overrun) < 0 and 8 * back * stopping > onward * onward:  # coasting on beats turning back
            rest = scale(rest, -onward / back)
        return add(overrun, rest)

    def advance(self, dt_s: float) -> None:
        after = add(self.rate_rad_s, self._change)
        self.offset = multiply(self.offset, from_rotation_vector(add(self.rate_rad_s, after), 0.5 * dt_s))
        self.rate_rad_s = after
