"""From a campaign's runs to summary.json and runs.csv."""

import csv
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from adcs_sim.results import consistency
from adcs_sim.scenario import Scenario
from adcs_tools.spreadsheet import inert_text

FORMAT_VERSION = 1
_PERCENTILES = {"p5": 5, "p50": 50, "p95": 95, "max": 100}
_WORST_RUNS = 5


def summarise(scenario: Scenario, runs: list[dict[str, Any]], completed: bool, wall_s: float) -> dict[str, Any]:
    requirements, skipped = [], []
    for index, (title, requirement) in enumerate(zip(_titles(scenario), scenario.requirement, strict=True)):
        if {run["verdicts"][index] for run in runs if not run["error"]} == {"skipped"}:
            skipped.append(title)
            continue
        # A run that crashed or never settled has no figure. Leaving it out would flatter the percentiles.
        ranked = sorted(
            ({"seed": run["seed"], "measured": run["measured"][index]} for run in runs),
            key=lambda entry: -math.inf if entry["measured"] is None else -entry["measured"],
        )
        requirements.append(
            {
                "name": title,
                "unit": requirement.unit,
                "limit": requirement.limit,
                "pass_share": sum(run["verdicts"][index] == "pass" for run in runs) / len(runs),
                "percentiles": {
                    name: ranked[-math.ceil(percent * len(runs) / 100)]["measured"]
                    for name, percent in _PERCENTILES.items()
                },
                "worst": ranked[:_WORST_RUNS],
            }
        )
    counts = sum((run.get("error_over_sigma_counts", 0) for run in runs), np.zeros(consistency.BINS, int))
    return {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "completed": completed,
        "runs": len(runs),
        "passed_runs": sum(run["passed"] for run in runs),
        "errors": [{"seed": run["seed"], "error": run["error"]} for run in runs if run["error"]],
        "alarmed_seeds": [run["seed"] for run in runs if run.get("alarmed")],
        "error_over_sigma_counts": counts.tolist(),
        "wall_s": round(wall_s, 3),
        "requirements": requirements,
        "skipped": skipped,
    }


def write(out: Path, scenario: Scenario, runs: list[dict[str, Any]], summary: dict[str, Any]) -> None:
    (out / "report.html").unlink(missing_ok=True)  # It shows fewer runs than these files will.
    with open(out / "runs.csv", "w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["run", "seed", "passed", "error", *map(inert_text, _titles(scenario)), *runs[0]["values"]])
        for run in runs:
            head = [run["seed"] - scenario.seed + 1, run["seed"], int(run["passed"]), inert_text(run["error"])]
            table.writerow([*head, *run["measured"], *run["values"].values()])
    (out / "summary.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _titles(scenario: Scenario) -> list[str]:
    """The requirements' names, numbered where they repeat, since each heads a column."""
    titles = [requirement.title for requirement in scenario.requirement]
    return [f"{title} ({number})" if titles.count(title) > 1 else title for number, title in enumerate(titles, 1)]
