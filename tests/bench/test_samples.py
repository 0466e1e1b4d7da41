"""The walk of docs/bench.md, on the bundled samples."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from adcs.params import Parameters
from adcs_sim.bench.logs import SAMPLES, simulate
from adcs_tools.cli import main

MAG = (SAMPLES / "simulated-mag.csv").read_text()


def test_bundled_samples_are_labelled_and_are_those_of_their_seed():
    for tool, text in simulate(1).items():
        bundled = (SAMPLES / f"simulated-{tool}.csv").read_text()
        assert bundled.startswith("# SIMULATED")
        tables = (np.loadtxt(log.splitlines()[2:], delimiter=",") for log in (bundled, text))
        np.testing.assert_allclose(*tables, atol=0.002)


def test_the_printed_commands_build_up_one_file_that_the_firmware_takes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("logs").mkdir()
    Path("logs/simulated.toml").write_bytes("# mine\r\n[flight]\r\nperiod_ms = 500\r\n".encode("utf-16"))
    assert main(["calibrate", "samples", "logs"]) == 0
    commands = [line.split()[1:] for line in capsys.readouterr().out.splitlines()[1:]]
    for command in [*commands, [*commands[1], "--axis", "z"]]:
        assert main(command) == 0
    assert not Path("calibration.toml").exists()
    text = Path("logs/simulated.toml").read_text()
    parameters = Parameters()
    for name, value in tomllib.loads(text)["flight"].items():
        parameters.set(name, value)
    assert set(parameters.changed()) == {
        "period_ms",
        "mag_matrix",
        "mag_offset_uT",
        "coil_dipole_A_m2",
        "inertia_kg_m2",
    }
    assert parameters.coil_dipole_A_m2 == pytest.approx((4.37, 1, 4.37), rel=0.02)
    assert text.startswith("# mine") and Path("logs/simulated-mag.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("content", ["x,y,z\n1,2,3\n", "flight = 3\n", "format_version = 2\n"])
def test_a_file_that_is_not_ours_is_left_alone(calibrate, content):
    Path("calibration.toml").write_text(content)
    assert "calibration.toml" in calibrate("mag", MAG)
    assert Path("calibration.toml").read_text() == content
