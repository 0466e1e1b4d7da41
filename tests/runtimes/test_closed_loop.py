"""The unchanged firmware in closed loop: on real MicroPython, on each board, and with parts or ulab missing."""

import numpy as np
import pandas as pd
import pytest

from adcs_sim import paths

CALM = {"initial": {"rate_deg_s": [0.2, -0.1, 0.1]}, "requirement": []}
NO_PARTS = {name: {"fitted": False} for name in ("gyro", "sun_sensor", "nadir_sensor", "star_tracker", "wheels")}


def modes(summary):
    return [change["mode"] for change in summary["mode_changes"]]


def events(summary):
    return [(event["name"], event["detail"]) for event in summary["events"]]


def size(trace, pattern):
    return np.linalg.norm(trace[[pattern.format(axis) for axis in "xyz"]], axis=1)


def healthy(summary):
    return not summary["coil_overlaps"] and not {"exception", "device_lost"} & {name for name, _ in events(summary)}


def fly_both(fly, overrides, **options):
    """The flight on MicroPython, once it is seen to be the one that CPython flies."""
    summary, trace = fly(overrides, "micropython", **options)
    expected_summary, expected = fly(overrides, "cpython", **options)
    assert summary["mode_changes"] == expected_summary["mode_changes"]
    assert [name for name, _ in events(summary)] == [name for name, _ in events(expected_summary)]
    # Both compute in 64 bits, so only the order of sums differs.
    pd.testing.assert_frame_equal(trace, expected, rtol=1e-5, atol=1e-5)
    return summary, trace


def test_every_mode_flies_on_micropython(fly):
    commands = [
        {"at_s": 300, "name": "set_mode", "mode": "imaging"},
        {"at_s": 520, "name": "set_mode", "mode": "idle"},
    ]
    summary, trace = fly_both(fly, CALM | {"duration_s": 530, "command": commands})
    assert modes(summary) == ["idle", "safe", "nominal", "imaging", "idle"] and healthy(summary)
    error_deg = size(trace, "error_{}_deg")
    assert error_deg[trace.t_s.between(280, 299)].max() < 1
    assert error_deg[trace.t_s.between(500, 519)].max() < 0.1
    assert not size(trace, "coil_{}_s")[trace["mode"] == "idle"].any()


def test_the_rate_filter_flies_on_micropython(fly):
    summary, trace = fly_both(fly, {"duration_s": 400, "flight": {"estimator": "rkf"}})
    assert modes(summary) == ["idle", "safe"] and healthy(summary)
    assert trace.est_q_w.isna().all()
    for axis in "xyz":
        trace[f"miss_{axis}"] = trace[f"est_rate_{axis}_deg_s"] - trace[f"rate_{axis}_deg_s"]
    assert size(trace, "miss_{}")[-50:].mean() < 0.3


def test_micropython_keeps_the_firmwares_own_last_resort(fly, tmp_path):
    """The runtime leaves the firmware's loop every hundred cycles, to collect garbage, and must go back into it."""
    source = (paths.FIRMWARE_PACKAGE / "core/detumbler.py").read_text()
    source += """
_sense = Detumbler.sense
_calls = []
def _failing(*args):
    _calls.append(0)
    if len(_calls) == 105:
        raise ValueError("planted")
    _sense(*args)
Detumbler.sense = _failing
"""
    (tmp_path / "detumbler.py").write_text(source)
    summary, _ = fly_both(
        fly, NO_PARTS | {"duration_s": 120}, modules={"adcs.core.detumbler": tmp_path / "detumbler.py"}
    )
    assert sum("planted" in detail for _, detail in events(summary)) == 1


@pytest.mark.parametrize(
    ("board", "runtime"),
    [("rpi_pico", "float32"), ("nucleo_f439zi", "float32"), ("pybv11", "micropython"), ("pybd_sf6", "cpython")],
)
def test_every_board_flies_from_idle_to_pointing(fly, board, runtime):
    summary, trace = fly(CALM | {"board": board, "duration_s": 220}, runtime)
    assert modes(summary) == ["idle", "safe", "nominal"] and healthy(summary)
    assert size(trace, "error_{}_deg")[-1] < 2


def test_a_board_with_only_a_magnetometer_and_coils_detumbles(fly, tmp_path):
    text = (paths.BOARDS / "rpi_pico/board.py").read_text()
    (tmp_path / "board.py").write_text(text + "PARTS = PARTS[:2] + PARTS[-9:]\n")
    summary, trace = fly_both(fly, NO_PARTS | {"board": str(tmp_path / "board.py"), "duration_s": 700})
    assert healthy(summary)
    rate_deg_s = size(trace, "rate_{}_deg_s")
    assert rate_deg_s[-1] < 0.5 * rate_deg_s[0]


def test_without_ulab_it_detumbles_in_safe_mode_and_says_why(fly):
    overrides = {"duration_s": 700, "command": [{"at_s": 100, "name": "set_mode", "mode": "nominal"}]}
    summary, trace = fly_both(fly, overrides, modules={"ulab": None})
    assert modes(summary) == ["idle", "safe"] and healthy(summary)
    assert ("mode", "safe: no_ulab") in events(summary)
    assert "no ulab" in summary["commands"][0]["reason"]
    rate_deg_s = size(trace, "rate_{}_deg_s")
    assert rate_deg_s[-1] < 0.5 * rate_deg_s[0]
