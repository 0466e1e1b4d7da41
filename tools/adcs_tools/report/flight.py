"""The report of one flight, from its summary.json and trace.csv."""

from base64 import b64encode
from pathlib import Path
from typing import Any

import numpy as np

from adcs_tools.report import page
from adcs_tools.report.curves import Curves, read_curves
from adcs_tools.report.page import Html, badge, number, table, tag

_MAX_EVENTS = 2000
# Title, unit, curve names, and the size below which a logarithmic scale turns linear (0: linear throughout).
_PLOTS = (
    ("Body rate", "deg/s", "rate_{}_deg_s", 0.01),
    ("Pointing error", "deg", "error_{}_deg", 0.01),
    ("Attitude estimation error", "deg", "est_error_{}_deg", 0.01),
    ("Rate estimation error", "deg/s", "est_error_{}_deg_s", 0.001),
    ("Wheel momentum", "% of capacity", "wheel_{}_rpm", 0),
    ("Coil use", "signed seconds on in a cycle", "coil_{}_s", 0),
)


def write_flight_report(out: Path | str) -> Path:
    """Writes report.html into the folder of a flight, and returns its path."""
    out = Path(out)
    summary = page.read_summary(out)
    curves = read_curves(out / "trace.csv")
    end_s = max(summary["simulated_s"], *curves.t_s[-1:], 0.001)
    summary["faults"] = [fault for fault in summary["faults"] if fault["at_s"] <= end_s]
    data = {
        "end_s": end_s,
        "t_s": _encode(curves.t_s.astype("<f8")),
        "plots": _plots(curves, summary["wheel_max_rpm"]),
        "timeline": _timeline(summary, curves, end_s),
        "slicing": summary["slicing"],
    }
    thinned = f" Each run of {curves.stride} cycles is drawn as its extremes." if curves.stride > 1 else ""
    return page.write(
        out,
        f"{summary['scenario']}: flight report",
        *_verdicts(summary),
        tag("h2", "Flight"),
        tag(
            "p",
            f"Drag across a plot to zoom, Shift-drag to pan, double-click to see it all. Grey is eclipse.{thinned}",
            class_="note",
        ),
        tag("section", tag("noscript", "The plots need JavaScript."), id="flight"),
        tag("section", id="slicing"),
        *_events(summary),
        page.plotter(data),
    )


def _verdicts(summary: dict[str, Any]) -> list[Html]:
    requirements = summary["requirements"]
    if not summary["completed"]:
        verdict = "incomplete"
    elif not summary["passed"]:
        verdict = "fail"
    else:
        verdict = "pass" if any(r["verdict"] == "pass" for r in requirements) else "nothing checked"
    facts = (
        f"{number(summary['simulated_s'], 's')} from {summary['start']}, flown in {summary['wall_s']:.1f} s; "
        f"seed {summary['seed']}; runtime {summary['runtime']}; "
        f"samples taken with a coil on: {summary['coil_overlaps']}."
    )
    rows = [
        (
            badge(r["verdict"]),
            r["name"],
            "not flown" if r["verdict"] == "skipped" else number(r["measured"], r["unit"]),
            number(r["limit"], r["unit"]),
        )
        for r in requirements
    ]
    return [
        tag("h1", summary["scenario"], " ", badge(verdict)),
        tag("p", summary["description"]),
        tag("p", facts, class_="note"),
        table(("Verdict", "Requirement", "Measured", "Limit"), rows) if rows else tag("p", "No requirement is stated."),
        *(tag("p", warning, class_="warning") for warning in summary["warnings"]),
    ]


def _plots(curves: Curves, wheel_max_rpm: float) -> list[dict[str, Any]]:
    plots = []
    for title, unit, pattern, linear_below in _PLOTS:
        scale = 100 / wheel_max_rpm if pattern.startswith("wheel") else 1
        found = {axis: curves.values.get(pattern.format(axis), np.empty(0)) for axis in "xyzw"}
        series = {axis: values * scale for axis, values in found.items() if np.isfinite(values).any()}
        if any(np.nanmax(abs(values)) > 0 for values in series.values()):
            encoded = {axis: _encode(values.astype("<f4")) for axis, values in series.items()}
            plots.append({"title": title, "unit": unit, "linear_below": linear_below, "series": encoded})
    return plots


def _encode(values: np.ndarray) -> str:
    return b64encode(values.tobytes()).decode()


def _timeline(summary: dict[str, Any], curves: Curves, end_s: float) -> dict[str, list[tuple[float, float, str]]]:
    """Rows of spans: start, end and label."""
    changes = summary["mode_changes"]
    ends = [*(change["t_s"] for change in changes[1:]), end_s]
    edges = [*curves.eclipse_edges_s, end_s]
    return {
        "mode": [(change["t_s"], end, change["mode"]) for change, end in zip(changes, ends, strict=False)],
        "eclipse": [(entry, exit_, "") for entry, exit_ in zip(edges[::2], edges[1::2], strict=False)],
        "command": [(c["t_s"], c["t_s"], _describe(c)) for c in summary["commands"]],
        "fault": [(f["at_s"], _fault_end_s(f, end_s), f"{f['device']} {f['kind']}") for f in summary["faults"]],
    }


def _fault_end_s(fault: dict[str, Any], end_s: float) -> float:
    if fault["kind"] == "reset":
        return float(fault["at_s"])
    return end_s if fault["until_s"] is None else min(fault["until_s"], end_s)


def _describe(command: dict[str, Any]) -> str:
    text = " ".join([command["name"], *(f"{key}={value}" for key, value in command["args"].items())])
    return text if command["accepted"] else f"{text} (refused: {command['reason']})"


def _events(summary: dict[str, Any]) -> list[Html]:
    rows = [(c["t_s"], "command", _describe(c)) for c in summary["commands"]]
    reasons = {round(event["t_s"], 1): event["detail"] for event in summary["events"] if event["name"] == "mode"}
    rows += [(c["t_s"], "mode", reasons.get(round(c["t_s"], 1), c["mode"])) for c in summary["mode_changes"]]
    for fault in summary["faults"]:
        until = "" if fault["until_s"] is None else f" until {number(fault['until_s'], 's')}"
        rows.append((fault["at_s"], "fault", f"{fault['device']} {fault['kind']}{until}"))
    rows += [(e["t_s"], "event", f"{e['name']} {e['detail']}") for e in summary["events"] if e["name"] != "mode"]
    if not rows:
        return []
    # Cut before sorting, so that a chattering event cannot crowd out the commands, modes and faults.
    shown = sorted(rows[:_MAX_EVENTS], key=lambda row: row[0])
    note = "Click a time to zoom there."
    if len(rows) > len(shown):
        note += f" {len(rows) - len(shown):,} more are in summary.json."
    links = ((tag("a", f"{t_s:,.1f}", href="#flight", data_t=t_s), kind, text) for t_s, kind, text in shown)
    return [tag("h2", "Events"), tag("p", note, class_="note"), table(("Time, s", "Kind", "What"), links)]
