"""`adcs campaign`: a scenario flown many times with dispersed values."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from adcs_tools import flying, user_modules


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a bundled name or a TOML file; its [dispersion] table sets the spreads")
    parser.add_argument("--runs", type=int, required=True, metavar="N", help="seeds count up from the scenario's")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="J", help="runs at a time (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="fly on this Dask cluster instead")
    flying.add_arguments(parser, default_out="out/SCENARIO-campaign")
    user_modules.add_argument(parser)


def run(args: argparse.Namespace) -> int:
    scenario = flying.load_scenario(args)
    out = args.out or Path("out") / f"{Path(args.scenario).stem}-campaign"

    from tqdm import tqdm

    from adcs_tools.campaign.runner import fly_campaign

    try:
        with tqdm(total=args.runs, unit="run", disable=None, leave=False) as bar:
            summary = fly_campaign(
                scenario,
                args.runs,
                out,
                modules=user_modules.read(args),
                jobs=args.jobs,
                scheduler=args.scheduler,
                progress=lambda n: bar.update(n - bar.n),
            )
    except KeyboardInterrupt:
        print(f"Interrupted. The finished runs are kept in {out}; the same command resumes.", file=sys.stderr)
        raise
    print(_describe(summary))
    options = [] if args.duration is None else ["--duration", repr(args.duration)]
    options += [word for module in args.module for word in ("--module", module)]
    print(f"To repeat a run alone: adcs sim {shlex.join([args.scenario, *options])} --disperse --seed SEED")
    if not args.no_report:
        from adcs_tools.report import write_campaign_report

        write_campaign_report(out)
    print(f"Wrote runs.csv, summary.json{'' if args.no_report else ', report.html'} in {out}")
    return 0 if summary["passed_runs"] == summary["runs"] else 1


def _describe(summary: dict[str, Any]) -> str:
    rows = [["Requirement", "passed", "p5", "p50", "p95", "max", "limit", "unit", "worst seeds"]]
    for requirement in summary["requirements"]:
        figures = [*requirement["percentiles"].values(), requirement["limit"]]
        rows.append(
            [
                requirement["name"],
                f"{100 * requirement['pass_share']:.4g} %",
                *("no data" if figure is None else f"{figure:.{5 if figure >= 1000 else 3}g}" for figure in figures),
                requirement["unit"],
                " ".join(str(run["seed"]) for run in requirement["worst"][:3]),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] if len(rows) > 1 else []
    lines += [f"Not flown, since the runs end too early: {name}" for name in summary["skipped"]]
    lines += [f"Seed {run['seed']} crashed: {run['error']}" for run in summary["errors"][:5]]
    crashed = f", {len(summary['errors'])} crashed" if summary["errors"] else ""
    lines.append(f"{summary['passed_runs']} of {summary['runs']} runs passed{crashed}, in {summary['wall_s']:.0f} s.")
    return "\n".join(lines)
