"""Curatolo's (2021) balancing procedure, rehearsed on the simulated air bearing.

Two sliders level the platform in closed loop while the coils damp it; a free swing then shows the vertical offset.
"""

from collections.abc import Iterator

import numpy as np
from scipy.constants import g

from adcs_sim.bench.air_bearing import INERTIA_KG_M2, SLIDER_KG, STEP_S, Platform, swing_log
from adcs_sim.errors import InputError
from adcs_tools.calibration.air_bearing import fit_balance

# Gains follow the inertia. The study's integral time is 200 s.
_BANDWIDTH_RAD_S = 0.5
_INTEGRAL_TIME_S = 15.0
_LEVELLING_S = 200.0
# A little of the vertical offset is left each round, so that the platform keeps hanging.
_VERTICAL_SHARE = 0.85
_ROUNDS = 3


def level(platform: Platform) -> None:
    """Equations 5.11 to 5.15, with the rate term given to the coils (section 5.3)."""
    stiffness_N_m = INERTIA_KG_M2[0, 0] * _BANDWIDTH_RAD_S**2
    damping_N_m_s = 2 * INERTIA_KG_M2[0, 0] * _BANDWIDTH_RAD_S
    metres_per_rad = stiffness_N_m / (SLIDER_KG * g)
    platform.release(np.zeros(3))
    trim_m = platform.slider_goal_m.copy()
    for _ in range(round(_LEVELLING_S / STEP_S)):
        # A side that is high reads a positive acceleration, and gets more weight.
        tilt_rad = platform.accelerometer_m_s2() / g * (1, 1, 0)
        trim_m += metres_per_rad * tilt_rad * STEP_S / _INTEGRAL_TIME_S
        platform.slider_goal_m = trim_m + metres_per_rad * tilt_rad
        field_T = platform.magnetometer_T()
        dipole_A_m2 = np.cross(field_T, -damping_N_m_s * platform.gyro_rad_s()) / (field_T @ field_T)
        platform.dipole_A_m2 = dipole_A_m2 / max(1.0, np.abs(dipole_A_m2).max())
        platform.step()
        if platform.on_stop:
            raise InputError("the platform reached its stop; trim it by hand first")
    platform.slider_goal_m = trim_m
    platform.release(np.zeros(3))


def balance(platform: Platform) -> Iterator[str]:
    """Names each step once it is done."""
    for _ in range(_ROUNDS):
        level(platform)
        yield "level in closed loop"
        log = swing_log(platform)
        fit = fit_balance(log["time_s"], np.radians(log["rate_{}_deg_s"]), log["accel_{}_m_s2"], INERTIA_KG_M2)
        platform.slider_goal_m[2] -= _VERTICAL_SHARE * fit.moment_kg_m[2] / SLIDER_KG
        platform.release(np.zeros(3))
        yield "swing, then move Z"
