"""Fly the campaigns in campaigns/, and print their figures as one Markdown table. `make campaigns` runs this."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from adcs_sim.errors import InputError
from adcs_sim.results import consistency
from adcs_sim.scenario import Scenario, load
from adcs_tools.campaign.journal import code_digest
from adcs_tools.campaign.runner import fly_campaign
from adcs_tools.report import write_campaign_report

FILES = {path.stem: path for path in sorted((Path(__file__).parents[1] / "campaigns").glob("*.toml"))}
_HEADINGS = (
    "Campaign",
    "Runs",
    "Passed",
    "Goal",
    "Pointing: median, worst",
    "Knowledge: median, worst",
    "Runs with a fault event or fall back",
    "Within 3σ",
    "Median of error over σ",
)


def main(argv: list[str] | None = None) -> int:
    """The exit status is 1 if a campaign passes a smaller share of its runs than its goal."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(FILES)} (default: all)")
    parser.add_argument("--runs", type=int, metavar="N", help="fly at most this many runs of each")
    parser.add_argument("--jobs", type=int, metavar="J", help="runs at a time (default: one for each core)")
    # Each version of the code has its own folder, since a campaign cannot be resumed with other code.
    parser.add_argument("--out", type=Path, metavar="DIR", default=Path("out", "campaigns", code_digest()[:8]))
    args = parser.parse_args(argv)
    if unknown := [name for name in args.names if name not in FILES]:
        parser.error(f"{unknown[0]}: expected one of {', '.join(FILES)}")
    try:
        flown = [_fly(name, args) for name in dict.fromkeys(args.names or FILES)]
    except (InputError, OSError) as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, f"Interrupted. The finished runs are kept in {args.out}; the same command resumes.\n")
    summaries = [summary for _, summary in flown]
    total = ["All", *(sum(each[key] for each in summaries) for key in ("runs", "passed_runs")), "", "", ""]
    for cells in (_HEADINGS, ["---"] * len(_HEADINGS), *(_row(*each) for each in flown), total + _pooled(summaries)):
        print("|", " | ".join(map(str, cells)), "|")
    print(f"Each campaign's runs.csv and report.html are in {args.out}", file=sys.stderr)
    return int(
        any(
            summary["passed_runs"] * scenario.campaign.runs < (scenario.campaign.goal or 0) * summary["runs"]
            for scenario, summary in flown
        )
    )


def _fly(name: str, args: argparse.Namespace) -> tuple[Scenario, dict[str, Any]]:
    scenario, out = load(FILES[name]), args.out / name
    count = scenario.campaign.runs if args.runs is None else min(args.runs, scenario.campaign.runs)
    with tqdm(desc=name, total=count, unit="run", disable=None, leave=False) as bar:
        summary = fly_campaign(scenario, count, out, jobs=args.jobs, progress=lambda n: bar.update(n - bar.n))
    write_campaign_report(out)
    for run in summary["errors"]:
        print(f"{name}: seed {run['seed']} crashed: {run['error']}", file=sys.stderr)
    return scenario, summary


def _row(scenario: Scenario, summary: dict[str, Any]) -> list[Any]:
    plan = scenario.campaign
    return [
        f"`{scenario.name}`",
        summary["runs"],
        summary["passed_runs"],
        "" if plan.goal is None else f"{plan.goal} of {plan.runs}",
        *(_median_and_worst(scenario, summary, signal) for signal in ("pointing_error", "attitude_estimate_error")),
        *_pooled([summary]),
    ]


def _median_and_worst(scenario: Scenario, summary: dict[str, Any], signal: str) -> str:
    """Of the first requirement on that signal."""
    title = next((each.title for each in scenario.requirement if each.signal == signal), None)
    figures = next((each["percentiles"] for each in summary["requirements"] if each["name"] == title), None)
    if not figures:
        return ""
    return ", ".join("no data" if figures[key] is None else f"{figures[key]:.3g}°" for key in ("p50", "max"))


def _pooled(summaries: list[dict[str, Any]]) -> list[Any]:
    alarmed = sum(len(each["alarmed_seeds"]) for each in summaries)
    counts = np.sum([each["error_over_sigma_counts"] for each in summaries], axis=0)
    if not counts.any():
        return [alarmed, "no data", "no data"]
    share, median = consistency.share_within_3_sigma(counts), consistency.median(counts)
    return [alarmed, f"{100 * share:.1f} %", "over 3" if math.isinf(median) else f"{median:.2f}"]


if __name__ == "__main__":
    sys.exit(main())
