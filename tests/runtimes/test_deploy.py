"""`adcs deploy`, with the real mpy-cross and mpremote against real MicroPython."""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from mpremote.transport_serial import SerialTransport

from adcs.params import storage
from adcs_sim import paths, scenario, simulation
from adcs_sim.runtimes import compiler, sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.runtimes.node import Interpreter
from adcs_sim.runtimes.serial_board import SerialBoard
from adcs_sim.wires import Reset
from adcs_tools import board_files, capacity, freezing
from adcs_tools.cli import main


def deploy(*arguments, board="rpi_pico"):
    return main(["deploy", "--board", board, *map(str, arguments)])


def tree(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def without_stores(files):
    return {name: content for name, content in files.items() if not name.endswith((".a", ".b"))}


def loaded(folder, *names, deployed=False):
    """Parameters as the compiled firmware loads them on real MicroPython."""
    code = f"import adcs.params as m\np = m.Parameters()\nprint(p.load({deployed}), [p.get(name) for name in {names}])"
    command = [Path(sys.executable).with_name("micropython"), "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout.strip()


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "mine.toml").write_text('base = "autonomous"\n[flight]\nperiod_ms = 500\nsettle_ms = 30\n')
    (tmp_path / "calibration.toml").write_text("[flight]\nsettle_ms = 40\n")
    return tmp_path / "mine.toml", tmp_path / "calibration.toml"


@pytest.fixture
def compiled(firmware, monkeypatch):
    """Saves the time of compiling again."""
    monkeypatch.setattr(board_files, "whole_firmware", lambda chosen: dict(firmware))


def test_out_carries_the_scenario_and_then_the_parameter_file(tmp_path, inputs, capsys):
    assert deploy("--out", tmp_path / "out", "--scenario", inputs[0], "--parameters", inputs[1], board="pybv11") == 0
    assert loaded(tmp_path / "out", "period_ms", "settle_ms") == "[] [500, 40]"
    for name in storage.files("params", {}):
        (tmp_path / "out" / name).write_bytes(storage.files("params", {"period_ms": 200})[name])  # as if saved since
    assert loaded(tmp_path / "out", "period_ms", "settle_ms", deployed=True) == "[] [500, 40]"
    assert sorted(name for name in tree(tmp_path / "out") if name.endswith(".py")) == ["board.py", "boot.py", "main.py"]
    said = capsys.readouterr().out
    assert re.search(r"too small, as its flash is [\d.]+ kB short.*heap is [\d.]+ kB short.*--frozen", said)
    assert "a power cut" in said


def test_out_replaces_its_own_files_and_nobody_elses(tmp_path, firmware, compiled, inputs, capsys):
    out = tmp_path / "out"
    deploy("--out", out, "--parameters", inputs[1])
    (out / "adcs/old.mpy").touch()
    assert deploy("--out", out) == 0
    assert tree(out) == firmware
    (tmp_path / "main.py").write_text("mine")
    assert deploy("--out", tmp_path) == 2
    assert "already holds main.py" in capsys.readouterr().err
    assert (tmp_path / "main.py").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[flight]\nperiod_ms = 5", "flight.period_ms"),
        ("[flight]\nperiod = 500", "flight.period"),
        ("[flight]\nmag_matrix = [[1], [1, 2]]", "flight.mag_matrix"),
        ("period_ms = 500", "[flight] table"),
        ("[flight", "TOML"),
    ],
)
def test_a_bad_parameter_file_is_named_and_nothing_is_written(tmp_path, capsys, text, complaint):
    (tmp_path / "bad.toml").write_text(text)
    assert deploy("--out", tmp_path / "out", "--parameters", tmp_path / "bad.toml") == 2
    message = capsys.readouterr().err
    assert "bad.toml" in message and complaint in message
    assert not (tmp_path / "out").exists()


def test_parameters_that_contradict_each_other_are_not_deployed(tmp_path, capsys):
    (tmp_path / "bad.toml").write_text("[flight]\nfield_max_uT = 4")
    assert deploy("--out", tmp_path / "out", "--parameters", tmp_path / "bad.toml") == 2
    assert "must be below field_max_uT" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_an_unknown_board_or_port_is_named(tmp_path, capsys):
    assert deploy("--out", tmp_path, board="pico") == 2
    assert "rpi_pico" in capsys.readouterr().err
    assert deploy("--port", tmp_path / "tty") == 2
    assert "cannot be opened" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_board_file_saved_on_windows_is_found_beside_its_scenario_and_deploys_clean(tmp_path, encoding):
    text = (paths.BOARDS / "rpi_pico/board.py").read_text() + "# 5 \u00b5s\n"
    (tmp_path / "MINE.PY").write_text(text, encoding, newline="\r\n")
    (tmp_path / "mine.toml").write_text('board = "MINE.PY"')
    board = scenario.load(tmp_path / "mine.toml").board
    assert compiler.compile_modules({"board": sources.board_file(board)}, "rp2") == {"board.py": text.encode()}
    assert Sandbox(board=board).load("board").MAG_READY == 20


