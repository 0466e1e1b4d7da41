"""How fast the closed loop runs on the 12U in nominal mode, beside Basilisk where that is installed."""

import importlib.util
import math
import tempfile
import time
from pathlib import Path
from typing import Any

from tqdm import tqdm

from adcs_sim.scenario import Scenario, load
from adcs_sim.simulation import fly

_ORBIT_S = 5680.0
_ROUNDS = 3


def measure(duration_s: float = _ORBIT_S) -> dict[str, Any]:
    """Speeds in simulated seconds per second of CPU. The two take turns, and the best round of each counts."""
    has_peer = importlib.util.find_spec("Basilisk") is not None
    if has_peer:
        from adcs_tools.benchmarks import basilisk
    scenario = _scenario(duration_s)
    _fly(_scenario(30))  # pays for imports and compilation
    ours_s = theirs_s = math.inf
    for _ in tqdm(range(_ROUNDS), "timing", disable=None, leave=False):
        cpu_s, summary = _fly(scenario)
        ours_s = min(ours_s, cpu_s)
        if has_peer:
            theirs_s = min(theirs_s, basilisk.fly(scenario)[0])
    return {
        "simulated_s": duration_s,
        "nominal_share": 1 - summary["requirements"][0]["measured"],
        "cycle_us": ours_s / summary["cycles"] * 1e6,
        "speed": duration_s / ours_s,
        "basilisk_speed": duration_s / theirs_s if has_peer else None,
        "share_of_basilisk": theirs_s / ours_s if has_peer else None,
    }


def describe(result: dict[str, Any]) -> str:
    lines = [
        f"Simulator: {result['simulated_s']:.0f} s of the 12U, {result['nominal_share']:.0%} of it in nominal mode",
        f"  adcs sim   {result['speed']:6.0f} times real time ({result['cycle_us']:.0f} us of CPU a cycle)",
    ]
    if result["basilisk_speed"] is None:
        lines.append("  Basilisk   not installed; `pip install bsk` adds it to the comparison")
    else:
        lines.append(f"  Basilisk   {result['basilisk_speed']:6.0f} times real time")
        lines.append(f"  ratio      {result['share_of_basilisk']:6.2f}")
    return "\n".join(lines)


def _scenario(duration_s: float) -> Scenario:
    in_nominal = {"signal": "out_of_mode", "mode": "nominal", "statistic": "mean", "limit": 1}
    pointing = {"signal": "pointing_error", "statistic": "rms", "settle_s": 300, "limit": 1}
    start = {"frame": "orbit", "rate_deg_s": [0, 0, 0]}
    return load("autonomous", {"duration_s": duration_s, "initial": start, "requirement": [in_nominal, pointing]})


def _fly(scenario: Scenario) -> tuple[float, dict[str, Any]]:
    """CPU seconds for everything that `adcs sim --no-report` does after its imports."""
    with tempfile.TemporaryDirectory() as out:
        began_s = time.process_time()
        summary = fly(scenario, Path(out))
        return time.process_time() - began_s, summary
