"""A chunk of control cycles: the signals that requirements measure, and its lines of trace.csv."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from adcs_sim.scenario import Scenario
from adcs_sim.truth import targets

_AXES, _PARTS = "xyz", "wxyz"
_COLUMNS = (
    ("t_s", "_", "%.3f"),
    ("mode", "_", "%s"),
    ("q_{}", _PARTS, "%.9f"),
    ("rate_{}_deg_s", _AXES, "%.7f"),
    ("pos_{}_km", _AXES, "%.4f"),
    ("vel_{}_km_s", _AXES, "%.7f"),
    ("field_{}_uT", _AXES, "%.4f"),
    ("sun_{}", _AXES, "%.7f"),
    ("eclipse", "_", "%d"),
    ("wheel_{}_rpm", _AXES, "%.3f"),
    ("coil_{}_s", _AXES, "%.4f"),
    ("error_{}_deg", _AXES, "%.6f"),
    ("est_q_{}", _PARTS, "%.8f"),
    ("est_rate_{}_deg_s", _AXES, "%.7f"),
    ("wheel_w_rpm", "_", "%.3f"),
    ("target", "_", "%s"),
    ("estimator", "_", "%s"),
    ("est_sigma_deg", "_", "%.6f"),
)
HEADER = ",".join(name.format(axis) for name, axes, _ in _COLUMNS for axis in axes) + "\n"
_LINE = ",".join(style for _, axes, style in _COLUMNS for _ in axes) + "\n"
_ESTIMATE = ("q_w", "q_x", "q_y", "q_z", "rate_x_deg_s", "rate_y_deg_s", "rate_z_deg_s")
_LEAST_SIGMA_DEG = 1e-9  # keeps the ratio finite where the firmware claims a sigma of zero


class Cycle(NamedTuple):
    truth: np.ndarray  # the plant's snapshot
    state: dict[str, Any]  # the firmware's state packet
    aim: targets.Aim
    sigma_deg: float = np.nan  # of the latest uncertainty packet
    fault_events: int = 0  # since the previous cycle
    fall_backs: int = 0


class Chunk:
    """Arrays with a row for each cycle. NaN is no value."""

    def __init__(self, scenario: Scenario, cycles: list[Cycle], coil_times_s: list[tuple[float, ...]]) -> None:
        self._scenario = scenario
        truth = np.array([cycle.truth for cycle in cycles])
        self.t_s, self.eclipse = truth[:, 0], truth[:, 30] > 0
        self._quaternion, self._field_T, self._sun = truth[:, 1:5], truth[:, 11:14], truth[:, 14:17]
        self._position_km, self._velocity_km_s = truth[:, 20:23], truth[:, 23:26]
        self.mode, self.target, self._estimator = (
            np.array([cycle.state[key] for cycle in cycles]) for key in ("mode", "target", "estimator")
        )
        self._estimate = np.array([[cycle.state[key] for key in _ESTIMATE] for cycle in cycles], dtype=float)
        self._estimate[~np.isfinite(self._estimate)] = np.nan
        self._sigma_deg = np.array([cycle.sigma_deg for cycle in cycles], dtype=float)
        self._sigma_deg[np.isnan(self._estimate[:, 0]) | np.isinf(self._sigma_deg)] = np.nan
        self._attitude = Rotation.from_quat(self._quaternion, scalar_first=True)
        self._orbit_frame, self._orbit_rate = targets.orbit_frame(self._position_km, self._velocity_km_s)
        # What the target is made from, so that a requirement can tell when it changes.
        self.goal = [(cycle.state["mode"], *cycle.aim.goal(cycle.state["target"])) for cycle in cycles]

        rate = truth[:, 5:8]
        pointing_error, target_rate = self._against_target(cycles)
        estimate_error_deg = np.degrees(self._estimate_error_rad())
        sigma_deg = np.maximum(self._sigma_deg, _LEAST_SIGMA_DEG)
        wheel_rpm = np.where(scenario.wheels.axes.any(axis=1), truth[:, 26:30], np.nan)
        self.signals = {
            "rate": np.degrees(rate),
            "orbit_rate": np.degrees(rate - self._attitude.apply(self._orbit_rate, inverse=True)),
            "rate_error": np.degrees(rate - target_rate),
            "pointing_error": np.degrees(pointing_error),
            "rate_estimate_error": self._estimate[:, 4:] - np.degrees(rate),
            "attitude_estimate_error": estimate_error_deg,
            "error_over_sigma": (np.linalg.norm(estimate_error_deg, axis=1) / sigma_deg)[:, None],
            "wheel_speed": wheel_rpm,
            "wheel_momentum": wheel_rpm * (100 / scenario.wheels.max_rpm),
            "coil_time": np.array(coil_times_s),
            "fault_events": np.array([[cycle.fault_events] for cycle in cycles]),
            "fall_backs": np.array([[cycle.fall_backs] for cycle in cycles]),
        }

    def csv(self) -> str:
        signals, in_orbit = self.signals, np.nan if self._scenario.bench else 1.0
        numbers = np.column_stack(
            [
                self._quaternion,
                signals["rate"],
                self._position_km * in_orbit,
                self._velocity_km_s * in_orbit,
                self._field_T * 1e6,
                self._sun,
                self.eclipse,
                signals["wheel_speed"][:, :3],
                signals["coil_time"],
                signals["pointing_error"],
                self._estimate,
                signals["wheel_speed"][:, 3],
            ]
        )
        columns = [self.t_s, self.mode, *numbers.T, self.target, self._estimator, self._sigma_deg]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return "".join([_LINE % row for row in rows]).replace(",nan", ",")

    def _estimate_error_rad(self) -> np.ndarray:
        error = np.full((len(self.t_s), 3), np.nan)
        known = np.linalg.norm(self._estimate[:, :4], axis=1) > 0
        if known.any():
            estimate = Rotation.from_quat(self._estimate[known, :4], scalar_first=True)
            error[known] = (self._attitude[known].inv() * estimate).as_rotvec()
        return error

    def _against_target(self, cycles: list[Cycle]) -> tuple[np.ndarray, np.ndarray]:
        """The rotation vector from the target to the attitude, and the target's rate, both in body axes."""
        error, rate = np.full((2, len(cycles), 3), np.nan)
        first = 0
        for _, group in itertools.groupby(self.goal):
            rows = slice(first, first + len(list(group)))
            kind, aim = self.target[first], cycles[first].aim
            first = rows.stop
            if kind == "sun":
                error[rows], rate[rows] = targets.axis_error_rad(aim.sun_axis, self._sun[rows]), 0.0
            elif kind == "field" and aim.field_axis:
                error[rows] = targets.axis_error_rad(aim.field_axis, self._field_T[rows])
            elif kind == "ground" and self._wheels_in_use() < 2:  # The angle about the axis is free.
                frame, frame_rate = self._target_frame(kind, aim, rows)
                sight = (self._attitude[rows].inv() * frame).apply((0, 0, 1))
                error[rows] = targets.axis_error_rad(aim.track_axis, sight)
                rate[rows] = np.cross(sight, np.cross(self._attitude[rows].apply(frame_rate, inverse=True), sight))
            elif kind not in ("none", "field"):
                frame, frame_rate = self._target_frame(kind, aim, rows)
                if kind in ("nadir", "ground"):
                    frame = frame * targets.onto_z(aim.nadir_axis if kind == "nadir" else aim.track_axis)
                error[rows] = (frame.inv() * self._attitude[rows]).as_rotvec()
                rate[rows] = self._attitude[rows].apply(frame_rate, inverse=True)
        return error, rate

    def _wheels_in_use(self) -> int:
        parameters = self._scenario.parameters()
        return sum(parameters[f"wheel_{name}_enabled"] for name in self._scenario.wheels.fitted)

    def _target_frame(self, kind: str, aim: targets.Aim, rows: slice) -> tuple[Rotation, np.ndarray]:
        if kind == "inertial":
            return Rotation.from_quat(aim.quaternion, scalar_first=True), np.zeros(3)
        if kind == "ground" and not self._scenario.bench:
            motion = (self.t_s[rows], self._position_km[rows], self._velocity_km_s[rows])
            return targets.ground_frame(aim, self._scenario.start, *motion)
        offset = Rotation.from_euler("YXZ", aim.pitch_roll_yaw_deg if kind == "offset" else (0, 0, 0), degrees=True)
        return self._orbit_frame[rows] * offset, self._orbit_rate[rows]