def test_a_board_file_with_a_misspelt_constant_is_refused(tmp_path, capsys):
    text = (Path(__file__).parents[1] / "release/v1/board_stm32.py").read_text()
    (tmp_path / "board.py").write_text(text.replace("COIL_PWM_TIMER", "COIL_TIMER"))
    assert deploy("--out", tmp_path / "out", board=str(tmp_path / "board.py")) == 2
    assert "expected COIL_PWM_TIMER" in capsys.readouterr().err


def test_a_cut_copy_does_not_boot_and_the_next_one_completes(unix_board, firmware, inputs, capsys):
    flash = unix_board.flash
    (flash / "main.py").write_text("# the user's own")
    (flash / "adcs").mkdir()
    (flash / "adcs/maths.py").write_text("# would be imported instead of maths.mpy")
    unix_board.pull_after = 60_000
    assert deploy("--port", unix_board.port) == 2
    assert "lost the board" in capsys.readouterr().err
    cut = tree(flash)
    assert "main.py" not in cut and "maintenance" not in cut
    assert 3 < sum(cut.get(name) == content for name, content in firmware.items()) < len(firmware) - 3

    unix_board.plug_in()
    assert deploy("--port", unix_board.port, "--scenario", inputs[0]) == 0
    said = capsys.readouterr().out
    assert "cannot point: there is no ulab" in said and "verified" not in said
    files = tree(flash)
    assert files.pop("main.py.old") == b"# the user's own"
    assert without_stores(files) == firmware
    assert loaded(flash, "period_ms", "settle_ms") == "[] [500, 30]"


@pytest.mark.parametrize("calibrated", [False, True])
def test_stored_parameters_survive_a_deployment(unix_board, compiled, inputs, calibrated):
    deploy("--out", unix_board.flash)
    for name, content in storage.files("params", {"period_ms": 200}).items():
        (unix_board.flash / name).write_bytes(content)
    assert deploy("--port", unix_board.port, *(("--parameters", inputs[1]) if calibrated else ())) == 0
    assert loaded(unix_board.flash, "period_ms", "settle_ms") == f"[] [200, {40 if calibrated else 50}]"


def test_a_board_with_another_mpy_version_is_left_alone(unix_board, compiled, monkeypatch, capsys):
    evaluate = SerialBoard.evaluate
    monkeypatch.setattr(SerialBoard, "evaluate", lambda self, text: 5 if "_mpy" in text else evaluate(self, text))
    assert deploy("--port", unix_board.port) == 2
    assert ".mpy version 5.0" in capsys.readouterr().err
    assert tree(unix_board.flash) == {}


def test_a_board_that_is_too_small_is_told_by_how_much_and_left_alone(unix_board, compiled, monkeypatch, capsys):
    (unix_board.flash / "board.py").write_text("mine")
    monkeypatch.setattr(SerialBoard, "free_space", lambda self: (capacity.B_DOT_HEAP[False] - 2000, 512, 180))
    assert deploy("--port", unix_board.port) == 2
    assert re.search(
        r"flash is [\d.]+ kB short.* 180 are free.*heap is 2.0 kB short.*--frozen", capsys.readouterr().err
    )
    assert tree(unix_board.flash) == {"board.py": b"mine"}


def test_flash_is_counted_in_blocks_less_what_is_replaced():
    def fits(free_blocks, freed):
        files = {"a": bytes(1), "b": bytes(513), "folder/c": bytes(512)}
        return not capacity.shortfall(capacity.Capacity(10**6, 512, free_blocks), files, freed, False)

    assert fits(6, {}) and not fits(5, {})  # four for the files, and two for the folder
    assert fits(3, {"gone": 1500}) and not fits(2, {"gone": 1500})
    assert fits(2, {"a": 1, "b": 513, "folder/c": 512}) and not fits(1, {"a": 1, "b": 513, "folder/c": 512})


def test_the_docs_give_the_heap_that_is_checked():
    page = (Path(__file__).parents[2] / "docs/deploying.md").read_text(encoding="utf-8")
    for name, heap in (("Pointing", capacity.POINTING_HEAP), ("B-dot alone", capacity.B_DOT_HEAP)):
        assert f"| {name} | {heap[False] // 1000} kB | {heap[True] // 1000} kB |" in page


