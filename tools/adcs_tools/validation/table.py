"""The validation table, for a terminal and as files."""

import json
import textwrap
from pathlib import Path

from adcs_tools.validation.runner import Row

FORMAT_VERSION = 1
_HEADINGS = ["Case", "Published", "Study's law", "Our best", "Limit", "Verdict"]


def describe(rows: list[Row]) -> str:
    gaps = _gaps(rows)
    cells = [_HEADINGS] + [_cells(row, gaps) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    heading, *body = ("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)
    lines = [heading]
    for index, (row, line) in enumerate(zip(rows, body, strict=True)):
        lines += [line] if index and rows[index - 1].study == row.study else [row.study, line]
    lines += [textwrap.fill(f"[{number}] {gap}", 120, subsequent_indent="    ") for gap, number in gaps.items()]
    verdicts = [row.verdict for row in rows]
    lines.append(
        f"{verdicts.count('pass')} passed, {verdicts.count('gap')} with a known gap, {verdicts.count('miss')} missed."
    )
    if skipped := verdicts.count("skipped"):
        lines[-1] += f" {skipped} slow {'case was' if skipped == 1 else 'cases were'} skipped; --full flies them all."
    return "\n".join(lines)


def markdown(rows: list[Row]) -> str:
    sections = []
    for study in dict.fromkeys(row.study for row in rows):
        its_rows = [row for row in rows if row.study == study]
        gaps = _gaps(its_rows)
        table = [_HEADINGS, ["---"] * len(_HEADINGS), *(_cells(row, gaps) for row in its_rows)]
        sections += [f"### {study}", "\n".join(f"| {' | '.join(line)} |" for line in table)]
        if gaps:
            notes = (textwrap.fill(f"{number}. {gap}", 120, subsequent_indent="   ") for gap, number in gaps.items())
            sections.append("\n".join(notes))
    return "\n\n".join(sections) + "\n"


def write(out: Path, rows: list[Row], full: bool) -> None:
    summary = {"format_version": FORMAT_VERSION, "full": full, "cases": [row._asdict() for row in rows]}
    (out / "validation.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
    (out / "validation.md").write_text(markdown(rows), encoding="utf-8")


def _gaps(rows: list[Row]) -> dict[str, int]:
    """Each explanation once, numbered."""
    gaps = dict.fromkeys(row.gap for row in rows if row.gap and row.verdict != "skipped")
    return {gap: number for number, gap in enumerate(gaps, 1)}


def _cells(row: Row, gaps: dict[str, int]) -> list[str]:
    def figure(value: float | None, flown: bool = True) -> str:
        if not flown:
            return "-"
        if value is None:
            return "never" if row.unit == "s" else "no data"
        return f"{value:{'.0f' if value >= 100 else '.3g'}} {row.unit}".rstrip()

    flown = row.verdict != "skipped"
    return [
        row.case + (f" [{gaps[row.gap]}]" if flown and row.gap else ""),
        row.published,
        figure(row.own, row.own_flown),
        figure(row.best, flown),
        f"{'>=' if row.at_least else '<='} {row.limit:g} {row.unit}".rstrip(),
        row.verdict.upper() if row.verdict == "miss" else row.verdict,
    ]
