"""Flights on the image that ADCS_STM32_IMAGE names: MicroPython with ulab and this checkout's `adcs manifest`.

ADCS_STM32_BOARD names the image's board, if that is not pybv11.
"""

import os
from itertools import cycle
from pathlib import Path

import pandas as pd
import pytest

from adcs_sim import scenario, simulation
from adcs_sim.errors import InputError

IMAGE, BOARD = os.environ.get("ADCS_STM32_IMAGE"), os.environ.get("ADCS_STM32_BOARD", "pybv11")
pytestmark = pytest.mark.skipif(not IMAGE, reason="set ADCS_STM32_IMAGE to an STM32 image with our firmware frozen")

EXAMPLES = Path(__file__).parents[2] / "examples"
ON_IMAGE = {"runtime": "stm32", "image": IMAGE}
# Released slowly, and the kit in daylight with a magnetometer that needs no fit, they point in the third minute.
# The kit's filter still has all of its 47 states.
QUICK = {
    "autonomous": {"flight": {"calm_s": 0, "nominal_target": "nadir"}},
    "kit_1u": {
        "flight": {"calm_s": 0},
        "orbit": {"raan_deg": 90},
        "magnetometer": {"offset_error_uT": 0.3, "scale_error_percent": 0.6},
    },
}
MODES = {"autonomous": ("imaging", "nominal", "imaging", "safe", "nominal"), "kit_1u": ("nominal", "safe")}
# The virtual board's 6.3 kB are in the same heap. A stock Nucleo has 20 kB only without them, as docs/runtimes.md says.
LEAST_FREE_BYTES = {"pybv11": 20_000, "nucleo_f439zi": 20_000 - 6300}
LARGEST_ALLOCATION_BYTES = 4097  # the receive buffer of the STIM300's UART; only the covariance, at boot, is larger


def long_flight(name):
    """1,000 cycles, with a new mode commanded every 36 s from the third minute."""
    times_s = range(160, 970, 36)
    commands = [{"at_s": t, "name": "set_mode", "mode": mode} for t, mode in zip(times_s, cycle(MODES[name]))]
    start = {"frame": "orbit", "rate_deg_s": [0.1, -0.1, 0.1]}
    changes = {"board": BOARD, "duration_s": 1010, "initial": start, "command": commands, "requirement": []}
    return scenario.load(name, QUICK[name] | changes)


@pytest.mark.parametrize("name", QUICK)
def test_the_heap_keeps_its_margin_through_1000_cycles_and_20_changes_of_mode(name, tmp_path):
    summary = simulation.fly(long_flight(name), tmp_path, **ON_IMAGE)
    print(summary["board_heap_bytes"])
    modes = [change["mode"] for change in summary["mode_changes"]]
    assert [event for event in summary["events"] if event["name"] == "exception"] == []
    assert len(pd.read_csv(tmp_path / "trace.csv")) >= 1000 and len(modes) > 20
    assert modes[-1] == MODES[name][0]
    assert summary["board_heap_bytes"]["free"] >= LEAST_FREE_BYTES[BOARD]
    assert summary["board_heap_bytes"]["largest_free"] >= LARGEST_ALLOCATION_BYTES


def test_a_law_on_flash_detumbles_through_a_reset_as_it_does_on_the_host(fly):
    changes = {
        "board": BOARD,
        "duration_s": 20,
        "flight": {"safe_law": "custom", "startup_idle_s": 1},
        "fault": [{"at_s": 10.5, "device": "processor", "kind": "reset"}],
    }
    law = {"adcs.control.custom": EXAMPLES / "soft_bang_bang.py"}
    summary, trace = fly(changes, modules=law, **ON_IMAGE)
    expected_summary, expected = fly(changes, "float32", modules=law)
    assert summary["events"] == expected_summary["events"]
    coils = ["coil_x_s", "coil_y_s", "coil_z_s"]
    assert trace[coils].any(axis=None)
    pd.testing.assert_frame_equal(trace[coils], expected[coils], atol=0.006)


def test_a_driver_on_flash_reads_the_magnetometer(fly, tmp_path):
    driver = tmp_path / "mine.py"
    driver.write_text("from adcs.drivers.rm3000 import RM3000 as Mine\n")
    (tmp_path / "part.py").write_text("from adcs_sim.parts.rm3000 import RM3000 as Mine\n")
    board = (EXAMPLES.parent / "boards" / BOARD / "board.py").read_text()
    (tmp_path / "board.py").write_text(board + 'PARTS = [("magnetometer", "Mine", PARTS[0][2])] + PARTS[4:]\n')
    modules = {"adcs.drivers.mine": driver, "adcs_sim.parts.mine": tmp_path / "part.py"}
    changes = {"board": str(tmp_path / "board.py"), "duration_s": 6, "flight": {"startup_idle_s": 1}}
    assert fly(changes, modules=modules, **ON_IMAGE)[1].coil_x_s.any()


def test_another_board_or_a_module_that_the_image_hides_is_refused(fly):
    with pytest.raises(InputError, match="adcs manifest --board"):
        fly({"board": "nucleo_f439zi" if BOARD == "pybv11" else "pybv11"}, **ON_IMAGE)
    with pytest.raises(InputError, match="--module adcs.control.bdot"):
        fly({"board": BOARD}, modules={"adcs.control.bdot": EXAMPLES / "soft_bang_bang.py"}, **ON_IMAGE)
