"""What users wrote or stored with version 1 (commit c424400) still works. That release made or flew all of v1/."""

import json
from pathlib import Path

import pytest

from adcs_sim import runtimes, scenario, simulation
from adcs_sim.ground.packets import encode_command
from adcs_sim.runtimes.loader import Sandbox
from adcs_tools.cli import main

V1 = Path(__file__).with_name("v1")
SAVED = {"mag_offset_uT": (0.25, -0.5, 0.125), "safe_law": "spin", "period_ms": 800, "magnetometer_part": "rm3100"}


def flash():
    return {path.name: path.read_bytes() for path in (V1 / "flash").iterdir()}


def loaded(files, **options):
    params = Sandbox(flash=files).load("adcs.params").Parameters()
    assert params.load(**options) == []
    return params


def test_a_scenario_and_its_board_file_fly_as_they_did():
    then, now = json.loads((V1 / "summary.json").read_text()), simulation.fly(scenario.load(V1 / "scenario.toml"))
    assert now["passed"] and now["format_version"] == then["format_version"]
    for key, fields in {
        "mode_changes": ["mode"],
        "events": ["name", "detail"],
        "commands": ["name", "accepted"],
    }.items():
        assert [[each[field] for field in fields] for each in now[key]] == [[e[f] for f in fields] for e in then[key]]
        assert [each["t_s"] for each in now[key]] == pytest.approx([each["t_s"] for each in then[key]], abs=5)


@pytest.mark.parametrize(("name", "runtime"), [("board_rp2.py", "micropython"), ("board_stm32.py", "float32")])
def test_a_board_file_without_a_parts_table_flies_every_part_and_deploys(adcs_fly, tmp_path, name, runtime):
    keys = {"initial": {"frame": "orbit", "rate_deg_s": [0, 0, 0]}, "requirement": []}
    imaging = [{"at_s": 0, "name": "set_mode", "mode": "imaging"}]
    summary = adcs_fly(board=str(V1 / name), duration_s=100, command=imaging, runtime=runtime, **keys).summary
    assert {event["name"] for event in summary["events"]} <= {"boot", "mode", "limit"}
    assert summary["mode_changes"][-1]["mode"] == "imaging"
    assert main(["deploy", "--board", str(V1 / name), "--out", str(tmp_path)]) == 0
    assert (tmp_path / "board.py").read_text() == (V1 / name).read_text()


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_a_custom_safe_law_detumbles(adcs_fly, runtime):
    law = {"adcs.control.custom": V1 / "safe_law.py"}
    trace = adcs_fly(modules=law, flight={"safe_law": "custom"}, duration_s=300, runtime=runtime).trace
    squared = (trace.filter(regex="^rate_") ** 2).sum(axis=1)
    assert squared.iloc[-1] < 0.6 * squared.iloc[0]


def test_a_custom_pointing_law_finds_all_that_it_was_offered_and_points(adcs_fly):
    law, start = {"adcs.control.custom": V1 / "pointing_law.py"}, {"frame": "orbit", "rate_deg_s": [0, 0, 0]}
    trace = adcs_fly(modules=law, flight={"pointing_law": "custom"}, duration_s=300, initial=start).trace
    assert trace["mode"].iloc[-1] == "nominal" and trace.filter(like="error_").iloc[-1].abs().max() < 1


def test_parameter_files_open_whole_and_the_board_stays_idle_as_it_was_told():
    assert SAVED.items() <= loaded(flash()).changed().items()
    states = []
    flown = scenario.load(V1 / "scenario.toml", {"duration_s": 30, "command": [], "fault": [], "requirement": []})
    _, wires = simulation.wire_up(flown, lambda t_s, name, packet: states.append(packet) if name == "state" else None)
    runtimes.run("cpython", wires, flown.board, flash())
    assert len(states) > 35 and {state["mode"] for state in states} == {"idle"}


def test_parameter_files_count_as_deployed_and_outlive_the_next_save():
    files = flash()
    params = loaded(files)
    params.set("period_ms", 300)
    params.save()
    assert loaded(files).period_ms == 300
    assert SAVED.items() <= loaded(files, deployed=True).changed().items()


def test_a_recording_decodes_to_the_same_values(capsys):
    assert main(["monitor", str(V1 / "recording.bin"), "--json"]) == 0
    assert capsys.readouterr().out == (V1 / "recording.jsonl").read_text()


def test_telecommands_have_the_same_bytes():
    """So every mode, `auto` and every device keep their numbers."""
    for name, args, frame in json.loads((V1 / "telecommands.json").read_text()):
        assert encode_command(name, args).hex() == frame
