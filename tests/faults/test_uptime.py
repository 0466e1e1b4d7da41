"""The tick counters wrap every 17.9 minutes and 12.4 days, and the years go by."""

from datetime import UTC, datetime

import pytest

from adcs_sim import scenario, simulation

from .flights import Flown

BOTH_WRAP_S = 2**30 / 1000


def test_crossing_both_wraps_changes_nothing():
    young, old = (Flown(150, mode="imaging", uptime_s=uptime_s) for uptime_s in (0, BOTH_WRAP_S - 100.5))
    assert young.modes()[-1] == "imaging" and not old.alarms()
    assert old.trace.equals(young.trace)


def test_in_2035_it_points_in_the_boards_arithmetic_and_says_that_the_field_model_has_expired():
    flown = Flown(150, orbit={"start": datetime(2035, 3, 20, tzinfo=UTC)}, runtime="float32")
    assert [name for name, _ in flown.alarms()] == ["field_model_expired"] and flown.rms("sun_angle", 100) < 0.5


@pytest.mark.parametrize("days", [0.04, pytest.param(30, marks=pytest.mark.soak)])
def test_left_alone_it_points_for_days_and_raises_no_alarm(days):
    summary = simulation.fly(scenario.load("autonomous", {"duration_s": days * 86400, "uptime_s": BOTH_WRAP_S - 2000}))
    assert [change["mode"] for change in summary["mode_changes"]] == ["idle", "safe", "nominal"]
    assert [event for event in summary["events"] if event["name"] not in ("boot", "mode", "limit")] == []
    assert [each["verdict"] for each in summary["requirements"]] == ["pass"] * len(summary["requirements"])
    assert summary["coil_overlaps"] == 0 and summary["cycles"] == pytest.approx(days * 86400, abs=2)
