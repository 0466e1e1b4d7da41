"""What both reports share: the summary they start from, and HTML in which users' text can only be text."""

import json
import math
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from adcs_sim.errors import InputError

FORMAT_VERSION = 1
_HERE = Path(__file__).parent
_OFFLINE = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


class Html(str):
    """Markup made here. Any other string is escaped on its way into a tag."""


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. In attribute names, `class_` gives class and `data_t` gives data-t."""
    opening = "".join(f' {key.rstrip("_").replace("_", "-")}="{escape(str(v))}"' for key, v in attributes.items())
    inside = "".join(child if isinstance(child, Html) else escape(str(child)) for child in children)
    return Html(f"<{name}{opening}>{inside}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    head = tag("tr", *(tag("th", heading) for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="table")


def badge(verdict: str) -> Html:
    return tag("span", verdict, class_=f"badge {verdict if verdict in ('pass', 'fail') else ''}")


def number(value: float | None, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return "no data"
    digits = f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{digits} {unit}".rstrip()


def plotter(data: dict[str, Any]) -> Html:
    """The data of the zoomable plots, and the script that draws them."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    script = (_HERE / "plotter.js").read_text(encoding="utf-8")
    return Html(tag("script", Html(text), id="data", type="application/json") + tag("script", Html(script)))


def read_summary(out: Path) -> dict[str, Any]:
    path = out / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: expected the summary of a run: {error}") from None
    if not isinstance(summary, dict) or summary.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path}: format_version: expected {FORMAT_VERSION}")
    return summary


def write(out: Path, title: str, *body: Html) -> Path:
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">'
    )
    style = tag("style", Html((_HERE / "style.css").read_text(encoding="utf-8")))
    page = tag("html", tag("head", head, tag("title", title), style), tag("body", *body), lang="en")
    path = out / "report.html"
    path.write_text(f"<!doctype html>\n{page}\n", encoding="utf-8", errors="replace")
    return path
