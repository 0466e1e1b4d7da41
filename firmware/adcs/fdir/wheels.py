"""The polarity check for a wheel that is mounted backwards: the body reacts the wrong way to its changes of speed.

The filters cannot find this fault. They take the wheel's speed on trust, and reject the gyro instead.
"""

from math import radians

from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add, add_scaled, apply, cross, dot, norm, scale, sub, unit
from adcs.state import Measurement, State

_RECENT_S = 2.5  # time constant of the recent mean; also the longest gap in a direction that is bridged
_PAST_S = 40.0  # time constant of the mean that it is compared with
_WARM_UP_S = 8.0  # for the recent mean to settle after a gap
_LEAST_CHANGE_RAD_S = radians(0.25)  # of the body's rate; disturbances alone can make less
_NOISE_SIGMAS = 5.0  # by which the change must also exceed the sensor's noise
_OLDEST_S = 1.5  # an older picture shows the body too late
_BLIND_COSINE = 0.7  # a direction shows little of a rotation about an axis this near to it
_GYROSCOPIC_ERROR = 0.5  # share of the predicted gyroscopic change that may be wrong
_HIDDEN_RATE_ERROR = 0.1  # share of the squared rate that may pass, each second, to a direction's blind axis
_CROSS_TALK = 0.3  # share of the other wheels' effects by which the suspect's must stand out
_FIT = 0.7  # of the wheel's effect. A healthy wheel misses by 2, and one that absorbs a disturbance by 1.
_PERSISTENCE_S = 1.5  # so that no single reading decides; noise hides some readings, so a miss counts only half

# A reversed camera or gyro would implicate any wheel, so each kind counts only where those before it are blind.
_RANKS = {"field": 0, "sun": 1, "rate": 2}


