"""Every device, kind of fault and mode, in closed loop. `python -m tests.faults.matrix` prints the docs' table."""

import re
from collections import defaultdict

from adcs_sim.parts.specs import FAULT_KINDS

from .flights import Flown, fault

MODES = ("idle", "safe", "nominal", "imaging")
BEGINS_S, ENDS_S, DURATION_S = 150.3, 400, 600
FAULTS = [(device, kind) for device, kinds in FAULT_KINDS.items() if device != "wheel_w" for kind in kinds]
CASES = [(device, kind, mode) for device, kind in FAULTS for mode in MODES]
_RESPONSES = {
    "device_lost": "dropped",
    "polarity": "sign changed",
    "field_distorted": "field ignored",
    "i2c_held": "bus clocked",
    "estimator_restart": "filter restarted",
    "boot": "rebooted",
}


def fly_case(device, kind, mode, craft="12u", **keys):
    """With spinning wheels, and in safe mode from 2 deg/s."""
    gain = {"gain": 10 if device in ("magnetometer", "gyro") else 0.5} if kind == "scaled" else {}
    if craft != "1u":
        keys["wheels"] = {"initial_rpm": (600, -900, 400)}
    return Flown(
        DURATION_S,
        fault(device, kind, BEGINS_S, ENDS_S, **gain),
        mode=mode,
        craft=craft,
        rate_deg_s=(1.2, -1.2, 1.0) if mode == "safe" else None,
        seed=CASES.index((device, kind, mode)),
        **keys,
    )


def table():
    """The three wheels share a row, as do the coils, and it shows the worst of them."""
    rows = defaultdict(lambda: defaultdict(list))
    for device, kind, mode in CASES:
        rows[re.sub("_[xyz]$", "", device), kind][mode].append(fly_case(device, kind, mode))
    yield f"| Device | Kind | Response | {' | '.join(MODES)} |"
    yield "|---" * (3 + len(MODES)) + "|"
    for (device, kind), flights in rows.items():
        every = [flown for mode in MODES for flown in flights[mode]]
        sent = {e["name"] for flown in every for e in flown.summary["events"] if e["t_s"] > BEGINS_S}
        response = ", ".join(words for name, words in _RESPONSES.items() if name in sent) or "none"
        yield f"| {device} | {kind} | {response} | {' | '.join(_cell(mode, flights[mode]) for mode in MODES)} |"


def _cell(mode, flights):
    peak = max(flown.during(BEGINS_S).rate.max() for flown in flights)
    lowest = min(
        (each for flown in flights for each in flown.modes(BEGINS_S) if each != "idle"), key=MODES.index, default=mode
    )
    last = min((flown.modes()[-1] for flown in flights), key=MODES.index)
    return f"{peak:.1f}" + ("" if lowest == last == mode else f" {lowest}" + ("" if last == lowest else f", {last}"))


if __name__ == "__main__":
    print(*table(), sep="\n")
