"""The report of a campaign, from its summary.json and runs.csv."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adcs_sim.errors import InputError
from adcs_tools.report import page
from adcs_tools.report.page import Html, badge, number, table, tag
from adcs_tools.spreadsheet import inert_text

_MAX_FAILURES = 200
_PERCENTILES = ("p5", "p50", "p95", "max")
_BINS = 30
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BASE = 520, 190, 40, 490, 22, 165


def write_campaign_report(out: Path | str) -> Path:
    """Writes report.html into the folder of a campaign, and returns its path."""
    out = Path(out)
    summary = page.read_summary(out)
    runs = _read_runs(out / "runs.csv")
    requirements = summary["requirements"]
    measured = {r["name"]: _measured(runs, r["name"]) for r in requirements}
    if not summary["completed"]:
        verdict = "incomplete"
    elif summary["passed_runs"] < summary["runs"]:
        verdict = "fail"
    else:
        verdict = "pass" if requirements else "nothing checked"
    rows = [
        (
            badge("pass" if r["pass_share"] == 1 else "fail"),
            r["name"],
            number(100 * r["pass_share"], "%"),
            number(r["limit"], r["unit"]),
            *(number(r["percentiles"][key]) for key in _PERCENTILES),
        )
        for r in requirements
    ]
    rows += [(badge("skipped"), name, "not flown") for name in summary["skipped"]]
    return page.write(
        out,
        f"{summary['scenario']}: campaign report",
        tag("h1", summary["scenario"], " ", badge(verdict)),
        tag("p", f"{summary['passed_runs']} of {summary['runs']} runs passed; flown in {summary['wall_s']:.0f} s."),
        table(("Verdict", "Requirement", "Passed", "Limit", "5 %", "Median", "95 %", "Worst"), rows),
        tag("h2", "Distributions"),
        tag("section", *(_distribution(r, measured[r["name"]]) for r in requirements), class_="grid"),
        *_failures(runs, requirements, measured),
    )


def _read_runs(path: Path) -> pd.DataFrame:
    try:
        runs = pd.read_csv(path, dtype=str, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: expected the runs of a campaign: {error}") from None
    if not {"run", "seed", "passed", "error"} <= set(runs):
        raise InputError(f"{path}: expected the columns run, seed, passed and error")
    return runs


def _measured(runs: pd.DataFrame, name: str) -> np.ndarray:
    """One value a run; NaN where there is none."""
    column = runs.reindex(columns=[inert_text(name)]).iloc[:, 0]
    return pd.to_numeric(column, errors="coerce").to_numpy(float)


def _distribution(requirement: dict[str, Any], measured: np.ndarray) -> Html:
    values = measured[np.isfinite(measured)]
    unit = requirement["unit"]
    worst = "; ".join(f"seed {run['seed']}: {number(run['measured'], unit)}" for run in requirement["worst"][:3])
    missing = f"No value in {len(measured) - len(values)} of the runs. " if len(values) < len(measured) else ""
    return tag(
        "figure",
        tag("figcaption", tag("b", requirement["name"]), " ", tag("span", unit, class_="note")),
        _histogram(values, requirement["limit"]) if len(values) else "",
        tag("p", missing, f"Worst: {worst}" if worst else "", class_="note"),
    )


def _histogram(values: np.ndarray, limit: float) -> Html:
    """Counts of runs. The limit is the edge of a bin, so each bar lies wholly on one side of it."""
    low, high = min(values.min(), limit), max(values.max(), limit)
    logarithmic = low > 0 and high > 50 * low  # Or one stray run would squeeze all the others into a bar.
    place = np.log10 if logarithmic else np.asarray
    offsets = place(values) - place(limit)
    width = float(place(high) - place(low)) / _BINS or abs(limit) / _BINS or 1.0
    bins, counts = np.unique(np.ceil(offsets / width), return_counts=True)  # Bin k ends k widths above the limit.
    first, last = min(bins[0], 0) - 2, max(bins[-1], 0) + 1
    bar = (_RIGHT - _LEFT) / (last - first)

    def x(widths: float) -> float:
        return round(_LEFT + (widths - first) * bar, 1)

    shapes = []
    for k, count in zip(bins, counts, strict=True):
        height = round(max(2.0, (_BASE - _TOP) * count / counts.max()), 1)
        box = {"x": x(k - 1), "y": _BASE - height, "width": round(bar - 1, 1), "height": height}
        shapes.append(tag("rect", tag("title", f"runs: {count}"), class_="over" if k > 0 else "within", **box))
    for tick in _ticks(low, high, logarithmic):
        at = x((place(tick) - place(limit)) / width)
        shapes += [tag("line", x1=at, x2=at, y1=_BASE, y2=_BASE + 4), tag("text", f"{tick:g}", x=at, y=_BASE + 17)]
    shapes += [
        tag("line", x1=_LEFT, x2=_RIGHT, y1=_BASE, y2=_BASE),
        tag("line", x1=x(0), x2=x(0), y1=_TOP - 4, y2=_BASE, class_="limit"),
        tag("text", f"limit {limit:g}", x=x(0), y=_TOP - 9),
        tag("text", counts.max(), x=_LEFT - 18, y=_TOP + 8),
        tag("text", "runs", x=_LEFT - 18, y=_TOP + 22),
    ]
    return tag("svg", *shapes, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="histogram")


def _ticks(low: float, high: float, logarithmic: bool) -> list[float]:
    from matplotlib.ticker import LogLocator, MaxNLocator  # Flight reports do without this slow import.

    locator = LogLocator(subs=(1, 3) if high < 1e4 * low else (1,), numticks=12) if logarithmic else MaxNLocator(6)
    return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]


def _failures(runs: pd.DataFrame, requirements: list[dict[str, Any]], measured: dict[str, np.ndarray]) -> list[Html]:
    failed = np.flatnonzero(~runs["passed"].str.lower().isin(["true", "1"]))
    if not len(failed):
        return []
    rows = []
    for index in failed[:_MAX_FAILURES]:
        run = runs.iloc[index]
        misses = (
            f"{r['name']}: {number(measured[r['name']][index], r['unit'])}"
            for r in requirements
            if not measured[r["name"]][index] <= r["limit"]
        )
        rows.append((run["run"], run["seed"], run["error"] or "; ".join(misses)))
    note = "runs.csv holds every run, with the values that were dispersed for it."
    return [
        tag("h2", f"Failed runs: {len(failed)}"),
        tag("p", note, class_="note"),
        table(("Run", "Seed", "Why"), rows),
    ]
