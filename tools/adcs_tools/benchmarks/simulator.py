"""How fast the closed loop runs in nominal mode: the 12U, beside Basilisk where that is installed, and `kit_1u`."""

import importlib.util
import math
import tempfile
import time
from pathlib import Path
from typing import Any

from tqdm import tqdm

from adcs_sim.scenario import Scenario, load
from adcs_sim.simulation import fly
from adcs_sim.truth import environment

_ORBIT_S = 5680.0
_ROUNDS = 3


def measure(duration_s: float = _ORBIT_S) -> dict[str, Any]:
    """Speeds in simulated seconds per second of CPU. The flights take turns, and the best round of each counts."""
    has_peer = importlib.util.find_spec("Basilisk") is not None
    if has_peer:
        from adcs_tools.benchmarks import basilisk
    scenario, kit = _scenario("autonomous", duration_s), _scenario("kit_1u", duration_s)
    for name in ("autonomous", "kit_1u"):
        _fly(_scenario(name, 30))  # pays for imports and compilation
    ours_s = theirs_s = kit_s = math.inf
    for _ in tqdm(range(_ROUNDS), "timing", disable=None, leave=False):
        cpu_s, summary = _fly(scenario)
        ours_s = min(ours_s, cpu_s)
        if has_peer:
            theirs_s = min(theirs_s, basilisk.fly(scenario)[0])
        cpu_s, kit_summary = _fly(kit)
        kit_s = min(kit_s, cpu_s)
    return {
        "simulated_s": duration_s,
        **_figures(ours_s, summary),
        "basilisk_speed": duration_s / theirs_s if has_peer else None,
        "share_of_basilisk": theirs_s / ours_s if has_peer else None,
        "kit_1u": _figures(kit_s, kit_summary),
    }


def describe(result: dict[str, Any]) -> str:
    lines = _lines("the 12U", result["simulated_s"], result)
    if result["basilisk_speed"] is None:
        lines.append("  Basilisk   not installed; `pip install bsk` adds it to the comparison")
    else:
        lines.append(f"  Basilisk   {result['basilisk_speed']:6.0f} times real time")
        lines.append(f"  ratio      {result['share_of_basilisk']:6.2f}")
    return "\n".join(lines + _lines("kit_1u", result["simulated_s"], result["kit_1u"]))


def _figures(cpu_s: float, summary: dict[str, Any]) -> dict[str, float]:
    return {
        "nominal_share": 1 - summary["requirements"][0]["measured"],
        "cycle_us": cpu_s / summary["cycles"] * 1e6,
        "speed": summary["simulated_s"] / cpu_s,
    }


def _lines(craft: str, simulated_s: float, figures: dict[str, Any]) -> list[str]:
    return [
        f"Simulator: {simulated_s:.0f} s of {craft}, {figures['nominal_share']:.0%} of it in nominal mode",
        f"  adcs sim   {figures['speed']:6.0f} times real time ({figures['cycle_us']:.0f} us of CPU a cycle)",
    ]


def _scenario(name: str, duration_s: float) -> Scenario:
    in_nominal = {"signal": "out_of_mode", "mode": "nominal", "statistic": "mean", "limit": 1}
    pointing = {"signal": "pointing_error", "statistic": "rms", "settle_s": 300, "limit": 1}
    start = {"frame": "orbit", "rate_deg_s": [0, 0, 0]}
    return load(name, {"duration_s": duration_s, "initial": start, "requirement": [in_nominal, pointing]})


def _fly(scenario: Scenario) -> tuple[float, dict[str, Any]]:
    """CPU seconds for everything that `adcs sim --no-report` does after its imports."""
    environment.igrf_nT.cache_clear()  # A single run has no earlier flight to take its field from.
    with tempfile.TemporaryDirectory() as out:
        began_s = time.process_time()
        summary = fly(scenario, Path(out))
        return time.process_time() - began_s, summary
