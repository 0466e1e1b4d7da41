"""`adcs hil` on deployed files, over a pseudo-terminal."""

import json
import time

import pandas as pd
import pytest

from adcs_sim import scenario, simulation
from adcs_tools import deployment
from adcs_tools.cli import main

SCENARIO = """
base = "autonomous"
requirement = []
[flight]
startup_idle_s = 1
"""
RESETS = """
[[command]]
at_s = 10
name = "reboot"
[[fault]]
at_s = 20.5
device = "processor"
kind = "reset"
[[fault]]
at_s = 30.5
device = "processor"
kind = "stuck"
"""


@pytest.fixture
def board(unix_board, firmware):
    deployment.write_tree(unix_board.flash, firmware, {})
    return unix_board


def hil(board, folder, *options, text=SCENARIO):
    (folder / "mine.toml").write_text(text)
    return main(["hil", str(folder / "mine.toml"), "--port", board.port, "--out", str(folder / "hil"), *options])


def results(out):
    return json.loads((out / "summary.json").read_text()), pd.read_csv(out / "trace.csv")


def simulated(folder, duration_s, **options):
    simulation.fly(scenario.load(folder / "mine.toml", {"duration_s": duration_s}), folder / "sim", **options)
    return results(folder / "sim")


def test_lock_step_gives_the_simulators_flight_through_resets_and_adds_cycle_times(unix_board, tmp_path, capsys):
    board = unix_board
    assert main(["deploy", "--board", "rpi_pico", "--port", board.port, "--scenario", "autonomous"]) == 0
    own_files = {path: path.read_bytes() for path in board.flash.glob("*.[ab]")}
    assert hil(board, tmp_path, "--duration", "60", text=SCENARIO + RESETS) == 0
    assert "A cycle took the board" in capsys.readouterr().out
    summary, trace = results(tmp_path / "hil")
    expected_summary, expected = simulated(tmp_path, 60, modules={"ulab": None})
    pd.testing.assert_frame_equal(trace, expected, rtol=1e-6)
    assert trace.coil_x_s.any()
    assert summary["events"] == expected_summary["events"]
    assert sum(event["name"] == "boot" for event in summary["events"]) == 4
    assert summary.keys() - expected_summary.keys() == {"board_cycle_us"}
    assert 0 < summary["board_cycle_us"]["mean"] <= summary["board_cycle_us"]["worst"]
    assert (tmp_path / "hil/report.html").stat().st_size > 10_000
    assert {path: path.read_bytes() for path in board.flash.glob("*.[ab]")} == own_files


def test_real_time_never_runs_ahead_of_the_wall_clock(board, tmp_path):
    began_s = time.monotonic()
    assert hil(board, tmp_path, "--duration", "6", "--real-time", "--no-report") == 0
    summary, trace = results(tmp_path / "hil")
    assert time.monotonic() - began_s > 4 and summary["worst_lag_s"] >= 0
    pd.testing.assert_frame_equal(trace, simulated(tmp_path, 6, modules={"ulab": None})[1], rtol=1e-6)


@pytest.mark.parametrize("own_supply", [False, True])
def test_a_pulled_cable_is_named_keeps_the_trace_and_the_board_can_be_used_again(board, tmp_path, capsys, own_supply):
    board.own_supply = own_supply
    assert hil(board, tmp_path, "--duration", "2", "--no-report") == 0
    board.pull_after = 30_000
    assert hil(board, tmp_path, "--duration", "200") == 2
    message = capsys.readouterr().err
    assert "lost the board" in message and "cable" in message and "trace.csv" in message
    summary, trace = results(tmp_path / "hil")
    assert not summary["completed"] and len(trace) > 10
    expected = simulated(tmp_path, 200, modules={"ulab": None})[1]
    pd.testing.assert_frame_equal(trace[:-1], expected[: len(trace) - 1], rtol=1e-6)
    board.plug_in()
    assert hil(board, tmp_path, "--duration", "2", "--no-report") == 0


def test_a_board_without_firmware_is_told_to_deploy(unix_board, tmp_path, capsys):
    assert hil(unix_board, tmp_path) == 2
    assert "adcs deploy" in capsys.readouterr().err


def test_a_broken_firmware_shows_its_traceback(board, tmp_path, capsys):
    (board.flash / "main.py").write_text("raise KeyError('planted')")
    assert hil(board, tmp_path) == 2
    assert "KeyError: planted" in capsys.readouterr().err


def test_an_rp2040_flies_the_scenario_and_its_real_coils_stay_off(emulated_board, firmware, tmp_path):
    board = emulated_board(firmware)
    assert hil(board, tmp_path, "--duration", "6", "--no-report") == 0
    summary, trace = results(tmp_path / "hil")
    expected_summary, expected = simulated(tmp_path, 6, runtime="float32")
    assert summary["events"] == expected_summary["events"]
    assert trace.coil_x_s.any() and trace.est_rate_x_deg_s.notna().any()
    pd.testing.assert_frame_equal(trace, expected, atol=0.01)
    assert 1000 < summary["board_cycle_us"]["mean"] < 1_000_000
    assert board.resets == ["software"] and not board.wires.raised & board.COIL_PINS
