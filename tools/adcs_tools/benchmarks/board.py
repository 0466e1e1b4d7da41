"""The firmware's time and memory on an emulated RP2040 at 125 MHz, in closed loop, against its budget."""

import csv
import io
import json
import math
import tempfile
from collections import defaultdict
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

from tqdm import tqdm

from adcs_sim.errors import InputError
from adcs_sim.scenario import Scenario, load
from adcs_sim.simulation import fly

# key: (what it is, limit, unit). The limit is a ceiling for all but the free heap.
BUDGET = {
    "cycle_mean_ms": ("Imaging cycle, mean while holding", 50, "ms"),
    "turning_mean_ms": ("Imaging cycle, mean while turning", 50, "ms"),
    "cycle_worst_ms": ("Imaging cycle, worst", 100, "ms"),
    "garbage_kB": ("Garbage a cycle, in the worst leg", 48, "kB"),
    "free_heap_kB": ("Free heap after a collection", 64, "kB"),
    "bdot_ms": ("Raw counts to B-dot on-times", 0.5, "ms"),
    "callback_ms": ("Timer callback", 0.5, "ms"),
    "bdot_and_callback_bytes": ("Allocated by those two", 0, "bytes"),
    "switch_off_ms": ("Coil switch-off against its deadline", 5, "ms"),
}
_PROBES = {"probe": Path(__file__).with_name("board_probe.py"), "bdot_probe": Path(__file__).with_name("board_bdot.py")}
_MODES = ("idle", "safe", "nominal", "imaging")
# Each leg of imaging, and its start. The filters need the first 45 s to settle. The slew is onto the ground target.
_LEGS = {"hold": 60, "slew": 90, "ground target": 109}
_IMAGING_S, _END_S = 55, 130
_SETTLE_MS = 50  # the default `settle_ms`
_ENTRY_CYCLES = 3  # in which a mode may load its law and its drivers; its last ones may load the next mode's
_START_UP_CYCLES = 5  # in which time and orbit arrive


@dataclass
class Cycle:
    t_s: float
    mode: str
    stage_us: list[int]
    stage_bytes: list[int]  # negative where the collector ran
    planned_ms: list[int]
    saw_stars_and_gyro: int
    collection_us: int  # of the collection that follows the cycle's work
    free_bytes: int
    driven_ms: list[float]

    @property
    def ms(self) -> float:
        return sum(self.stage_us) / 1000


def scenario() -> Scenario:
    """The 12U, released slowly near nadir, so that it climbs through every mode in a minute."""
    return load(
        "autonomous",
        {
            "duration_s": _END_S,
            "initial": {"frame": "orbit", "rate_deg_s": [0.1, -0.1, 0.1]},
            "flight": {"calm_s": 0, "nominal_target": "nadir"},
            "command": [
                {"at_s": _IMAGING_S, "name": "set_mode", "mode": "imaging"},
                {"at_s": _LEGS["slew"], "name": "track", "lat_deg": 69, "lon_deg": -45},  # 25° off nadir
            ],
            "requirement": [],
        },
    )


def measure(image: Path) -> dict[str, Any]:
    """Takes some minutes. `missed` lists the keys of `BUDGET` that are not met."""
    printed, cycles = _fly(image, scenario())
    imaging = [cycle for cycle in cycles if cycle.mode == "imaging"]
    starts_s = [*_LEGS.values(), math.inf]
    legs = {leg: [c for c in imaging if starts_s[i] <= c.t_s < starts_s[i + 1]] for i, leg in enumerate(_LEGS)}
    if cycles[-1].mode != "imaging" or not all(legs.values()) or not any(c.saw_stars_and_gyro for c in imaging):
        raise InputError(f"{image}: the firmware did not hold imaging mode with its star tracker and gyro")
    stages = printed["stages"][0]
    free_bytes = [cycle.free_bytes for cycle in imaging if cycle.free_bytes]
    by_leg = {leg: _breakdown(stages, flown, max(free_bytes)) for leg, flown in legs.items()}
    checked_us, callback_us, allocated = map(max, zip(*printed["bdot"], *printed["checked_bdot"], strict=True))
    pulses = [pulse for c in cycles[:-1] for pulse in zip(c.planned_ms, c.driven_ms, strict=True) if pulse[0]]
    figures = {
        "cycle_mean_ms": by_leg["hold"]["mean_ms"],
        "turning_mean_ms": max(leg["mean_ms"] for name, leg in by_leg.items() if name != "hold"),
        "cycle_worst_ms": max(cycle.ms for cycle in imaging),
        "garbage_kB": max(leg["mean_kB"] for leg in by_leg.values()),
        "free_heap_kB": min(free_bytes) / 1000,
        "bdot_ms": max(sample[0] for sample in printed["bdot"]) / 1000,
        "callback_ms": callback_us / 1000,
        "bdot_and_callback_bytes": allocated,
        "switch_off_ms": max(abs(driven - planned) for planned, driven in pulses),
    }
    return {
        **figures,
        "missed": missed(figures),
        "checked_bdot_ms": checked_us / 1000,
        "imaging_cycles": len(imaging),
        "coil_pulses": len(pulses),
        "collection_ms": max(cycle.collection_us for cycle in imaging) / 1000,
        "legs": by_leg,
        "modes": {mode: _pace(mode, cycles) for mode in _MODES},
    }


def missed(figures: dict[str, float]) -> list[str]:
    return [
        key
        for key, (_, limit, _) in BUDGET.items()
        if not (figures[key] >= limit if key == "free_heap_kB" else figures[key] <= limit)
    ]


