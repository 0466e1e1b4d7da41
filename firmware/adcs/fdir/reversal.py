"""Finds a wheel that turns against both its command and its report, by how a fixed direction turns in the body.

The filters cannot: fed such a wheel's speed, they blame the gyro.
"""

from math import radians

from adcs.craft import RAD_S_PER_RPM
from adcs.fdir import limits
from adcs.maths import ZERO, add, add_scaled, apply, cross, dot, norm, scale, sub, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.craft import Craft
    from adcs.devices.wheels import Wheel
    from adcs.maths import Vector
    from adcs.params import Parameters
    from adcs.state import State

_RECENT_S = 2.5
_PAST_S = 40.0
_WARM_UP_S = 8.0
_NOISE_SIGMAS = 5.0
_CAMERA_NOISE_RAD = radians(0.15)
_CAMERA_OLDEST_S = 1.5
_GYRO_MEMORY_S = 150.0
_BLIND_COSINE = 0.7  # the field shows little of a turn about an axis this near to it
_MISFIT = 0.7  # of the wheel's effect: a sound wheel misses by 2, and one that only absorbs a torque by 1
_SUSPECT_S = 1.5


class _ResidualGenerator:
    """Follows one direction. A change is the mean of the last few seconds, less that of a longer past."""

    def __init__(self, craft: "Craft", effects: "list[Vector]") -> None:
        self._craft, self._effects = craft, effects
        self._last: Vector | None = None
        self._unseen_s = 0.0

    def identify_wheel(
        self, state: "State", seen: "Vector | None", noise: float, speeds: "list[float]", gyro_confirmed: bool
    ) -> int:
        """The index of the wheel whose reversal explains what the body did, or -1. `noise` is in the unit of `seen`."""
        dt = self._unseen_s = self._unseen_s + state.dt_s
        last = self._last
        if not seen:
            if dt > _RECENT_S:
                self._last = None
            return -1
        self._last, self._unseen_s = seen, 0.0
        if gyro_confirmed or not last:
            self._rate = self._past_rate = state.rate_rad_s
            self._speeds = self._recent = self._past = speeds
            self._earlier_change = self._gyroscopic = ZERO
            self._warming_s, self._suspect_s = 0.0 if gyro_confirmed else _WARM_UP_S, 0.0
            return -1

        recent, past = dt / (_RECENT_S + dt), 1.0 if self._warming_s > 0 else dt / (_PAST_S + dt)
        self._warming_s -= dt
        axis, believed, craft = unit(seen), state.rate_rad_s, self._craft
        turn = add_scaled(scale(axis, dot(believed, axis)), cross(axis, unit(last)), 1 / dt)
        self._rate = add_scaled(self._rate, sub(turn, self._rate), recent)
        self._change, before = sub(self._rate, self._past_rate), self._earlier_change
        self._earlier_change = add_scaled(before, sub(self._change, before), min(dt, 1.0))  # about a second ago
        self._past_rate = add_scaled(self._past_rate, self._change, past)
        momentum = add(apply(craft.inertia, believed), state.wheel_momentum_N_m_s)
        swing = apply(craft.inverse_inertia, cross(momentum, self._rate))
        self._gyroscopic = scale(add_scaled(self._gyroscopic, swing, dt), 1 - past)
        early = 1 / max(dt, 2.0)  # the old speed's share of the mean: on a long cycle a wheel soon has the new one
        self._recent = [r + recent * (b + early * (a - b) - r) for r, a, b in zip(self._recent, self._speeds, speeds)]
        changes = [r - p for r, p in zip(self._recent, self._past)]
        self._past, self._speeds = [p + past * change for p, change in zip(self._past, changes)], speeds

        least = max(radians(limits.WHEEL_REVERSED_DEG_S), _NOISE_SIGMAS * noise / norm(seen) * recent / dt)
        suspect = self._suspect(axis, changes, least, before) if past < 1 and norm(self._change) > 0.5 * least else -1
        self._suspect_s = self._suspect_s + min(dt, 1.0) if suspect >= 0 else max(self._suspect_s - dt, 0.0)
        return suspect if self._suspect_s > _SUSPECT_S else -1

    def _suspect(self, axis: "Vector", changes: "list[float]", least_rad_s: float, before: "Vector") -> int:
        expected = [scale(_across(effect, axis), change) for effect, change in zip(self._effects, changes)]
        residual, growth = _across(sub(self._change, self._gyroscopic), axis), sub(self._change, before)
        for rate in expected:
            residual = sub(residual, rate)
        # Both rest on the inertia and on a rate about the direction itself, which may be poorly known.
        least_rad_s += 0.5 * norm(self._gyroscopic) + 0.1 * _PAST_S * dot(self._past_rate, self._past_rate)
        sizes = [norm(rate) for rate in expected]
        for index, rate in enumerate(expected):
            size = sizes[index]
            observable = size > least_rad_s + 0.3 * (sum(sizes) - size)
            # A kick that a sound wheel is absorbing fits too, but shrinks.
            if observable and dot(growth, rate) < 0 and _fits(residual, rate, size):
                return index
        return -1


