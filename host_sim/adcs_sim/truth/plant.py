"""The true spacecraft, as the simulated parts see and drive it."""

import cmath
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from adcs_sim.scenario import Scenario
from adcs_sim.scenario.elements import MU_KM3_S2
from adcs_sim.scenario.spacecraft import RAD_S_PER_RPM, SLOTS
from adcs_sim.truth import dynamics, environment
from adcs_sim.truth.daylight import Daylight, albedo_map
from adcs_sim.truth.dynamics import GRID_S, POSITION, VELOCITY, Vector
from adcs_sim.truth.targets import orbit_frame

_GRID_ROWS = 1024  # 8.5 hours of environment at a time
_NOISE_TICKS = 4096
_GRAVITY_M_S2 = 9.80665
_WHEEL_DAMPING = 0.8
_WHEEL_MODES = {"coast": dynamics.COAST, "speed": dynamics.SPEED, "duty": dynamics.DUTY, "seized": dynamics.SEIZED}


class Truth(NamedTuple):
    """One moment. Vectors are in body axes, but for position and velocity, which are in GCRS."""

    t_s: float
    quaternion: tuple[float, float, float, float]
    rate_rad_s: Vector
    turned_rad: Vector  # the integral of the rate since the start
    field_T: Vector
    sun: Vector
    nadir: Vector
    position_km: Vector
    velocity_km_s: Vector
    wheel_rpm: tuple[float, float, float, float]
    eclipse: bool
    earth_radius_rad: float
    warming_K: float  # of the parts, above their mean temperature
    deployed_offset_uT: Vector  # what the deployments so far add to the magnetometer's reading


