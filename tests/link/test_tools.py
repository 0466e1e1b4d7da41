"""`adcs monitor`, `send` and `decode`, on a recording and on a pty with the firmware's link at its far end."""

import csv
import json
import os
import select
import threading
import time
import tty
from pathlib import Path

import pytest

from adcs.params import Parameters
from adcs_sim.ground.packets import Decoder
from adcs_tools.cli import main

# Frozen: users keep recordings. It has noise first, a tick wrap, a reset and a cut last frame.
RECORDING = str(Path(__file__).parent / "recording_v1.bin")


@pytest.fixture
def port(board):
    """The pty's name. The board cycles every 10 ms, and refuses to calibrate or to run faster than 200 ms."""
    far, near = os.openpty()
    tty.setraw(near)
    os.set_blocking(far, False)
    board.params, board.sent_at, board.unplugged = Parameters(), {}, threading.Event()

    def handler(name, args):
        if name == "calibrate_mag" or args.get("value") == 100:
            raise ValueError("not now")
        if name == "set_parameter":
            board.params.set(args["parameter"], args["value"])
        if name == "get_parameter":
            board.link.send("parameter", args["parameter"], board.params.get(args["parameter"]))
        board.obey(name, args)

    def cycle():
        while not board.unplugged.wait(0.01):
            if select.select([far], [], [], 0)[0]:
                board.uplink += os.read(far, 1024)
            board.time.sleep_ms(10)
            board.link.poll(handler)
            board.send_state()
            board.sent_at[board.time.ticks_ms()] = time.time()
            if select.select([], [far], [], 0)[1]:
                os.write(far, board.take())
        os.close(far)

    thread = threading.Thread(target=cycle)
    thread.start()
    yield os.ttyname(near)
    board.unplugged.set()
    thread.join()
    os.close(near)


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_recording_of_version_1_still_decodes(tmp_path, capsys):
    assert main(["decode", RECORDING, "--out", str(tmp_path)]) == 0
    assert "skipped 1 damaged" in capsys.readouterr().err
    assert [(row["t_s"], row["mode"], row["limit"], row["q_x"]) for row in table(tmp_path / "state.csv")] == [
        ("0", "safe", "no_time", ""),
        ("1", "imaging", "none", "-0.5"),
        ("1.25", "safe", "none", "0"),
    ]
    for name, expected in {
        "sensors": {"field_x_uT": "20.5", "gyro_x_deg_s": "", "star_q_z": "-0.5"},
        "actuators": {"coil_y_ms": "-35", "wheel_z_rpm": "3000", "residual_dipole_z_A_m2": "0.125"},
        "health": {"unix_s": "1773964800", "lost_devices": "34", "free_heap_bytes": "70000"},
        "event": {"name": "device_lost", "detail": '\'=gyro,  [2J"µ"'},
        "parameter": {"name": "sun_axis", "value": "[0.0, -1.0, 0.0]"},
        "ack": {"command": "get_parameter", "command_sequence": "9", "accepted": "true"},
    }.items():
        [row] = table(tmp_path / f"{name}.csv")
        assert row.items() >= expected.items()


def test_decode_prints_the_state_table_by_default(capsys):
    assert main(["decode", RECORDING]) == 0
    assert [row["cycle_us"] for row in csv.DictReader(capsys.readouterr().out.splitlines())] == ["1800", "42000", "900"]


def test_monitor_keeps_text_from_steering_the_terminal_and_prints_strict_json(capsys):
    assert main(["monitor", RECORDING, "--packet", "event"]) == 0
    [line] = capsys.readouterr().out.splitlines()
    assert "device_lost" in line and line.isprintable()
    assert main(["monitor", RECORDING, "--json"]) == 0
    first = json.loads(capsys.readouterr().out.splitlines()[0])
    assert (first["packet"], first["q_w"], first["rate_x_deg_s"]) == ("state", None, -3)


def test_monitor_appends_what_it_shows_to_a_recording(port, tmp_path, capsys):
    recording = tmp_path / "pass.bin"
    recording.write_bytes(b"earlier")
    assert main(["monitor", "--port", port, "--record", str(recording), "--duration", "1"]) == 0
    assert recording.read_bytes().startswith(b"earlier")
    assert capsys.readouterr().out.count("mode=safe") == len(Decoder().feed(recording.read_bytes())) > 0


