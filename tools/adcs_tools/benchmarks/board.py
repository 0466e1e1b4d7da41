"""The firmware's time and memory on an emulated RP2040 at 125 MHz, in closed loop, against its budget."""

import math
from pathlib import Path
from statistics import mean, median
from typing import Any

from adcs_sim.errors import InputError
from adcs_sim.scenario import Scenario, load
from adcs_tools.benchmarks.probed_flight import TIME_BDOT, TIME_CYCLES, WEIGH_CYCLES, Cycle, ProbedFlight, fly_probed

# key: (what it is, limit, unit)
BUDGET = {
    "cycle_mean_ms": ("Imaging cycle, mean while holding", 50, "ms"),
    "turning_mean_ms": ("Imaging cycle, mean while turning", 50, "ms"),
    "mode_mean_ms": ("Mean cycle in the slowest other mode", 50, "ms"),
    "cycle_worst_ms": ("Imaging cycle, worst", 100, "ms"),
    "garbage_kB": ("Garbage a cycle, in the worst leg", 24, "kB"),
    "free_heap_kB": ("Free heap after a collection", 75, "kB"),
    "largest_block_kB": ("Largest free block", 16, "kB"),
    "bdot_ms": ("Raw counts to B-dot on-times", 0.5, "ms"),
    "callback_ms": ("Timer callback", 0.5, "ms"),
    "bdot_and_callback_bytes": ("Allocated by those two", 0, "bytes"),
    "switch_off_ms": ("Coil switch-off against its deadline", 5, "ms"),
    "kit_worst_ms": ("kit_1u, worst cycle in nominal mode", 150, "ms"),
}
FLOORS = ("free_heap_kB", "largest_block_kB")  # The other limits are ceilings.
# Each leg of imaging, and its start. The filters need the first 45 s to settle. The slew is onto the ground target.
_LEGS = {"hold": 60, "slew": 90, "ground target": 109}
_IMAGING_S, _END_S, _KIT_END_S = 55, 130, 170
_SLOW_START = {"frame": "orbit", "rate_deg_s": [0.1, -0.1, 0.1]}
_SETTLE_MS = 50  # the default `settle_ms`
_ENTRY_CYCLES = 3  # in which a mode may load its law and its drivers; its last ones may load the next mode's
_START_UP_CYCLES = 4  # in which time and orbit arrive


def scenario() -> Scenario:
    """The 12U, released slowly near nadir, so that it climbs through every mode in a minute."""
    commands = [
        {"at_s": _IMAGING_S, "name": "set_mode", "mode": "imaging"},
        {"at_s": _LEGS["slew"], "name": "track", "lat_deg": 69, "lon_deg": -45},  # 25° off nadir
    ]
    changes = {"duration_s": _END_S, "flight": {"calm_s": 0, "nominal_target": "nadir"}, "command": commands}
    return load("autonomous", {**changes, "initial": _SLOW_START, "requirement": []})


def kit_scenario() -> Scenario:
    """In daylight, with a magnetometer whose offset needs no fit. Its filter still has all of its states."""
    changes = {"duration_s": _KIT_END_S, "flight": {"calm_s": 0}, "orbit": {"raan_deg": 90}}
    magnetometer = {"offset_error_uT": 0.3, "scale_error_percent": 0.6}
    return load("kit_1u", {**changes, "magnetometer": magnetometer, "initial": _SLOW_START, "requirement": []})


def measure(image: Path) -> dict[str, Any]:
    """Takes some minutes. `missed` lists the keys of `BUDGET` that are not met."""
    result, kit = _measure_12u(image), _measure_kit(image)
    result |= {"kit_worst_ms": kit["modes"]["nominal"]["worst_ms"], "kit_1u": kit}
    return {**result, "missed": missed(result)}


def missed(figures: dict[str, float]) -> list[str]:
    return [
        key
        for key, (_, limit, _) in BUDGET.items()
        if not (figures[key] >= limit if key in FLOORS else figures[key] <= limit)
    ]