def describe(result: dict[str, Any]) -> str:
    lines = ["Firmware on an emulated RP2040 at 125 MHz, without flash cache misses"]
    for key, (name, limit, unit) in BUDGET.items():
        verdict = "FAIL" if key in result["missed"] else "PASS"
        lines.append(f"  {verdict}  {name:36} {result[key]:6.3g} {unit:5}  (limit {limit} {unit})")
    lines.append(f"        {'B-dot with its health checks':36} {result['checked_bdot_ms']:6.3g} ms")
    lines.append(f"        {'One collection':36} {result['collection_ms']:6.3g} ms")
    legs = result["legs"].values()
    lines += ["", f"{'Mean imaging cycle':24}" + "".join(f"{name:>20}" for name in result["legs"])]
    rows = {stage: [leg["stages"][stage] for leg in legs] for stage in next(iter(legs))["stages"]}
    rows["whole cycle"] = [{"ms": leg["mean_ms"], "kB": leg["mean_kB"]} for leg in legs]
    for stage, costs in rows.items():
        lines.append(f"  {stage:22}" + "".join(f"{cost['ms']:9.1f} ms{cost['kB']:5.1f} kB" for cost in costs))
    lines.append(
        f"  {'worst cycle':22}" + "".join(f"{leg['worst_ms']:9.1f} ms{leg['worst_kB']:5.1f} kB" for leg in legs)
    )
    lines += ["", f"{'Mode':10}{'mean':>10}{'worst':>10}{'loading':>10}   shortest period at 25 % and 80 % drive"]
    for mode, pace in result["modes"].items():
        times = "".join(f"{pace[key]:7.0f} ms" for key in ("mean_ms", "worst_ms", "loading_ms"))
        lines.append(f"  {mode:8}{times}{pace['shortest_period_ms']:22} ms{pace['full_drive_period_ms']:6} ms")
    return "\n".join(lines)


def _fly(image: Path, flown: Scenario) -> tuple[dict[str, list[Any]], list[Cycle]]:
    """What the probe printed, by each line's first word; and its cycles, joined with truth's rows of the trace."""
    console = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as out,
        redirect_stdout(console),
        tqdm(desc="emulating", total=_END_S, unit="s", disable=None, leave=False) as bar,
    ):
        # A main.py stays source, and compiling the probe on the board would cost the heap kilobytes of names.
        Path(out, "main.py").write_text("import probe\n")
        modules = {"main": Path(out, "main.py"), **_PROBES}
        options: dict[str, Any] = {"runtime": "rp2040", "image": image, "modules": modules}
        summary = fly(flown, Path(out), progress=lambda t_s: bar.update(int(t_s) - bar.n), **options)
        rows = list(csv.DictReader(Path(out, "trace.csv").read_text().splitlines()))
    if not summary["completed"]:
        raise KeyboardInterrupt
    for event in summary["events"]:
        if event["name"] == "exception":
            raise InputError(f"{image}: at {event['t_s']:.0f} s the firmware raised {event['detail']}")
    printed = defaultdict(list)
    for line in console.getvalue().split("\n")[:-1]:
        word, _, data = line.partition(" ")
        printed[word].append(json.loads(data))
    cycles = []
    for row, probed in zip(rows, printed["cycle"], strict=False):  # the end may cut off the last line
        driven_ms = [1000 * float(row[f"coil_{axis}_s"]) for axis in "xyz"]
        cycles.append(Cycle(float(row["t_s"]), row["mode"], *probed, driven_ms=driven_ms))  # type: ignore[misc]
    return printed, cycles


def _breakdown(stages: list[str], cycles: list[Cycle], free_bytes: int) -> dict[str, Any]:
    # The collection after each cycle delays no coil, but it is work, so it counts.
    mean_ms = mean(cycle.ms + cycle.collection_us / 1000 for cycle in cycles)
    costs, garbage = {}, []
    for index, stage in enumerate(stages):
        seen = [(c.stage_us[index], c.stage_bytes[index]) for c in cycles if c.stage_bytes[index] >= 0]
        most = max(made for _, made in seen)
        # A collection hides a stage's garbage. It is charged as if the whole heap had been freed, or its usual most.
        changes = [cycle.stage_bytes[index] for cycle in cycles]
        garbage.append([change if change >= 0 else min(change + free_bytes, most) for change in changes])
        costs[stage] = {"ms": mean(us for us, _ in seen) / 1000, "kB": mean(garbage[-1]) / 1000}
    costs["collection"] = {"ms": mean_ms - sum(cost["ms"] for cost in costs.values()), "kB": 0.0}
    totals_kB = [sum(made) / 1000 for made in zip(*garbage, strict=True)]
    worst = {"worst_ms": max(cycle.ms for cycle in cycles), "worst_kB": max(totals_kB)}
    return {"mean_ms": mean_ms, "mean_kB": mean(totals_kB), **worst, "stages": costs}


def _pace(mode: str, cycles: list[Cycle]) -> dict[str, Any]:
    times_ms = [cycle.ms for cycle in cycles if cycle.mode == mode]
    entry = _START_UP_CYCLES if mode == cycles[0].mode else _ENTRY_CYCLES
    steady_ms = times_ms[entry:] if mode == cycles[-1].mode else times_ms[entry:-_ENTRY_CYCLES]
    worst_ms = max(steady_ms)
    return {
        "mean_ms": mean(steady_ms),
        "worst_ms": worst_ms,
        "loading_ms": max(times_ms),
        "shortest_period_ms": _shortest_period_ms(worst_ms, 25),
        "full_drive_period_ms": _shortest_period_ms(worst_ms, 80),
    }


def _shortest_period_ms(busy_ms: float, drive_percent: int) -> int:
    """The cycle's work and the coils' settling must both fit outside the drive window."""
    return 10 * math.ceil((busy_ms + _SETTLE_MS) * 10 / (100 - drive_percent))
