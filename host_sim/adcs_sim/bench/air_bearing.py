"""A platform on a spherical air bearing, with an IMU, wheels, coils and three sliding masses. Z is up when level."""

import numpy as np
from scipy.constants import g

# Curatolo 2021, chapter 5, gives the inertia, the rotor, the sliders and the field. The rest is chosen.
INERTIA_KG_M2 = np.array([[0.0092, 0, 0.001], [0, 0.0099, 0], [0.001, 0, 0.0064]])
MASS_KG = 1.5
WHEEL_INERTIA_KG_M2 = 8.17143e-6
SLIDER_KG = 0.041
STEP_S = 0.05
_SLIDER_STEP_M = 2e-6
_SLIDER_TRAVEL_M = 0.03
_SLIDER_SPEED_M_S = 0.002
_VERTICAL_FIELD_T = 600e-6
_MAX_DIPOLE_A_M2 = 1.0
_DRAG_N_M_S = 2e-5
_TURBINE_TORQUE_N_M = 1e-6
_TILT_LIMIT_RAD = np.radians(30)
_RPM = np.pi / 30


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Ten times as quick as NumPy's for one pair."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


class Platform:
    """Set `wheel_torque_N_m`, `dipole_A_m2` and `slider_goal_m`, then `step`. The IMU is a cheap MEMS part."""

    def __init__(self, rng: np.random.Generator, offset_m: np.ndarray | None = None) -> None:
        self._rng = rng
        # Roughly trimmed by hand, and hanging.
        self._offset_m = rng.uniform([-6e-5, -6e-5, -5e-4], [6e-5, 6e-5, -3e-4]) if offset_m is None else offset_m
        self._gyro_bias_rad_s = rng.normal(0, np.radians(0.01), 3)
        self._accelerometer_bias_m_s2 = rng.normal(0, 0.002 * g, 3)
        self._inverse_inertia = np.linalg.inv(INERTIA_KG_M2)
        self._slider_m = np.zeros(3)
        self.slider_goal_m = np.zeros(3)
        self.release(np.zeros(3))

    def release(self, nudge_rad_s: np.ndarray) -> None:
        """Holds it level, with everything off, until the sliders have arrived; then lets go."""
        self._slider_m = self._slider_stop()
        # Rows: body rate, the upward direction in body axes, and the wheels' momentum.
        self.state = np.array([nudge_rad_s, [0.0, 0.0, 1.0], np.zeros(3)])
        self.wheel_torque_N_m, self.dipole_A_m2 = np.zeros(3), np.zeros(3)

    @property
    def moment_kg_m(self) -> np.ndarray:
        """Truth: mass times the offset of its centre."""
        return MASS_KG * self._offset_m + SLIDER_KG * self._slider_m

    @property
    def on_stop(self) -> bool:
        return bool(self.state[1, 2] < np.cos(_TILT_LIMIT_RAD))

    def step(self) -> None:
        reach_m = _SLIDER_SPEED_M_S * STEP_S
        self._slider_m += np.clip(self._slider_stop() - self._slider_m, -reach_m, reach_m)
        # Weight and the cage's field are both vertical, so both pull on one arm.
        dipole_A_m2 = np.clip(self.dipole_A_m2, -_MAX_DIPOLE_A_M2, _MAX_DIPOLE_A_M2)
        arm_N_m = dipole_A_m2 * _VERTICAL_FIELD_T - self.moment_kg_m * g

        def change(state: np.ndarray) -> np.ndarray:
            rate, up, wheels = state
            torque = _cross(arm_N_m, up) + _TURBINE_TORQUE_N_M * up - _DRAG_N_M_S * rate - self.wheel_torque_N_m
            torque -= _cross(rate, INERTIA_KG_M2 @ rate + wheels)
            return np.array([self._inverse_inertia @ torque, _cross(up, rate), self.wheel_torque_N_m])

        k1 = change(self.state)
        k2 = change(self.state + STEP_S / 2 * k1)
        k3 = change(self.state + STEP_S / 2 * k2)
        self.state = self.state + STEP_S / 6 * (k1 + 2 * k2 + 2 * k3 + change(self.state + STEP_S * k3))

    def gyro_rad_s(self) -> np.ndarray:
        return self.state[0] + self._gyro_bias_rad_s + self._rng.normal(0, np.radians(0.05), 3)

    def accelerometer_m_s2(self) -> np.ndarray:
        return g * self.state[1] + self._accelerometer_bias_m_s2 + self._rng.normal(0, 0.02, 3)

    def magnetometer_T(self) -> np.ndarray:
        return _VERTICAL_FIELD_T * self.state[1] + self._rng.normal(0, 1e-7, 3)

    def wheels_rpm(self) -> np.ndarray:
        return self.state[2] / WHEEL_INERTIA_KG_M2 / _RPM + self._rng.normal(0, 2.0, 3)

    def _slider_stop(self) -> np.ndarray:
        return (
            np.round(np.clip(self.slider_goal_m, -_SLIDER_TRAVEL_M, _SLIDER_TRAVEL_M) / _SLIDER_STEP_M) * _SLIDER_STEP_M
        )


def swing_log(platform: Platform, duration_s: float = 30.0) -> dict[str, np.ndarray]:
    """A free swing after a nudge. It ends early if the platform reaches its stop."""
    platform.release(np.radians([2.0, -1.5, 0.5]))
    log = _record(platform, np.zeros((round(duration_s / STEP_S), 3)))
    del log["wheel_{}_rpm"]
    return log


def wheel_log(platform: Platform, duration_s: float = 30.0) -> dict[str, np.ndarray]:
    """Each wheel's torque of 0.3 mN m reverses at its own pace, which tells the axes apart."""
    platform.release(np.zeros(3))
    time_s = (np.arange(round(duration_s / STEP_S)) + 0.5) * STEP_S
    return _record(platform, 3e-4 * np.sign(np.cos(2 * np.pi * time_s[:, None] / [3.0, 4.0, 5.0])))


def _record(platform: Platform, wheel_torques_N_m: np.ndarray) -> dict[str, np.ndarray]:
    rows = []
    for torque_N_m in wheel_torques_N_m:
        rows.append((np.degrees(platform.gyro_rad_s()), platform.wheels_rpm(), platform.accelerometer_m_s2()))
        platform.wheel_torque_N_m = torque_N_m
        platform.step()
        if platform.on_stop:
            break
    columns = zip(("rate_{}_deg_s", "wheel_{}_rpm", "accel_{}_m_s2"), np.swapaxes(rows, 0, 1), strict=True)
    return {"time_s": np.arange(len(rows)) * STEP_S, **dict(columns)}
