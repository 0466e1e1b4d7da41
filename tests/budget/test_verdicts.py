"""What `adcs bench --image` makes of its measurements."""

import pandas as pd
import pytest

from adcs_sim.scenario import load
from adcs_sim.simulation import fly
from adcs_tools.benchmarks import board

AT_THE_LIMITS = {key: limit for key, (_, limit, _) in board.BUDGET.items()}


@pytest.mark.parametrize("key", board.BUDGET)
def test_each_figure_can_miss_its_limit(key):
    assert board.missed(AT_THE_LIMITS) == []
    worse = AT_THE_LIMITS[key] + (-1 if key in board.FLOORS else 1)
    assert board.missed({**AT_THE_LIMITS, key: worse}) == [key]


def test_the_scenario_climbs_through_every_mode_and_slews_onto_its_target():
    on_target = {"signal": "pointing_error", "total": True, "from_s": 115, "limit": 1}
    off_target = {"signal": "pointing_error", "total": True, "from_s": 91, "to_s": 93, "limit": 90}
    scenario = board.scenario()
    checks = load("autonomous", {"requirement": [on_target, off_target]}).requirement
    summary = fly(scenario.model_copy(update={"requirement": checks}))
    assert [change["mode"] for change in summary["mode_changes"]] == ["idle", "safe", "nominal", "imaging"]
    on, off = (requirement["measured"] for requirement in summary["requirements"])
    assert on < 1 and off > 15


def test_the_kit_reaches_nominal_mode_in_daylight_with_time_to_measure_it(tmp_path):
    scenario = board.kit_scenario()
    last = fly(scenario, tmp_path)["mode_changes"][-1]
    assert last["mode"] == "nominal" and last["t_s"] < scenario.duration_s - 25
    assert not pd.read_csv(tmp_path / "trace.csv")["eclipse"].any()
