"""The packets of each cycle, read from `State` and `Status`."""

from adcs.devices import TABLE
from adcs.link import Link
from adcs.maths import scale
from adcs.models.clock import Clock
from adcs.modes.goals import Goals
from adcs.params import LIGHT_SENSORS, Parameters
from adcs.state import State, Status

_NO_QUATERNION = (float("nan"),) * 4
_NO_VECTOR = _NO_QUATERNION[:3]
_DEG_PER_RAD = 57.29578
# The calibration's blocks, each with its unit on the link and the factor from SI.
_LEARNT = (
    ("inertia", "_percent", 100),
    ("dipole", "_A_m2", 1),
    ("coil_gain", "", 1),
    ("sunlit_dipole", "_A_m2", 1),
    ("gyro_bias", "_deg_s", _DEG_PER_RAD),
    ("gyro_drift", "_deg_s_K", _DEG_PER_RAD),
    ("mag_offset", "_uT", 1e6),
    ("mag_matrix", "_percent", 100),
    ("light_gain", "", 1),
    ("light_offset", "_percent", 100),
    ("albedo", "", 1),
)


class Telemetry:
    def __init__(self, link: Link, params: Parameters, clock: Clock, goals: Goals, status: Status) -> None:
        self._link, self._params, self._clock, self._goals, self._status = link, params, clock, goals, status
        self._cycles = self._learnt_turn = 0
        self._sigma_rad = 0.0  # as last sent

    def send_events(self) -> None:
        while self._status.events:
            self._link.event(*self._status.events.pop(0))

    def report(self, state: State | None) -> None:
        """`state` is None while only B-dot runs."""
        status, link = self._status, self._link
        self.send_events()
        target, estimator = (state.target, state.estimator) if state else ("none", "none")
        flags = (self._clock.valid, self._goals.orbit_received, status.eclipse)
        attitude = state.attitude if state and state.attitude_known else _NO_QUATERNION
        rate = scale(state.rate_rad_s, _DEG_PER_RAD) if state and estimator != "none" else _NO_VECTOR
        # Housekeeping packets take turns, where there is room, which keeps the worst cycle short.
        every = self._params.housekeeping_cycles
        turn = self._cycles = (self._cycles + 1) % every
        if state and state.attitude_known and (state.attitude_sigma_rad != self._sigma_rad or turn == 5 % every):
            self._sigma_rad = state.attitude_sigma_rad
            link.send("uncertainty", self._sigma_rad * _DEG_PER_RAD)
        link.send("state", status.mode, target, estimator, status.limit, *flags, *attitude, *rate, status.cycle_us)
        if turn == 0:
            self._report_health()
        if turn == 1 % every:
            wheels = tuple(state.wheel_rpm) + state.residual_dipole_A_m2 if state else _NO_QUATERNION + _NO_VECTOR
            link.send("actuators", *status.on_ms, *wheels)
        if turn == 2 % every and state:
            field = scale(state.field_T, 1e6) if state.field_fresh else _NO_VECTOR
            gyro = scale(state.gyro_rad_s, _DEG_PER_RAD) if state.gyro_rad_s else _NO_VECTOR
            sun, nadir = (seen[0] if seen else _NO_VECTOR for seen in (state.sun, state.nadir))
            link.send("sensors", *field, *gyro, *sun, *nadir, *(state.star[0] if state.star else _NO_QUATERNION))
        if turn == 3 % every:
            on_the_ground = (status.maintenance, any(self._params.bench_field_uT))
            faults = (status.deployed_parameters, status.field_distorted, _bits(status.reversed))
            link.send("status", *on_the_ground, *faults, status.sign_search_step)
        if turn == 4 % every and state and (state.light or state.gyro_temperature_C is not None):
            link.send("environment", state.gyro_temperature_C, *(state.light or [None] * LIGHT_SENSORS))
        if turn == 6 % every and state:
            self._report_calibration()

    def _report_calibration(self) -> None:
        calibration = self._status.calibration
        estimated = [each for each in _LEARNT if calibration.priors[each[0]][1] and calibration.values[each[0]]]
        self._learnt_turn = (self._learnt_turn + 1) % len(estimated)
        name, unit, factor = estimated[self._learnt_turn]
        values = [factor * value for value in calibration.values[name]] + [None] * LIGHT_SENSORS
        sigma = factor * max(calibration.sigmas(name))
        self._link.send("calibration", name + unit, calibration.frozen, sigma, *values[:LIGHT_SENSORS])

    def _report_health(self) -> None:
        status, clock = self._status, self._clock
        counts = (status.resets, _bits(status.lost), status.overruns, status.exceptions, status.rejected_samples)
        timing = (status.period_ms, status.worst_cycle_us, status.free_heap_bytes)
        self._link.send("health", clock.uptime_s, clock.unix_s, *counts, *timing)


def _bits(devices: set[str]) -> int:
    return sum(1 << TABLE[name][0] for name in devices)
