"""Descriptions of parameters and packets. They are comments in the firmware, where they cost the board no RAM."""

import ast
import inspect
import itertools
from types import ModuleType
from typing import Any

from adcs.link import dictionary
from adcs.params import table


def parameter_comments() -> dict[str, list[str]]:
    """The comment lines above each row. A line that starts with "--" opens a section."""
    lines, rows = _declaration(table, "PARAMETERS")
    found = {row.elts[0].value: _above(lines, row) for row in rows.elts}
    # Each later statement makes a family of rows, which share its comment and the last word of their names.
    statements = [node for node in ast.parse("\n".join(lines)).body if isinstance(node, ast.AugAssign)]
    made = [row[0] for row in table.PARAMETERS if row[0] not in found]
    families = itertools.groupby(made, key=lambda name: name.rpartition("_")[2])
    for statement, (_, (first, *others)) in zip(statements, families, strict=True):
        found[first] = _above(lines, statement)
        found |= dict.fromkeys(others, found[first][1:])
    return found


def packet_comments() -> dict[tuple[str, ...], str]:
    """Descriptions by (packet,) and by (packet, field)."""
    found: dict[tuple[str, ...], str] = {}
    for variable in ("TELEMETRY", "TELECOMMANDS"):
        lines, packets = _declaration(dictionary, variable)
        for key, packet in zip(packets.keys, packets.values, strict=True):
            found[key.value,] = " ".join(_above(lines, key))
            for row in packet.elts[1:]:
                for field in row.elts[0].value.split():
                    found[key.value, field] = " ".join(_above(lines, row))
    return found


def _declaration(module: ModuleType, variable: str) -> tuple[list[str], Any]:
    source = inspect.getsource(module)
    assignments = {
        ast.unparse(node.target): node.value for node in ast.parse(source).body if isinstance(node, ast.AnnAssign)
    }
    return source.splitlines(), assignments[variable]


def _above(lines: list[str], node: ast.expr | ast.stmt) -> list[str]:
    first = end = node.lineno - 1
    while lines[first - 1].lstrip().startswith("#"):
        first -= 1
    return [line.strip().removeprefix("#").strip() for line in lines[first:end]]
