"""Every bundled driver keeps the contract of its kind, the check can fail, and a user's part goes through each tool."""

import json
import shutil
from pathlib import Path

import pytest

from adcs_tools.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_part"
DRIVER, PART = "adcs.drivers.mmc5603", "adcs_sim.parts.mmc5603"
BUNDLED = [
    ("magnetometer", "autonomous", {}),
    ("magnetometer", "autonomous", {"magnetometer": {"part": "rm3100"}}),
    ("magnetometer", "kit_1u", {}),
    ("magnetometer", "kit_3u", {}),
    ("gyro", "autonomous", {}),
    ("gyro", "kit_1u", {"board": "pybv11", "gyro": {"mounting": [1, 1, 0, 0]}}),
    ("light_sensors", "proves_1u", {}),
    ("light_sensors", "kit_1u", {"light_sensors": {"part": "veml7700"}}),
    ("light_sensors", "kit_3u", {"board": "nucleo_f439zi"}),
    ("coil_x", "autonomous", {}),
    ("coil_y", "kit_1u", {}),
    ("coil_z", "proves_1u", {}),
    *((device, "autonomous", {}) for device in ("sun_sensor", "nadir_sensor", "star_tracker", "wheel_y")),
]


@pytest.mark.parametrize(("device", "scenario", "keys"), BUNDLED)
def test_a_bundled_driver_keeps_its_contract(adcs_check_driver, device, scenario, keys):
    adcs_check_driver(device, scenario, **keys)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("16000", "16384 * 2", "is true"),
        (" - (1 << 19)", " - 524288.0", "not integers"),
        ("_MEASURE_US = 7000", "_MEASURE_US = 70000", "a call takes 0.070 s"),
        ("data = self._data", "data = bytearray(9)", "no allocation"),
        ("from adcs import I2C", "import ulab\nfrom adcs import I2C", "no ulab"),
        ("    counts_per_100uT = 16000", "", "no `counts_per_100uT`"),
    ],
)
def test_a_driver_that_breaks_its_contract_is_told_how(adcs_check_driver, tmp_path, old, new, complaint):
    text = (EXAMPLE / "mmc5603.py").read_text()
    assert old in text
    (tmp_path / "driver.py").write_text(text.replace(old, new))
    modules = {DRIVER: tmp_path / "driver.py", PART: EXAMPLE / "mmc5603_sim.py"}
    with pytest.raises(AssertionError, match=complaint):
        adcs_check_driver("magnetometer", str(EXAMPLE / "sat.toml"), modules)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "mine"))
    return Path()


BOTH = ["--module", DRIVER + "=mmc5603.py", "--module", PART + "=mmc5603_sim.py"]


def test_one_row_added_to_a_bundled_board_is_chosen_on_real_micropython(folder):
    row = 'PARTS.append(("magnetometer", "MMC5603", {"i2c": BREAKOUTS, "address": 0x30}))\n'
    (folder / "board.py").write_text((EXAMPLE.parents[1] / "boards/rpi_pico/board.py").read_text() + row)
    assert main(["sim", "sat.toml", "--duration", "40", "--runtime", "micropython", "--no-report", *BOTH]) == 0
    summary = json.loads((folder / "out/sat/summary.json").read_text())
    assert not {"exception", "device_lost"} & {event["name"] for event in summary["events"]}
    assert [edge for edge in summary["slicing"] if edge[1] == "coil_x"]


def test_a_campaign_flies_the_part_and_does_not_resume_over_a_changed_one(folder, capsys):
    campaign = ["campaign", "sat.toml", "--runs", "1", "--duration", "30", "--no-report", *BOTH]
    assert main(campaign) == 0 and " ".join(BOTH) in capsys.readouterr().out
    with open("mmc5603.py", "a") as file:
        file.write("# changed\n")
    assert main(campaign) == 2 and "different firmware or simulator code" in capsys.readouterr().err


def test_deploy_installs_the_driver_and_not_the_simulated_part(folder):
    assert main(["deploy", "--scenario", "sat.toml", "--out", "tree", *BOTH]) == 0
    assert [path.as_posix() for path in folder.glob("tree/**/mmc*")] == ["tree/adcs/drivers/mmc5603.mpy"]
    assert (folder / "tree/board.py").read_text() == (folder / "board.py").read_text()


@pytest.mark.parametrize("command", [["sim"], ["campaign", "--runs", "1"]])
@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ([], f"expected --module {DRIVER}=FILE"),
        (BOTH[:2], f"expected --module {PART}=FILE"),
        ([*BOTH[:3], PART + "=board.py"], "expected a class named MMC5603"),
        ([*BOTH[:3], PART + "=mmc5603.py"], "mmc5603"),
        ([*BOTH[:3], PART + "=sat.toml"], "sat.toml: expected a simulated part"),
        ([*BOTH[:3], PART + "=absent.py"], "absent.py"),
        (["--module", "mmc5603.py"], "expected NAME=FILE"),
        (BOTH + BOTH[:2], "expected each name once"),
    ],
)
def test_a_wrong_module_is_named(folder, capsys, command, options, complaint):
    assert main([*command, "sat.toml", *options]) == 2 and complaint in capsys.readouterr().err
    assert not (folder / "out").exists()