class _ResidualGenerator:
    """Compares the change of body rate that one sensor sees with the change that the wheels should have made."""

    def __init__(self, craft: Craft, effects: list[Vector]) -> None:
        self._craft, self._effects, self._largest_effect = craft, effects, max(map(norm, effects))
        self.last: Vector | None = None  # the last reading, if the next can be compared with it
        self.blind_axis = ZERO
        self.gap_s = 0.0

    def restart(self, measurement: Measurement, state: State, speeds: list[float], warm_up_s: float) -> None:
        self.last, self._warm_up_s = measurement.value, warm_up_s
        self.gap_s = self._suspect_s = 0.0
        self._rate = self._past_rate = measurement.value if measurement.kind == "rate" else state.rate_rad_s
        self._speeds = self._recent = self._past = speeds
        self._earlier_change = self._gyroscopic = ZERO

    def update(self, measurement: Measurement, state: State, speeds: list[float], momentum: Vector) -> int:
        """The index of the wheel whose reversal explains what the body did, or -1. `momentum` includes the wheels'."""
        dt, craft, rate, noise_rad_s = self.gap_s, self._craft, measurement.value, 0.0
        if not self.last or (measurement.kind != "rate" and dt - state.dt_s > _RECENT_S):
            self.restart(measurement, state, speeds, _WARM_UP_S)
            return -1
        if measurement.kind != "rate":  # A direction shows the rate across it. The filter supplies the rest.
            length = norm(rate)
            axis = self.blind_axis = scale(rate, 1 / length)
            noise_rad_s, across = measurement.noise / length / dt, cross(axis, self.last)
            rate = add_scaled(scale(axis, dot(state.rate_rad_s, axis)), across, 1 / (dt * norm(self.last)))
        self.last, self.gap_s = measurement.value, 0.0
        recent, past = dt / (_RECENT_S + dt), 1.0 if self._warm_up_s > 0 else dt / (_PAST_S + dt)
        self._warm_up_s -= dt
        self._rate = add_scaled(self._rate, sub(rate, self._rate), recent)
        change = sub(self._rate, self._past_rate)
        growth = sub(change, self._earlier_change)  # over about the last second
        self._earlier_change = add_scaled(self._earlier_change, growth, min(dt, 1.0))
        self._past_rate = add_scaled(self._past_rate, change, past)
        gyroscopic_rad_s2 = apply(craft.inverse_inertia, cross(momentum, self._rate))
        self._gyroscopic = scale(add_scaled(self._gyroscopic, gyroscopic_rad_s2, dt), 1 - past)
        old = 1 / max(dt, 2.0)  # the old speed's share of the cycle's mean: a wheel takes about a second to leave it
        recent_rpm, past_rpm, changes = [], [], []
        for i in range(len(speeds)):
            mean_rpm = speeds[i] + old * (self._speeds[i] - speeds[i])
            recent_rpm.append(self._recent[i] + recent * (mean_rpm - self._recent[i]))
            changes.append(recent_rpm[i] - self._past[i])
            past_rpm.append(self._past[i] + past * changes[i])
        self._speeds, self._recent, self._past = speeds, recent_rpm, past_rpm

        least = max(_LEAST_CHANGE_RAD_S, _NOISE_SIGMAS * noise_rad_s * recent)
        moved = past < 1 and max(max(changes), -min(changes)) * self._largest_effect > least
        suspect = self._identify(change, growth, changes, least) if moved and norm(change) > 0.5 * least else -1
        self._suspect_s = self._suspect_s + min(dt, 1.0) if suspect >= 0 else max(self._suspect_s - 0.5 * dt, 0.0)
        return suspect if self._suspect_s > _PERSISTENCE_S else -1

    def _identify(self, change: Vector, growth: Vector, changes_rpm: list[float], least_rad_s: float) -> int:
        predicted = [scale(self._visible(effect), rpm) for effect, rpm in zip(self._effects, changes_rpm)]
        residual, sizes = self._visible(sub(change, self._gyroscopic)), [norm(rate) for rate in predicted]
        for rate in predicted:
            residual = sub(residual, rate)
        least_rad_s += _GYROSCOPIC_ERROR * norm(self._gyroscopic)
        least_rad_s += _HIDDEN_RATE_ERROR * _PAST_S * dot(self._past_rate, self._past_rate)
        for index, rate in enumerate(predicted):
            size = sizes[index]
            observable = size > least_rad_s + _CROSS_TALK * (sum(sizes) - size)
            # A torque that a healthy wheel is absorbing can fit too, but the body then moves little, or ever less.
            running_away = dot(change, rate) < -0.5 * size * size and dot(growth, rate) < 0
            if observable and running_away and norm(add_scaled(residual, rate, 2.0)) < _FIT * size:
                return index
        return -1

    def _visible(self, rate: Vector) -> Vector:
        return add_scaled(rate, self.blind_axis, -dot(rate, self.blind_axis))


class WheelMonitor:
    def __init__(self, craft: Craft, N_m_s_per_rpm: float) -> None:
        self._effects = [scale(apply(craft.inverse_inertia, axis), -N_m_s_per_rpm) for axis in craft.wheel_axes]
        self._generators = [_ResidualGenerator(craft, self._effects) for _ in _RANKS]
        self._inertia, self._field_steps = craft.inertia, 0

    def update(self, state: State, speeds: list[float], field_distorted: bool) -> int:
        """The index of a reversed wheel among the working ones, or -1."""
        generators, found = self._generators, -1
        if field_distorted or state.field_steps != self._field_steps:
            generators[0].last, self._field_steps = None, state.field_steps
        for generator in generators:
            generator.gap_s += state.dt_s
        # While the filter accepts the gyro, the body does what the wheels report, and there is nothing to compute.
        gyro_confirmed = state.gate_results.get("gyro") and "gyro" not in state.lost
        momentum = ZERO if gyro_confirmed else add(apply(self._inertia, state.rate_rad_s), state.wheel_momentum_N_m_s)
        for measurement in state.measurements:
            rank = _RANKS.get(measurement.kind)
            if rank is None or measurement.age_s > _OLDEST_S:
                continue
            if gyro_confirmed:
                generators[rank].restart(measurement, state, speeds, 0.0)
                continue
            index = generators[rank].update(measurement, state, speeds, momentum)
            if index >= 0 and all(self._blind(earlier, index) for earlier in generators[:rank]):
                found = index
        return found

    def _blind(self, generator: _ResidualGenerator, index: int) -> bool:
        return generator.gap_s > _RECENT_S or abs(dot(unit(self._effects[index]), generator.blind_axis)) > _BLIND_COSINE
