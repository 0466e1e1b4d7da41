"""How to test a law and a driver of your own. Copy this folder anywhere that the package is installed."""

from pathlib import Path

import pytest

LAW = {"adcs.control.custom": Path(__file__).with_name("soft_bang_bang.py")}


@pytest.mark.parametrize("runtime", ["cpython", "float32"])
def test_my_law_detumbles(adcs_fly, runtime):
    stay_safe = {"at_s": 0, "name": "set_mode", "mode": "safe"}
    flown = adcs_fly(modules=LAW, flight={"safe_law": "custom"}, command=[stay_safe], duration_s=1200, runtime=runtime)
    rates = flown.trace[["rate_x_deg_s", "rate_y_deg_s", "rate_z_deg_s"]].abs().max(axis=1)
    assert rates.iloc[0] > 2.9 and rates.iloc[-1] < 1


def test_a_driver_reads_the_true_field(adcs_board):
    board = adcs_board(magnetometer={"part": "rm3100"})
    driver = board.hardware.open("magnetometer")  # or build your own from board.load("machine")
    driver.start()
    driver.read()
    field_T = [count * 100e-6 / driver.counts_per_100uT for count in driver.counts]
    assert field_T == pytest.approx(board.truth().field_T, abs=1e-6)
