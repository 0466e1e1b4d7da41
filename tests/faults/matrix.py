"""Every device, kind of fault and mode, in closed loop. `python -m tests.faults.matrix` prints the docs' table."""

import re
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from adcs.devices import COILS, TABLE
from adcs.modes import MODES as RECORDS
from adcs_sim.parts.fault import FAULT_KINDS

from .flights import Flown, fault

MODES = ("idle", "safe", "nominal", "imaging")
BEGINS_S, ENDS_S, DURATION_S = 150.3, 400, 600
FAULTS = [
    (device, kind)
    for device, kinds in FAULT_KINDS.items()
    for kind in kinds
    if device not in ("wheel_w", "light_sensors") and not (device in COILS and kind == "reset")  # not on the 12U
]
CASES = [(device, kind, mode) for device, kind in FAULTS for mode in MODES]
RESPONSES = {
    "device_lost": "isolated",
    "polarity": "sign changed",
    "spin_up": "sign search",
    "field_distorted": "field distorted",
    "i2c_held": "bus cleared",
    "estimator_restart": "filter restarted",
    "boot": "rebooted",
}


class Outcome(NamedTuple):
    responses: set
    peak_deg_s: float
    lowest_mode: str
    last_mode: str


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


def row_name(device):
    """The three wheels share a row, as do the coils."""
    return re.sub("_[xyz]$", "", device)


def in_use(device, mode):
    kind = TABLE[device][1] if device in TABLE else "other"
    return kind in RECORDS[mode].sensors if kind in ("rate", "sun", "nadir", "attitude") else True


def outcome(flown, device, mode):
    """An isolation or a change of sign counts as the response only if it is of the faulty device, or its bus."""
    responses = set()
    for event in flown.summary["events"]:
        if event["t_s"] > BEGINS_S and event["name"] in RESPONSES:
            of_another = event["name"] in ("device_lost", "polarity") and not event["detail"].startswith(device)
            responses.add(("another " if of_another and device != "i2c" else "") + RESPONSES[event["name"]])
    lowest = min((each for each in flown.modes(BEGINS_S) if each != "idle"), key=MODES.index, default=mode)
    return Outcome(responses, flown.during(BEGINS_S).rate.max(), lowest, flown.modes()[-1])


def _outcome_of(case):
    return outcome(fly_case(*case), case[0], case[2])


def table():
    rows = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for (device, kind, mode), result in zip(CASES, pool.map(_outcome_of, CASES), strict=True):
            rows[row_name(device), kind].append((device, mode, result))
    yield f"| Device | Kind | Always | Sometimes | {' | '.join(MODES)} |"
    yield "|---" * (4 + len(MODES)) + "|"
    for (name, kind), flights in rows.items():
        always = set.intersection(*(each.responses for device, mode, each in flights if in_use(device, mode)))
        sometimes = set.union(*(each.responses for _, _, each in flights)) - always
        cells = [_cell(mode, [each for _, flown_in, each in flights if flown_in == mode]) for mode in MODES]
        yield f"| {' | '.join([name, kind, ', '.join(sorted(always)), ', '.join(sorted(sometimes)), *cells])} |"


def _cell(mode, outcomes):
    lowest, last = (min(modes, key=MODES.index) for modes in zip(*(each[2:] for each in outcomes), strict=True))
    peak = max(each.peak_deg_s for each in outcomes)
    return f"{peak:.1f}" + ("" if lowest == last == mode else f" {lowest}" + ("" if last == lowest else f", {last}"))


if __name__ == "__main__":
    print(*table(), sep="\n")
