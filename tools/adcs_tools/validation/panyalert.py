"""Panyalert (2024): cascade PID and SDRE on an air bearing, with the wings in and out."""

import math
from typing import Any

from adcs_tools.validation.case import Case, Flight

_STUDY = "Panyalert (2024)"
_SETTLED = "Yaw settled within 2 deg"
_FINAL = "Yaw error, mean of the last 100 s"
_GAP = (
    "Its laws reach the coils through a B-dot gain that has no units. Read in SI units, its gains saturate the coils "
    "within a degree or two and switch them on the angle alone, so yaw goes on swinging. Our best runs the same laws "
    "with lower gains along a slew profile."
)

# Its PID's output is taken for a rate, and B-dot with a gain of 230 on the field's direction makes a yaw torque of it.
_FIELD_T = (22.6e-6, 12.2e-6, 45.3e-6)
_N_M_PER_OUTPUT = 230 * math.hypot(*_FIELD_T[:2]) ** 2 / math.hypot(*_FIELD_T)
_OWN_CASCADE = {
    "pointing_law": "cascade_pid",
    "cascade_gains": [16, 0.8, 0.11 * _N_M_PER_OUTPUT, 0.7 * _N_M_PER_OUTPUT],
}
_OWN_SDRE = {"lqr_weights": [0.4, 1, 0.075]}  # its weight of 0.1 is on the whole angle, and ours on half of it
_AS_PUBLISHED = {"feed_forward": False, "calm_rate_deg_s": 1.5}  # B-dot takes off most of the spin first
_BEST_CASCADE = {"pointing_law": "cascade_pid", "cascade_gains": [0.04, 1e-4, 0.09, 0]}

# name, inertia, the study's settings, ours, and its settling time and final yaw
_TESTS: list[tuple[str, list[float], dict[str, Any], dict[str, Any], float, float]] = [
    ("cascade", [0.7264, 0.7258, 1.1644], _OWN_CASCADE, _BEST_CASCADE, 600.75, 0.27),
    ("TC1", [0.7264, 0.7258, 1.1644], _OWN_SDRE, {}, 363.4, -0.18),
    ("TC2", [0.7753, 0.7747, 1.2622], _OWN_SDRE, {}, 347.2, 3.24),
    ("TC3", [0.8512, 0.8506, 1.4140], _OWN_SDRE, {}, 507.3, -0.98),
]


def cases() -> list[Case]:
    found = []
    for name, inertia, own_settings, best_settings, settling_s, final_deg in _TESTS:
        yaw = {"signal": "pointing_error", "axes": "z"}
        common = {
            "spacecraft": {"inertia_kg_m2": inertia},
            "requirement": [
                {"name": _SETTLED, **yaw, "statistic": "settling_time", "band": 2, "limit": settling_s},
                {"name": _FINAL, **yaw, "statistic": "mean", "last_s": 100, "limit": 1},
            ],
        }
        own = Flight("panyalert", common | {"flight": _AS_PUBLISHED | own_settings}, f"{name.lower()}-own")
        best = Flight("panyalert", common | {"flight": best_settings}, name.lower())
        title = "Cascade PID" if name == "cascade" else f"SDRE, {name}"
        found += [
            Case(_STUDY, _SETTLED, f"{settling_s} s", own, best, f"{title}: yaw settled within 2 deg", gap=_GAP),
            Case(_STUDY, _FINAL, f"{final_deg} deg", own, best, f"{title}: final yaw error"),
        ]
    return found
