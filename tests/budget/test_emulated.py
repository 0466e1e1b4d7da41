"""The deployed files, booted from the emulated RP2040's flash."""

import pandas as pd
import pytest

from adcs_sim.scenario import load
from adcs_sim.simulation import fly
from adcs_tools.benchmarks import board

COILS = ["coil_x_s", "coil_y_s", "coil_z_s"]
RATES = ["rate_x_deg_s", "rate_y_deg_s", "rate_z_deg_s"]


def flown(folder, duration_s, **options):
    tumble = {"duration_s": duration_s, "initial": {"rate_deg_s": [-8, 3, 6]}, "flight": {"startup_idle_s": 0}}
    summary = fly(load("autonomous", {**tumble, "requirement": []}), folder, **options)
    assert summary["completed"] and summary["coil_overlaps"] == 0
    assert [event for event in summary["events"] if event["name"] in ("exception", "device_lost")] == []
    assert sum(event["name"] == "boot" for event in summary["events"]) == 1
    return summary, pd.read_csv(folder / "trace.csv")


def energy_taken(trace):
    energy = (trace[RATES] ** 2 * [0.33, 0.36, 0.13]).sum(axis=1)
    return 1 - energy.iloc[-1] / energy.iloc[0]


def test_it_detumbles_as_on_cpython_with_its_filter_running(image, tmp_path):
    _, on_board = flown(tmp_path / "board", 22, runtime="rp2040", image=image)
    _, on_host = flown(tmp_path / "host", 22)
    assert on_board["mode"].iloc[-1] == "safe" and on_board["estimator"].iloc[-1] == "rkf"
    assert energy_taken(on_board) == pytest.approx(energy_taken(on_host), rel=0.25)
    assert energy_taken(on_board) > 0.005


def test_without_ulab_it_detumbles_and_says_why_it_stays_in_safe_mode(plain_image, tmp_path):
    summary, trace = flown(tmp_path, 30, runtime="rp2040", image=plain_image)
    assert set(trace["mode"]) == {"safe"}
    assert "safe: no_ulab" in [event["detail"] for event in summary["events"]]
    assert (trace[COILS].abs().max(axis=1) > 0.5).sum() > 20
    assert energy_taken(trace) > 0.01


@pytest.mark.soak
def test_the_budget_misses_only_what_the_docs_say_and_by_no_more(image):
    result = board.measure(image)
    ceilings = {
        "cycle_mean_ms": 75,
        "turning_mean_ms": 105,
        "mode_mean_ms": 120,
        "cycle_worst_ms": 170,
        "garbage_kB": 54,
        "bdot_ms": 0.52,
    }
    floors = {"free_heap_kB": 46, "largest_block_kB": 2}
    assert set(result["missed"]) <= {*ceilings, *floors}, board.describe(result)
    assert all(result[key] < ceilings[key] for key in ceilings), board.describe(result)
    assert all(result[key] > floors[key] for key in floors), board.describe(result)
