"""Imports run one way, truth shares no model with flight, and orbit loads nothing of the bench."""

import ast
import graphlib
import re
from functools import cache
from pathlib import Path

import pytest

from adcs.modes import MODES
from adcs_sim import paths, scenario, simulation
from adcs_sim.runtimes import sources
from adcs_sim.runtimes.loader import Sandbox

ROOT = Path(__file__).parents[2]
FIRMWARE = sources.package("adcs", paths.FIRMWARE_PACKAGE)
SIMULATOR = sources.package("adcs_sim", ROOT / "host_sim" / "adcs_sim")
TOOLS = sources.package("adcs_tools", ROOT / "tools" / "adcs_tools")
HARDWARE = ("machine", "pyb", "time", "os", "adcs.hal", "adcs.drivers", "adcs.devices", "adcs.link")
ABOVE_LAWS = ("adcs.modes", "adcs.fdir", "adcs.core", "adcs.bench")
LAWS = ("adcs.control", "adcs.estimation", "adcs.guidance", "adcs.models")
BELOW_CORE = ("adcs.modes", "adcs.fdir", "adcs.devices", "adcs.drivers", "adcs.link", "adcs.params", "adcs.bench")


def imports(node, types=False):
    """The names that are imported when the code runs; with `types`, also those for the type checker alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif types or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child, types)


def within(name, packages):
    return any(name == package or name.startswith(package + ".") for package in packages)


@cache
def imported_by(path, types):
    return list(imports(ast.parse(path.read_bytes()), types))


def edges(modules, types=False):
    return [(name, used) for name, path in modules.items() for used in imported_by(path, types)]


@pytest.mark.parametrize(
    ("users", "forbidden"),
    [
        (("adcs",), ("adcs_sim", "adcs_tools", "numpy", "scipy", "typing")),
        (("adcs_sim",), ("adcs_tools",)),
        (("adcs_sim",), (*LAWS, "adcs.maths", "adcs.drivers")),
        (("adcs_sim.truth",), ("adcs",)),
        (LAWS, HARDWARE + ABOVE_LAWS),
        (("adcs.devices", "adcs.drivers"), ("adcs.fdir", "adcs.link")),
        (("adcs.drivers",), (*LAWS, "adcs.hal")),
        (("adcs.maths",), ("adcs", "ulab")),
    ],
)
def test_imports_run_one_way(users, forbidden):
    theirs = [(name, used) for name, used in edges(FIRMWARE | SIMULATOR) if within(name, users)]
    assert theirs
    assert [(name, used) for name, used in theirs if within(used, forbidden)] == []


def test_only_the_hardware_abstraction_layer_uses_machine():
    assert {name for name, used in edges(FIRMWARE) if within(used, ("machine", "pyb", "stm"))} == {"adcs.hal"}


def test_nothing_below_the_core_names_it_even_as_a_type():
    below = {name: path for name, path in FIRMWARE.items() if within(name, BELOW_CORE + LAWS)}
    assert [edge for edge in edges(below, types=True) if within(edge[1], ("adcs.core", "adcs.boot"))] == []


@pytest.mark.parametrize("modules", [FIRMWARE, SIMULATOR, TOOLS], ids=["firmware", "simulator", "tools"])
def test_imports_have_no_circles(modules):
    graph = {name: set() for name in modules}
    for name, used in edges(modules, types=True):
        graph[name] |= {used if used in modules else used.rpartition(".")[0]} - {name}
    graphlib.TopologicalSorter(graph).prepare()


def test_no_code_outside_the_modes_tests_a_modes_name():
    test = re.compile(rf'(?:==|!=| in) \(?"(?:{"|".join(MODES)})"')
    outside = [name for name, path in FIRMWARE.items() if test.search(path.read_text())]
    assert outside == ["adcs.modes.transitions"]


def test_a_flight_in_orbit_loads_nothing_of_the_bench_and_only_its_own_drivers():
    keys = {"initial": {"frame": "orbit", "rate_deg_s": [0, 0, 0]}, "gyro": {"fitted": False}}
    flown = scenario.load("autonomous", keys)
    _, wires = simulation.wire_up(flown, lambda *packet: None)
    files = Sandbox().load("adcs.params.storage").files("params", flown.parameters())
    load = Sandbox(wires, flash=files).load
    flight = load("adcs.core.flight").Flight(load("board"))
    for _ in range(100):
        flight.cycle()
    loaded = list(load("sys").modules)
    assert flight.status.mode == "nominal" and "adcs.drivers.rm3000" in loaded
    assert [
        name for name in loaded if within(name, ("adcs.bench", "adcs.drivers.stim300", "adcs.drivers.rm3100"))
    ] == []