def test_a_pulled_cable_is_named_and_keeps_the_recording(board, port, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("adcs_tools.ground.source.describe", lambda *_: board.unplugged.set())
    assert main(["monitor", port, "--record", str(tmp_path / "pass.bin")]) == 2
    assert f"{port}: the port was lost" in capsys.readouterr().err
    assert Decoder().feed((tmp_path / "pass.bin").read_bytes())


@pytest.mark.parametrize(
    ("line", "args"),
    [
        ("set_mode imaging timeout_s=600", {"mode": "imaging", "timeout_s": 600}),
        ("point -30 yaw_deg=.5", {"roll_deg": -30, "pitch_deg": 0, "yaw_deg": 0.5}),
        ("set_device gyro False", {"device": "gyro", "enabled": False}),
        ("set_parameter sun_axis 0,0,-1", {"parameter": "sun_axis", "value": [0, 0, -1]}),
        ("set_parameter magnetometer_part=rm3100", {"parameter": "magnetometer_part", "value": "rm3100"}),
    ],
)
def test_send_delivers_a_command(board, port, line, args, capsys):
    assert main(["send", "--port", port, *line.split()]) == 0
    assert board.obeyed == [(line.split()[0], args)]
    assert "accepted" in capsys.readouterr().out


def test_send_exits_with_1_on_a_refusal(port, capsys):
    assert main(["send", "calibrate_mag", "adopt", "--port", port]) == 1
    assert 'refused: "not now"' in capsys.readouterr().err


def test_set_time_ties_now_to_a_packets_stamp(board, port):
    before = time.time()
    assert main(["send", "--port", port, "set_time"]) == 0
    [(_, args)] = board.obeyed
    stamped_at = board.sent_at[args["at_ticks_ms"]]
    assert max(before, stamped_at) - 0.001 <= args["unix_s"] + args["ms"] / 1000 <= time.time() + 0.001


def test_set_orbit_takes_a_tle_file(board, port, tmp_path):
    (tmp_path / "iss.tle").write_text(
        "ISS (ZARYA)\n"
        "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n"
        "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537\n"
    )
    assert main(["send", "--port", port, "set_orbit", str(tmp_path / "iss.tle")]) == 0
    [(_, args)] = board.obeyed
    assert (args["epoch_unix_s"], args["mean_motion_e8"], args["raan_e6"]) == (1221913540, 1572125391, 247462700)


def test_a_flight_table_is_loaded_and_can_be_read_back(board, port, tmp_path, capsys):
    (tmp_path / "sat.toml").write_text("[flight]\r\nperiod_ms = 500\r\nsun_axis = [1, 0, 0]\r\n", encoding="utf-16")
    assert main(["send", "--port", port, "set_parameter", str(tmp_path / "sat.toml")]) == 0
    assert board.params.changed() == {"period_ms": 500, "sun_axis": (1, 0, 0)}
    assert main(["send", "--port", port, "get_parameter", "sun_axis"]) == 0
    assert capsys.readouterr().out.endswith("\nsun_axis = [1.0, 0.0, 0.0]\n")


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("[flight]\nsettle_ms = 20\nperiod_ms = 5", 2, "sat.toml: period_ms must be"),
        ("[flight]\nsettle_ms = ", 2, "sat.toml: Invalid value"),
        ("seed = 1", 2, "expected a [flight] table"),
        ("[flight]\nperiod_ms = 100\nsettle_ms = 20", 1, "the 1 after it were not sent"),
    ],
)
def test_a_bad_flight_table_changes_nothing(board, port, tmp_path, capsys, text, status, message):
    (tmp_path / "sat.toml").write_text(text)
    assert main(["send", "--port", port, "set_parameter", str(tmp_path / "sat.toml")]) == status
    assert message in capsys.readouterr().err and board.obeyed == []


def test_send_writes_frames_to_a_file(board, tmp_path):
    for line in ("set_mode safe", "reboot"):
        assert main(["send", "--out", str(tmp_path / "uplink.bin"), *line.split()]) == 0
    assert [ack["command"] for ack in board.command((tmp_path / "uplink.bin").read_bytes())] == ["set_mode", "reboot"]


def test_a_silent_port_is_named(capsys):
    far, near = os.openpty()
    assert main(["send", "--port", os.ttyname(near), "--timeout", "0.1", "reboot"]) == 2
    assert "no answer to reboot" in capsys.readouterr().err
    os.close(far), os.close(near)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode missing.bin", "missing.bin: cannot be read"),
        ("decode text.txt --out tables", "text.txt: no telemetry"),
        ("monitor", "either a recording or --port"),
        ("monitor text.txt --record more.bin", "--record needs --port"),
        ("monitor --port missing", "missing: cannot be opened"),
        ("send --port text.txt reboot", "text.txt: cannot be opened"),
        ("send reboot", "either --port PORT or --out"),
        ("send --out u.bin rebot", "did you mean reboot"),
        ("send --out u.bin reboot now", "too many arguments"),
        ("send --out u.bin track 1 lat_deg=2", "lat_deg is given twice"),
        ("send --out u.bin track 91 0", "lat_deg must be"),
        ("send --out u.bin set_orbit text.txt", "text.txt"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("text.txt").write_text("hello")
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err and os.listdir() == ["text.txt"]