class ReversalMonitor:
    def __init__(self, params: "Parameters", craft: "Craft", wheels: "list[Wheel]") -> None:
        self._wheels, self._noise_T = wheels, params.mag_noise_uT * 1e-6
        per_rpm = params.wheel_inertia_kg_m2 * RAD_S_PER_RPM
        self._effects = [scale(apply(craft.inverse_inertia, axis), -per_rpm) for axis in craft.wheel_axes]
        self._field, self._sun = _ResidualGenerator(craft, self._effects), _ResidualGenerator(craft, self._effects)
        self._vouched: tuple[Vector, list[float]] = (ZERO, [])  # the rate and the wheels' speeds, when it last was
        self._unvouched_s, self._by_gyro = _GYRO_MEMORY_S, -1

    def update(self, state: "State", gyro_confirmed: bool) -> "Wheel | None":
        """`vouched`: the gyro has seen the body do what the wheels report, so there are no sums to do."""
        speeds = [wheel.rpm or 0.0 for wheel in self._wheels]
        index = self._field.identify_wheel(
            state, state.field_T if state.field_fresh else None, self._noise_T, speeds, gyro_confirmed
        )
        sun = state.sun[0] if state.sun and state.sun[1] < _CAMERA_OLDEST_S and "sun_sensor" not in state.lost else None
        second = self._sun.identify_wheel(state, sun, _CAMERA_NOISE_RAD, speeds, gyro_confirmed)
        if gyro_confirmed:
            self._vouched, self._unvouched_s, self._by_gyro = (state.rate_rad_s, speeds), 0.0, -1
            return None
        self._unvouched_s += state.dt_s
        if state.gyro_rad_s and self._unvouched_s < _GYRO_MEMORY_S:
            earlier, self._by_gyro = self._by_gyro, self._accuse_by_gyro(state.gyro_rad_s, speeds)
            second = max(second, earlier if earlier == self._by_gyro else -1)
        # A reversed camera or gyro would accuse any wheel, so they are heard only where the field is blind.
        if second >= 0 and abs(dot(unit(self._effects[second]), unit(state.field_T))) > _BLIND_COSINE:
            index = second
        return self._wheels[index] if index >= 0 else None

    def _accuse_by_gyro(self, gyro_rad_s: "Vector", speeds: "list[float]") -> int:
        """It may have been dropped for disagreeing, and be read only on trial."""
        rate, before = self._vouched
        expected = [scale(effect, now - then) for effect, now, then in zip(self._effects, speeds, before)]
        residual = sub(gyro_rad_s, rate)
        for change in expected:
            residual = sub(residual, change)
        for index, change in enumerate(expected):
            size = norm(change)
            if size > radians(limits.WHEEL_REVERSED_DEG_S) and _fits(residual, change, size):
                return index
        return -1


def _fits(residual: "Vector", expected: "Vector", size: float) -> bool:
    """Whether the body did the opposite of what one wheel should have made it do."""
    return norm(add_scaled(residual, expected, 2.0)) < _MISFIT * size


def _across(vector: "Vector", axis: "Vector") -> "Vector":
    return add_scaled(vector, axis, -dot(vector, axis))
