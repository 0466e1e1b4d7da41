"""Imports run one way, and truth shares no model with flight."""

import ast
from pathlib import Path

import pytest

from adcs_sim import paths
from adcs_sim.runtimes import sources

ROOT = Path(__file__).parents[2]
FIRMWARE = sources.package("adcs", paths.FIRMWARE_PACKAGE)
SIMULATOR = sources.package("adcs_sim", ROOT / "host_sim" / "adcs_sim")
HARDWARE = ("machine", "pyb", "time", "os", "adcs.drivers", "adcs.devices.hardware", "adcs.core.scheduler", "adcs.link")
ABOVE_LAWS = ("adcs.modes", "adcs.fdir", "adcs.core.autopilot", "adcs.core.flight", "adcs.link.commands")
LAWS = ("adcs.control", "adcs.estimation", "adcs.guidance", "adcs.models")


def imports(node):
    """The names that are imported when the code runs, as against when it is type-checked."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def within(name, packages):
    return any(name == package or name.startswith(package + ".") for package in packages)


def edges(modules):
    return [(name, used) for name, path in modules.items() for used in imports(ast.parse(path.read_bytes()))]


@pytest.mark.parametrize(
    ("users", "forbidden"),
    [
        (("adcs",), ("adcs_sim", "adcs_tools", "numpy", "scipy", "typing")),
        (("adcs_sim",), ("adcs_tools",)),
        (("adcs_sim",), (*LAWS, "adcs.maths", "adcs.drivers")),
        (LAWS, HARDWARE + ABOVE_LAWS),
        (
            ("adcs.modes", "adcs.fdir", "adcs.drivers", "adcs.link", "adcs.params"),
            ("adcs.core.flight", "adcs.core.autopilot"),
        ),
        (("adcs.drivers",), LAWS),
        (("adcs.maths",), ("adcs", "ulab")),
    ],
)
def test_imports_run_one_way(users, forbidden):
    theirs = [(name, used) for name, used in edges(FIRMWARE | SIMULATOR) if within(name, users)]
    assert theirs
    assert [(name, used) for name, used in theirs if within(used, forbidden)] == []