def test_the_users_own_boot_file_is_kept_and_usb_is_left_only_its_serial_port(unix_board, monkeypatch, capsys):
    files = {"main.py": b"", "board.py": b""}
    monkeypatch.setattr(board_files, "whole_firmware", lambda chosen: dict(files))
    monkeypatch.setenv("MICROPYPATH", f"{paths.FIRMWARE_PACKAGE.parent}:.frozen")
    mine = "#pyb.usb_mode('VCP+MSC')\nmine = 1"
    (unix_board.flash / "boot.py").write_text(mine)
    for _ in range(2):
        assert deploy("--port", unix_board.port, board="pybd_sf6") == 0
        assert (unix_board.flash / "boot.py").read_text() == mine + freezing.SERIAL_ONLY
    assert "USB drive" not in capsys.readouterr().out
    (unix_board.flash / "boot.py").write_text(mine[1:])
    assert deploy("--port", unix_board.port, board="pybd_sf6") == 0 and "USB drive" in capsys.readouterr().out


def test_a_file_that_does_not_read_back_is_named_and_never_boots(unix_board, compiled, monkeypatch, capsys):
    write = SerialTransport.fs_writefile
    monkeypatch.setattr(SerialTransport, "fs_writefile", lambda self, name, data, **_: write(self, name, data[:-1]))
    assert deploy("--port", unix_board.port) == 2
    assert "did not read back" in capsys.readouterr().err
    assert not {"main.py", "board.py"} & set(tree(unix_board.flash))


def test_deploying_clears_the_reset_count_and_keeps_a_commanded_idle(unix_board, compiled):
    for name, content in storage.files("boot", {"next_resets": 3, "idle": True}).items():
        (unix_board.flash / name).write_bytes(content)
    assert deploy("--port", unix_board.port) == 0
    record = Sandbox(flash=tree(unix_board.flash)).load("adcs.fdir.resets").BootRecord()
    assert record.idle and not record.in_boot_loop()


def test_a_flying_rp2040_is_updated_without_its_watchdog_biting(emulated_board, firmware, capsys):
    board = emulated_board(firmware | {"adcs/repl.mpy": b"old"})
    board.wait_for_watchdog()
    assert deploy("--port", board.port) == 0
    assert "ulab" not in capsys.readouterr().out
    assert board.resets == ["software"] and not board.chip.mcu.watchdog.timer.enable
    assert without_stores(board.chip.files()) == firmware
    assert deploy("--port", board.port, board="pybv11") == 2


@pytest.mark.parametrize(
    ("kit", "board"), [("kit_1u", "rpi_pico"), ("kit_3u", "rpi_pico2"), ("proves_1u", "proves_v5")]
)
def test_a_preset_deploys_to_its_own_board(tmp_path, kit, board):
    assert main(["deploy", "--scenario", kit, "--out", str(tmp_path)]) == 0
    assert (tmp_path / "board.py").read_text() == (paths.BOARDS / board / "board.py").read_text()
    drivers = {path.stem for path in tmp_path.glob("adcs/drivers/*")}
    assert {"lis2mdl", "magnetometer", "registers", "veml", "tca9548a"} < drivers
    assert ("mcp23017" in drivers) == (board == "proves_v5") == drivers.isdisjoint({"stim300", "pni", "cubespace"})
    assert len(list(tmp_path.glob("adcs/control/*"))) == len(list(paths.FIRMWARE_PACKAGE.glob("control/*.py")))
    params = Sandbox(flash={"params.a": (tmp_path / "params.a").read_bytes()}).load("adcs.params").Parameters()
    assert params.load() == [] and params.light_sensors_enabled and params.gyro_part == "lsm6dsox"


def test_deploy_needs_a_board_and_one_that_has_the_scenarios_parts(tmp_path, capsys):
    assert main(["deploy", "--out", str(tmp_path)]) == 2 and "expected --board" in capsys.readouterr().err
    assert main(["deploy", "--board", "proves_v5", "--scenario", "kit_3u", "--out", str(tmp_path)]) == 2
    assert "magnetometer.part asks for rm3100_i2c" in capsys.readouterr().err


def test_an_external_watchdog_is_fed_while_the_host_holds_the_board():
    _, wires = simulation.wire_up(scenario.load("proves_1u"), lambda *packet: None)
    with Interpreter(Boot(wires, "proves_v5")) as micropython:
        board = SerialBoard("a port")
        board.transport = SimpleNamespace(exec=micropython.run)
        board.feed_external_watchdog(23)
        wait = "import time\ntime.sleep(60)\nwires.ask('nothing')"
        micropython.run(wait)
        with pytest.raises(Reset):
            micropython.run("_feeder.deinit()\n" + wait)