def _measure_12u(image: Path) -> dict[str, Any]:
    flight = fly_probed(image, scenario(), TIME_BDOT + TIME_CYCLES)
    cycles, printed, timed = flight.cycles, flight.printed, _legs(image, flight)
    weighed = _legs(image, fly_probed(image, scenario(), WEIGH_CYCLES))
    by_leg = {leg: _breakdown(printed["stages"][0], timed[leg], weighed[leg]) for leg in _LEGS}
    imaging = [cycle for cycle in cycles if cycle.mode == "imaging"]
    result = _summary(flight, imaging)
    checked_us, callback_us, allocated = map(max, zip(*printed["bdot"], *printed["checked_bdot"], strict=True))
    pulses = [pulse for c in cycles[:-1] for pulse in zip(c.planned_ms, c.driven_ms, strict=True) if pulse[0]]
    return {
        "cycle_mean_ms": by_leg["hold"]["mean_ms"],
        "turning_mean_ms": max(leg["mean_ms"] for name, leg in by_leg.items() if name != "hold"),
        "mode_mean_ms": max(pace["mean_ms"] for mode, pace in result["modes"].items() if mode != "imaging"),
        "cycle_worst_ms": max(cycle.ms for cycle in imaging),
        "garbage_kB": max(leg["mean_kB"] for leg in by_leg.values()),
        "bdot_ms": max(sample[0] for sample in printed["bdot"]) / 1000,
        "checked_bdot_ms": checked_us / 1000,
        "callback_ms": callback_us / 1000,
        "bdot_and_callback_bytes": allocated,
        "switch_off_ms": max(abs(driven - planned) for planned, driven in pulses),
        "imaging_cycles": len(imaging),
        "coil_pulses": len(pulses),
        "legs": by_leg,
        **result,
    }


def _measure_kit(image: Path) -> dict[str, Any]:
    flight = fly_probed(image, kit_scenario(), TIME_CYCLES)
    nominal = [cycle for cycle in flight.cycles if cycle.mode == "nominal"][_ENTRY_CYCLES:]
    if not nominal or flight.cycles[-1].mode != "nominal":
        raise InputError(f"{image}: kit_1u did not hold nominal mode")
    return _summary(flight, nominal)


def _summary(flight: ProbedFlight, pointing: list[Cycle]) -> dict[str, Any]:
    return {
        "free_heap_kB": min(cycle.free_bytes for cycle in pointing) / 1000,
        "largest_block_kB": min(flight.largest_blocks_bytes) / 1000,
        "collection_ms": median(cycle.collection_us for cycle in pointing) / 1000,
        "modes": {mode: _pace(mode, flight.cycles) for mode in dict.fromkeys(cycle.mode for cycle in flight.cycles)},
    }


def _legs(image: Path, flight: ProbedFlight) -> dict[str, list[Cycle]]:
    imaging = [cycle for cycle in flight.cycles if cycle.mode == "imaging"]
    starts_s = [*_LEGS.values(), math.inf]
    legs = {leg: [c for c in imaging if starts_s[i] <= c.t_s < starts_s[i + 1]] for i, leg in enumerate(_LEGS)}
    if not all(legs.values()) or flight.cycles[-1].mode != "imaging" or not any(cycle.saw_stars for cycle in imaging):
        raise InputError(f"{image}: the firmware did not hold imaging mode with its star tracker")
    return legs


