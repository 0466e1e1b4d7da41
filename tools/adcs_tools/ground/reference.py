"""The tables of docs/parameters.md and docs/link.md, from the firmware's declarations."""

from pathlib import Path
from typing import Any

from adcs.link.dictionary import JSON, TELECOMMANDS, TELEMETRY, TEXT
from adcs.params.table import PARAMETERS
from adcs_sim.errors import InputError
from adcs_sim.ground.packets import Field, fields
from adcs_sim.textfile import read_text
from adcs_tools.ground.comments import packet_comments, parameter_comments

MARK = "<!-- `adcs dictionary --docs docs` writes everything below this line. -->"
_TYPES = {"B": "u8", "H": "u16", "I": "u32", "h": "i16", "i": "i32", "f": "f32", TEXT: "text", JSON: "JSON"}


def renewed_pages(docs: Path) -> dict[Path, str]:
    """Each page's text: its own introduction, then current tables."""
    pages = {}
    for path, lines in ((docs / "parameters.md", _parameter_tables()), (docs / "link.md", _packet_tables())):
        introduction, mark, _ = read_text(path, 1 << 20).partition(MARK)
        if not mark:
            raise InputError(f"{path}: expected the line {MARK}")
        pages[path] = "\n".join([introduction + mark, *lines, ""])
    return pages


def _parameter_tables() -> list[str]:
    comments = parameter_comments()
    lines = []
    for name, unit, default, *allowed in PARAMETERS:
        description = comments[name]
        if description and description[0].startswith("--"):
            lines += ["", f"## {description.pop(0).strip('- ')}", *_head("Name", "Unit", "Default", "Range", "Meaning")]
        limits = _choices(allowed[0]) if len(allowed) == 1 else _range(*allowed)
        lines.append(_row(f"`{name}`", unit, _value(default), limits, " ".join(description)))
    return lines


def _packet_tables() -> list[str]:
    comments = packet_comments()
    lines = []
    for title, packets in (("Telemetry", TELEMETRY), ("Telecommands", TELECOMMANDS)):
        lines += ["", f"## {title}"]
        for name, (apid, *rows) in packets.items():
            lines += ["", f"### `{name}` (APID {apid})", "", comments[name,]]
            if rows:
                lines += _head("Fields", "Type", "Values", "Meaning")
            for row in rows:
                group = fields((apid, row))
                names = ", ".join(f"`{field.name}`" for field in group)
                kind = "choice" if isinstance(group[0].kind, tuple) else _TYPES[group[0].kind]
                lines.append(_row(names, kind, _allowed(group[0]), comments[name, group[0].name]))
    return lines


def _allowed(field: Field) -> str:
    text = _choices(field.kind) if isinstance(field.kind, tuple) else _range(*field.limits) if field.limits else ""
    return text if field.default is None else f"{text}; default {_value(field.default)}"


def _choices(choices: tuple) -> str:
    return ", ".join(map(_value, choices))


def _range(low: float, high: float) -> str:
    return f"{_value(low)} to {_value(high)}"


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{_choices(value)}]"
    if isinstance(value, bool | str):
        return f"`{str(value).lower()}`"
    return f"{value:.10g}"


def _head(*titles: str) -> list[str]:
    return ["", _row(*titles), "|" + "---|" * len(titles)]


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
