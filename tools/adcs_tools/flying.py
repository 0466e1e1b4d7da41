"""What the commands that fly one scenario share: their options, the progress bar and the printed verdicts."""

import argparse
import sys
from pathlib import Path
from typing import Any


def add_arguments(parser: argparse.ArgumentParser, default_out: str = "out/SCENARIO") -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"where the results go (default: {default_out})")
    parser.add_argument("--seed", type=int, metavar="N", help="use this seed instead of the scenario's")
    parser.add_argument("--duration", type=float, metavar="S", help="fly this many seconds instead")
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")


def load_scenario(args: argparse.Namespace) -> Any:
    from adcs_sim.scenario import load

    overrides = {"seed": args.seed, "duration_s": args.duration, "board": getattr(args, "board", None)}
    scenario = load(args.scenario, {key: value for key, value in overrides.items() if value is not None})
    _warn(scenario.warnings())
    return scenario


def out_folder(args: argparse.Namespace) -> Path:
    return args.out or Path("out") / Path(args.scenario).stem


def fly_and_report(args: argparse.Namespace, dispersed: bool = False, **options: Any) -> int:
    """Fly `args.scenario`, passing `options` to `simulation.fly`, and return the exit status."""
    from adcs_sim.scenario.draw import disperse

    scenario = load_scenario(args)
    if dispersed:
        scenario, _ = disperse(scenario)
    out = out_folder(args)

    from tqdm import tqdm

    from adcs_sim.simulation import fly

    # A report from an earlier run must not be left beside this run's trace.
    (out / "report.html").unlink(missing_ok=True)
    style = "{l_bar}{bar}| {n:.0f}/{total:.0f} s [{elapsed}<{remaining}]"
    with tqdm(total=scenario.duration_s, bar_format=style, disable=None, leave=False) as bar:
        summary = fly(scenario, out, progress=None if bar.disable else lambda t_s: bar.update(t_s - bar.n), **options)
    _warn([warning for warning in summary["warnings"] if warning not in scenario.warnings()])
    written = ["trace.csv", "summary.json"]
    if not args.no_report:
        from adcs_tools.report import write_flight_report

        write_flight_report(out)
        written.append("report.html")
    print(describe(summary))
    print(f"Wrote {', '.join(written)} in {out}")
    return 130 if not summary["completed"] else 0 if summary["passed"] else 1


def describe(summary: dict[str, Any]) -> str:
    lines = ["Mode changes"]
    lines += [f"  {change['t_s']:9.1f} s  {change['mode']}" for change in summary["mode_changes"]]
    requirements = summary["requirements"]
    if requirements:
        lines.append("Requirements")
    width = max((len(requirement["name"]) for requirement in requirements), default=0)
    for requirement in requirements:
        verdict, unit = requirement["verdict"], requirement["unit"]
        if requirement["measured"] is not None:
            measured = f"{requirement['measured']:.{5 if unit == 's' else 3}g} {unit}"
        else:
            measured = "not flown" if verdict == "skipped" else "no data"
        limit = f"{requirement['limit']:g} {unit}".rstrip()
        lines.append(f"  {verdict.upper():7}  {requirement['name']:{width}}  {measured:>15}  (limit {limit})")
    if cycle_us := summary.get("board_cycle_us"):
        lines.append(
            f"A cycle took the board {cycle_us['mean'] / 1e3:.1f} ms, and {cycle_us['worst'] / 1e3:.1f} at worst."
        )
    if heap := summary.get("board_heap_bytes"):
        lines.append(
            f"At the end, {heap['free'] / 1e3:.1f} of the heap's {heap['total'] / 1e3:.1f} kB were free, "
            f"{heap['largest_free'] / 1e3:.1f} kB in one piece."
        )
    if "worst_lag_s" in summary:
        lines.append(f"The run fell at most {summary['worst_lag_s']:.2f} s behind the wall clock.")
    lines.append(
        f"{'Flew' if summary['completed'] else 'Interrupted after'} {summary['simulated_s']:.0f} s "
        f"in {summary['wall_s']:.1f} s, with seed {summary['seed']} on {summary['runtime']}."
    )
    return "\n".join(lines)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