def _breakdown(stages: list[str], timed: list[Cycle], weighed: list[Cycle]) -> dict[str, Any]:
    """The stages are those of the weighed flight, where no collection falls. Collections cost the rest of the time."""
    costs = {
        stage: {
            "ms": mean(cycle.stage_us[index] for cycle in weighed) / 1000,
            "kB": mean(cycle.stage_bytes[index] for cycle in weighed) / 1000,
        }
        for index, stage in enumerate(stages)
    }
    mean_ms, totals_kB = mean(cycle.ms for cycle in timed), [sum(cycle.stage_bytes) / 1000 for cycle in weighed]
    costs["collection"] = {"ms": max(mean_ms - sum(cost["ms"] for cost in costs.values()), 0.0), "kB": 0.0}
    return {
        "mean_ms": mean_ms,
        "mean_kB": mean(totals_kB),
        "worst_ms": max(cycle.ms for cycle in timed),
        "worst_kB": max(totals_kB),
        "processor_ms": mean_ms + mean(cycle.collection_us for cycle in timed) / 1000,
        "stages": costs,
    }


def _pace(mode: str, cycles: list[Cycle]) -> dict[str, Any]:
    flown = [cycle for cycle in cycles if cycle.mode == mode]
    entry = _START_UP_CYCLES if mode == cycles[0].mode else _ENTRY_CYCLES
    steady = flown[entry:] if mode == cycles[-1].mode else flown[entry:-_ENTRY_CYCLES]
    worst_ms = max(cycle.ms for cycle in steady)
    return {
        "mean_ms": mean(cycle.ms for cycle in steady),
        "processor_ms": mean(cycle.ms + cycle.collection_us / 1000 for cycle in steady),
        "worst_ms": worst_ms,
        "loading_ms": max(cycle.ms for cycle in flown),
        "shortest_period_ms": _shortest_period_ms(worst_ms, 25),
        "full_drive_period_ms": _shortest_period_ms(worst_ms, 80),
    }


def _shortest_period_ms(busy_ms: float, drive_percent: int) -> int:
    """The cycle's work and the coils' settling must both fit outside the drive window."""
    return 10 * math.ceil((busy_ms + _SETTLE_MS) * 10 / (100 - drive_percent))


def describe(result: dict[str, Any]) -> str:
    lines = ["Firmware on an emulated RP2040 at 125 MHz, without flash cache misses"]
    for key, (name, limit, unit) in BUDGET.items():
        verdict = "FAIL" if key in result["missed"] else "PASS"
        lines.append(f"  {verdict}  {name:36} {result[key]:6.3g} {unit:5}  (limit {limit} {unit})")
    lines.append(f"        {'B-dot with its health checks':36} {result['checked_bdot_ms']:6.3g} ms")
    legs = result["legs"].values()
    rows = {stage: [leg["stages"][stage] for leg in legs] for stage in next(iter(legs))["stages"]}
    rows["mean cycle"] = [{"ms": leg["mean_ms"], "kB": leg["mean_kB"]} for leg in legs]
    rows["worst cycle"] = [{"ms": leg["worst_ms"], "kB": leg["worst_kB"]} for leg in legs]
    rows["collection after it"] = [{"ms": leg["processor_ms"] - leg["mean_ms"], "kB": 0} for leg in legs]
    lines += ["", f"{'The 12U in imaging mode':24}" + "".join(f"{name:>20}" for name in result["legs"])]
    for stage, costs in rows.items():
        lines.append(f"  {stage:22}" + "".join(f"{cost['ms']:9.1f} ms{cost['kB']:5.1f} kB" for cost in costs))
    return "\n".join(lines + _describe_modes("The 12U", result) + _describe_modes("kit_1u", result["kit_1u"]))


def _describe_modes(name: str, result: dict[str, Any]) -> list[str]:
    lines = ["", f"{name:10}{'mean':>10}{'processor':>10}{'worst':>10}{'loading':>10}   period at 25 % and 80 % drive"]
    for mode, pace in result["modes"].items():
        times = "".join(f"{pace[key]:7.0f} ms" for key in ("mean_ms", "processor_ms", "worst_ms", "loading_ms"))
        lines.append(f"  {mode:8}{times}{pace['shortest_period_ms']:14} ms{pace['full_drive_period_ms']:6} ms")
    heap = "  {free_heap_kB:.1f} kB free, {largest_block_kB:.1f} kB in one block; {collection_ms:.0f} ms a collection"
    return [*lines, heap.format(**result)]