class Plant:
    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario = scenario
        self._rng, self._weather_rng, dipole_rng = rng.spawn(3)
        self._body: Any = np.zeros(1, dynamics.BODY)
        self._wheels: Any = np.zeros(len(SLOTS), dynamics.WHEEL)
        self._environment = np.zeros(dynamics.COLUMNS)
        self._snapshot = np.zeros(dynamics.SNAPSHOT_SIZE)
        self._dipole = self._body["dipole"][0]
        self._mode, self._command = self._wheels["mode"], self._wheels["command"]
        self._measured, self._motor_torque = self._wheels["measured"], self._wheels["motor_torque"]
        self._deployments = sorted(scenario.deployment, key=lambda event: event.at_s)
        self._deployed_offset_uT: Any = (0.0, 0.0, 0.0)
        self._now_s = 0.0
        self._flown_s = -1.0
        self._supplied_s = self._tabulated_s = self._drawn_s = 0.0
        self._truth: Truth | None = None

        self._describe_body(dipole_rng)
        self._describe_wheels()
        self._start()
        self.set_dipole((0.0, 0.0, 0.0))

    def advance(self, t_s: float) -> None:
        """Let time pass. The flying is put off until something is read or changed."""
        if t_s > self._now_s:
            self._now_s = t_s

    def truth(self) -> Truth:
        self._catch_up()
        if self._truth is None:
            v: Any = tuple(self._snapshot.tolist())
            vectors = (v[5:8], v[8:11], v[11:14], v[14:17], v[17:20], v[20:23], v[23:26])
            self._truth = Truth(v[0], v[1:5], *vectors, v[26:30], v[30] > 0, v[31], v[32], self._deployed_offset_uT)
        return self._truth

    @cached_property
    def daylight(self) -> Daylight:
        scenario = self._scenario
        if scenario.bench:
            return Daylight(1.0, np.zeros((1, 1)))
        return Daylight(
            environment.sun_strength(scenario.start), albedo_map(scenario.environment.albedo, self._weather_rng)
        )

    def snapshot(self) -> np.ndarray:
        """The fields of `truth`, up to `warming_K`, as one flat array, which the next call overwrites."""
        self._catch_up()
        return self._snapshot

    def set_dipole(self, dipole_A_m2: Sequence[float]) -> None:
        """The coils' dipole from now on. The residual dipole is added here."""
        self._catch_up()
        x, y, z = self._scenario.spacecraft.residual_dipole_A_m2
        dipole = self._dipole
        dipole[0], dipole[1], dipole[2] = dipole_A_m2[0] + x, dipole_A_m2[1] + y, dipole_A_m2[2] + z

    def set_wheel(self, slot: int, mode: str, value: float = 0.0) -> None:
        """`value` is rpm in "speed" mode and -1 to 1 in "duty" mode. "coast" and "seized" ignore it."""
        self._catch_up()
        self._mode[slot] = _WHEEL_MODES[mode]
        self._command[slot] = value * RAD_S_PER_RPM if mode == "speed" else value

    def wheel_encoder_rpm(self, slot: int) -> float:
        """The speed that the wheel's own loop last measured."""
        self._catch_up()
        return self._measured.item(slot) / RAD_S_PER_RPM

    def wheel_current_A(self, slot: int) -> float:
        self._catch_up()
        return abs(self._motor_torque.item(slot)) / self._scenario.wheels.torque_constant_N_m_A

    def _catch_up(self) -> None:
        while self._flown_s < self._now_s:
            if self._flown_s >= self._supplied_s:
                self._refill_tables()
            until_s = self._now_s if self._now_s < self._supplied_s else self._supplied_s
            dynamics.advance(
                self._body, self._wheels, self._table, self._noise, self._environment, self._snapshot, until_s
            )
            self._flown_s = until_s
            self._truth = None

    def _refill_tables(self) -> None:
        """Renew whatever has run out, and note how far the kernel can then fly."""
        body, t_s = self._body[0], max(self._flown_s, 0.0)
        if t_s >= self._tabulated_s:
            first = int(t_s / GRID_S) - 1
            rows = min(_GRID_ROWS, max(0, math.ceil((self._scenario.duration_s - t_s) / GRID_S)) + 6)
            self._table = environment.tabulate(self._scenario, first, rows)
            body["first_grid"] = first
            self._tabulated_s = (first + rows - 3) * GRID_S
        if t_s >= self._drawn_s:
            sigma_rad_s = self._scenario.wheels.encoder_noise_rpm * RAD_S_PER_RPM
            self._noise = self._rng.normal(0, sigma_rad_s, _NOISE_TICKS * len(SLOTS))
            body["first_noise_tick"] = body["next_tick"]
            self._drawn_s = float((body["next_tick"] + _NOISE_TICKS - 1) * body["tick_s"])
        while self._deployments and self._deployments[0].at_s <= t_s:
            event = self._deployments.pop(0)
            if event.inertia_kg_m2:
                self._set_inertia(event.inertia_kg_m2)
            if event.magnetometer_offset_uT:
                self._deployed_offset_uT = tuple(
                    np.add(self._deployed_offset_uT, event.magnetometer_offset_uT).tolist()
                )
        self._supplied_s = min(self._tabulated_s, self._drawn_s, *(event.at_s for event in self._deployments[:1]))

    def _describe_body(self, dipole_rng: np.random.Generator) -> None:
        body, craft, bench = self._body[0], self._scenario.spacecraft, self._scenario.bench
        body["three_mu"] = 3 * MU_KM3_S2 * self._scenario.disturbances.gravity_gradient
        body["face_m2"] = math.prod(craft.size_m) / np.array(craft.size_m)
        body["centre_of_pressure_m"] = craft.centre_of_pressure_m
        body["half_drag_coefficient"] = craft.drag_coefficient / 2
        body["pressure_coefficient"] = 1 + craft.reflectivity
        # The panels' current adds a dipole in a direction of its own.
        added_A_m2 = craft.sunlit_dipole_percent / 100 * math.hypot(*craft.residual_dipole_A_m2)
        body["sunlit_dipole"] = Rotation.random(None, dipole_rng).apply((added_A_m2, 0.0, 0.0))
        body["swing_K"] = 0.0 if bench else self._scenario.environment.temperature_swing_K
        body["lag_s"] = self._scenario.environment.temperature_lag_s
        if bench:
            body["on_bench"], body["vertical_only"] = True, bench.vertical_only
            body["weight_arm"] = craft.mass_kg * _GRAVITY_M_S2 * np.array(bench.centre_of_mass_m)
            body["bearing_drag"] = bench.drag_N_m_s
            body["tilt_limit"] = math.radians(bench.tilt_limit_deg)

    def _describe_wheels(self) -> None:
        body, spec = self._body[0], self._scenario.wheels
        body["tick_s"] = tick_s = 1 / spec.loop_hz
        body["rotor_inertia"] = spec.inertia_kg_m2
        body["max_torque"], body["max_speed"] = spec.max_torque_N_m, spec.max_rpm * RAD_S_PER_RPM
        body["viscous"] = spec.viscous_friction_percent / 100 * spec.max_torque_N_m / (8000 * RAD_S_PER_RPM)
        body["coulomb"] = spec.coulomb_friction_percent / 100 * spec.max_torque_N_m
        body["imbalance"] = spec.imbalance_percent / 100 * spec.inertia_kg_m2

        # Place the sampled loop's poles for a 2 % settling time, as Junaid (2015) does.
        pole = cmath.exp(4 / spec.settling_s * complex(-1, math.sqrt(_WHEEL_DAMPING**-2 - 1)) * tick_s)
        speed_per_duty = spec.max_torque_N_m / spec.inertia_kg_m2 * tick_s
        body["kp"] = (1 - body["viscous"] / spec.inertia_kg_m2 * tick_s - abs(pole) ** 2) / speed_per_duty
        body["ki"] = abs(1 - pole) ** 2 / speed_per_duty

        for slot in spec.slots:
            wheel, axis = self._wheels[slot], spec.axes[slot]
            wheel["fitted"], wheel["axis"] = True, axis
            wheel["across"] = np.linalg.svd(axis[None])[2][1:]
            wheel["across"][1] = np.cross(axis, wheel["across"][0])
            wheel["angle"] = self._rng.uniform(0, math.tau)

    def _set_inertia(self, nominal: Any) -> None:
        body, spec = self._body[0], self._scenario.wheels
        body["inertia"] = self._scenario.spacecraft.true_inertia(nominal)
        turning = body["inertia"] - spec.inertia_kg_m2 * spec.axes.T @ spec.axes
        body["least_inertia"] = np.linalg.eigvalsh(turning)[0]
        if body["vertical_only"]:
            up = Rotation.from_quat(body["quaternion"], scalar_first=True).as_matrix()[2]
            body["inverse"] = np.outer(up, up) / (up @ turning @ up)
        else:
            body["inverse"] = np.linalg.inv(turning)

    def _start(self) -> None:
        body, initial, spec = self._body[0], self._scenario.initial, self._scenario.wheels
        attitude = Rotation.from_quat(initial.quaternion, scalar_first=True)
        rate = np.radians(initial.rate_deg_s)
        body["quaternion"] = initial.quaternion
        self._refill_tables()
        if initial.frame == "orbit" and not self._scenario.bench:
            at_start = self._table[1:2]
            frame, frame_rate = orbit_frame(at_start[:, POSITION : POSITION + 3], at_start[:, VELOCITY : VELOCITY + 3])
            attitude = frame[0] * attitude
            rate += attitude.inv().apply(frame_rate[0])
            body["quaternion"] = attitude.as_quat(scalar_first=True)
        if body["vertical_only"]:
            up = attitude.as_matrix()[2]
            rate = up * (up @ rate)
        if not body["least_inertia"]:  # unless something deployed at the very start
            self._set_inertia(self._scenario.spacecraft.inertia_kg_m2)

        speeds = np.zeros(len(SLOTS))
        for name, rpm in zip(spec.fitted, spec.initial_rpm, strict=False):
            speeds[SLOTS.index(name)] = rpm * RAD_S_PER_RPM
        self._wheels["measured"] = speeds
        self._wheels["momentum"] = spec.inertia_kg_m2 * (speeds + spec.axes @ rate)
        body["momentum"] = attitude.apply(body["inertia"] @ rate + spec.inertia_kg_m2 * speeds @ spec.axes)
