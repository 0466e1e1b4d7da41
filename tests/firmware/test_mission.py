"""The reference mission's figures. The limits are written out here, so that loosening the scenario's would not help."""

import pytest

from adcs_sim.scenario import load
from adcs_sim.simulation import fly

LIMITS = [1500, 0.15, 0.14, 0.015, 0.004, 0.5, 0.5, 0.5, 75]
ORBIT_S = 5677


def soak(*values):
    return pytest.param(*values, marks=pytest.mark.soak)


def missed(summary, limits):
    pairs = zip(summary["requirements"], limits, strict=True)
    return [each for each, limit in pairs if each["verdict"] != "pass" or each["measured"] > limit]


@pytest.mark.parametrize(
    ("runtime", "seed"),
    [("cpython", 1), soak("float32", 1), soak("float32", 2), *(soak("cpython", seed) for seed in range(2, 11))],
)
def test_the_mission_meets_its_figures(runtime, seed):
    summary = fly(load("mission", {"seed": seed}), runtime=runtime)
    assert missed(summary, LIMITS) == []
    assert [change["mode"] for change in summary["mode_changes"]] == ["idle", "safe", "nominal", "imaging", "nominal"]
    assert {event["name"] for event in summary["events"]} <= {"boot", "mode"}
    assert summary["coil_overlaps"] == 0


@pytest.mark.parametrize(("orbits", "seed"), [(1, 1), *(soak(15, seed) for seed in range(1, 11))])
def test_left_alone_it_finds_the_sun_and_keeps_its_wheels_unloaded(orbits, seed):
    summary = fly(load("autonomous", {"seed": seed, "duration_s": orbits * ORBIT_S}))
    assert missed(summary, [2 * ORBIT_S, 0.5, 75]) == []
    assert [change["mode"] for change in summary["mode_changes"]] == ["idle", "safe", "nominal"]


def test_imaging_meets_its_figures_in_the_boards_arithmetic():
    """The mission's sixth orbit, moved to the start."""
    mission, shift_s = load("mission"), 28400 - 400
    commands = [{"at_s": 0, "name": "set_mode", "mode": "imaging"}]
    commands += [{"at_s": c.at_s - shift_s, "name": c.name, **c.args} for c in mission.command if c.name == "point"]
    requirements = [
        each.model_dump(exclude_unset=True) | {"from_s": each.from_s - shift_s, "to_s": each.to_s - shift_s}
        for each in mission.requirement
        if each.mode == "imaging"
    ]
    keys = {"duration_s": 3200, "command": commands, "requirement": requirements}
    keys |= {"initial": {"frame": "orbit", "rate_deg_s": [0, 0, 0]}, "orbit": {"arg_latitude_deg": 50}}
    assert missed(fly(load("autonomous", keys), runtime="float32"), LIMITS[3:7]) == []
