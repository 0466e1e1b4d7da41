"""Every device, kind of fault and mode, in closed loop. `python -m tests.faults.matrix` prints the docs' table."""

from adcs_sim.parts.specs import FAULT_KINDS

from .flights import DAY, ECLIPSE, Flown, fault

MODES = ("idle", "safe", "nominal", "imaging")
BEGINS_S, ENDS_S, DURATION_S = 150.3, 400, 700
FAULTS = [(device, kind) for device, kinds in FAULT_KINDS.items() if device != "wheel_w" for kind in kinds]
CASES = [(device, kind, mode) for device, kind in FAULTS for mode in MODES]


def fly_case(device, kind, mode, craft="12u", phase_deg=DAY, **keys):
    """With spinning wheels, and in safe mode from 2 deg/s."""
    gain = {"gain": 10 if device in ("magnetometer", "gyro") else 0.5} if kind == "scaled" else {}
    if craft != "1u":
        keys["wheels"] = {"initial_rpm": (600, -900, 400)}
    return Flown(
        DURATION_S,
        fault(device, kind, BEGINS_S, ENDS_S, **gain),
        mode=mode,
        craft=craft,
        phase_deg=phase_deg,
        rate_deg_s=(1.2, -1.2, 1.0) if mode == "safe" else None,
        seed=CASES.index((device, kind, mode)),
        **keys,
    )
