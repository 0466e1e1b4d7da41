"""The prompt's commands, against the simulated parts."""

import ast
import contextlib
import io
import json
import re
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from adcs.params import storage
from adcs_sim import scenario
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.runtimes.node import Interpreter
from adcs_sim.truth.plant import Plant
from adcs_sim.wires import Reset
from adcs_sim.wiring.harness import Harness
from adcs_tools.cli import main

COILS = ("coil_x", "coil_y", "coil_z")


class Bench(Harness):
    """A spacecraft and its board. `ctrl_c_in` counts down the firmware's sleeps and pin writes to a Ctrl-C."""

    def __init__(self, name="autonomous", **overrides):
        self.scenario = scenario.load(name, {"initial": {"rate_deg_s": [0, 0, 0]}} | overrides)
        self.plant = Plant(self.scenario, np.random.default_rng(1))
        computer = SimpleNamespace(receive=lambda data, t_s: None, transmit=lambda t_s: b"")
        super().__init__(self.scenario, self.plant, computer, np.random.default_rng(2))
        self.flash = storage.files("params", self.scenario.parameters())
        self.ctrl_c_in = -1
        self.soft_reset()

    def soft_reset(self, **options):
        """As mpremote does: a new interpreter, with the pins and the watchdog as they were."""
        self.sandbox = Sandbox(self, self.scenario.board, self.flash, float32=True, **options)

    @property
    def repl(self):
        return self.sandbox.load("adcs.repl")

    def run_main(self, sleeps=200):
        self.ctrl_c_in = sleeps
        with pytest.raises(KeyboardInterrupt):
            self.sandbox.load("main")

    def wait(self, seconds):
        self.sandbox.load("time").sleep(seconds)

    def sleep_us(self, duration_us):
        self._count_down()
        super().sleep_us(duration_us)

    def pin_write(self, pin, level):
        self._count_down()
        super().pin_write(pin, level)

    def _count_down(self):
        self.ctrl_c_in -= 1
        if self.ctrl_c_in == 0:
            raise KeyboardInterrupt


def printed(action):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        action()
    return text.getvalue()


def failures(bench):
    lines = printed(bench.repl.self_test).splitlines()
    return {line.split()[1]: line for line in lines if line.startswith("FAIL")}


def test_readings_are_the_truth_in_body_axes():
    bench = Bench(initial={"rate_deg_s": [0.05, -0.1, 0.08], "quaternion": [0.5, 0.5, -0.5, 0.5]})
    assert bench.repl.read("gyro") == pytest.approx([0.05, -0.1, 0.08], abs=0.02)
    field_uT = bench.repl.read("magnetometer")
    assert field_uT == pytest.approx(1e6 * np.array(bench.plant_now().truth().field_T), abs=0.7)


@pytest.mark.parametrize("device", ["sun_sensor", "nadir_sensor", "star_tracker"])
def test_a_camera_gives_the_truth_or_nothing(device):
    misses = []
    for quaternion in Rotation.random(8, 3).as_quat(scalar_first=True).tolist():
        bench = Bench(initial={"rate_deg_s": [0, 0, 0], "quaternion": quaternion})
        if reading := bench.repl.read(device):
            truth = bench.plant_now().truth()
            true = {"sun_sensor": truth.sun, "nadir_sensor": truth.nadir, "star_tracker": truth.quaternion}[device]
            misses.append(1 - abs(np.dot(reading, true)))
    assert 0 < len(misses) < 8 and max(misses) < 2e-4


def test_a_pulse_lasts_as_long_as_asked_and_a_wheel_holds_its_speed():
    bench = Bench()
    bench.repl.pulse("coil_y", 700)
    bench.repl.pulse("coil_z", -9000)
    assert bench.take_coil_times_s() == (0, 0.7, -9)
    bench.repl.spin("wheel_y", -500)
    bench.wait(10)
    assert bench.repl.read("wheel_y") == pytest.approx(-500, abs=5)


@pytest.mark.parametrize(
    "call",
    [
        "read('compass')",
        "pulse('x')",
        "pulse('coil_x', 60000)",
        "spin('wheel_x', 9000)",
        "spin('wheel_x', 'fast')",
        "set_mode('Safe')",
        "set_parameter('period_ms', 1)",
        "get_parameter('period')",
        "fly(-1)",
    ],
)
def test_a_bad_argument_is_refused_and_moves_nothing(call):
    bench = Bench()
    with pytest.raises(ValueError, match="expected one of|must be|no parameter"):
        eval(call, vars(bench.repl))
    assert bench.take_coil_times_s() == (0, 0, 0) and bench.repl.read("wheel_x") == pytest.approx(0, abs=5)


def test_only_saved_parameters_and_idle_outlast_a_soft_reset():
    bench = Bench()
    bench.repl.set_parameter("period_ms", 500)
    bench.repl.save_parameters()
    bench.repl.set_parameter("period_ms", 200)
    bench.repl.set_mode("idle")
    bench.soft_reset()
    assert bench.repl.get_parameter("period_ms") == 500
    bench.repl.fly(20)
    assert "idle (commanded: idle)" in printed(bench.repl.status) and bench.take_coil_times_s() == (0, 0, 0)


def test_it_flies_on_after_a_pause_with_a_wheel_spun_by_hand():
    bench = Bench(bench={})
    bench.run_main()
    bench.repl.set_mode("nominal")
    bench.repl.spin("wheel_z", 300)
    bench.wait(600)
    bench.repl.fly(120)
    status = {line[:24].strip(): line[25:] for line in printed(bench.repl.status).splitlines()}
    assert (status["mode"], status["lost devices"]) == ("nominal (commanded: nominal)", "none")
    assert (status["exceptions"], status["overruns"], bench.overlaps) == ("0", "0", 0)


@pytest.mark.parametrize("board", ["rpi_pico", "pybv11"])
def test_a_sound_spacecraft_passes_the_self_test_while_it_turns(board):
    bench = Bench(board=board, initial={"rate_deg_s": [5, -5, 5]}, wheels={"initial_rpm": [7990, -200, 0]})
    bench.repl.spin("wheel_x", 7990)
    bench.repl.spin("wheel_y", -200)
    assert failures(bench) == {}
    bench.wait(10)
    assert [bench.repl.read("wheel_" + axis) for axis in "xyz"] == pytest.approx([7990, -200, 0], abs=10)


@pytest.mark.parametrize(
    ("device", "kind", "complaint"),
    [
        *((coil, "reversed", "REVERSED") for coil in COILS),
        ("coil_x", "dead", "no field"),
        ("coil_z", "stuck", "no field"),
        ("wheel_y", "stuck", "when asked for"),
        *((device, "dead", "no answer") for device in ("gyro", "sun_sensor", "star_tracker", "wheel_z")),
    ],
)
def test_the_self_test_names_the_faulty_part(device, kind, complaint):
    found = failures(Bench(fault=[{"at_s": 0, "device": device, "kind": kind}]))
    assert list(found) == [device] and complaint in found[device]


def test_no_coil_passes_without_the_magnetometer():
    found = failures(Bench(fault=[{"at_s": 0, "device": "magnetometer", "kind": "dead"}]))
    assert list(found) == ["magnetometer", *COILS]


def test_the_self_test_follows_the_mounting_and_takes_its_own_advice():
    turned = [[0, 1, 0], [0, 0, -1], [-1, 0, 0]]
    sensor = {"matrix": turned, "position_m": [0.15, 0.02, 0.01]}
    bench = Bench(magnetometer=sensor, fault=[{"at_s": 0, "device": "coil_y", "kind": "reversed"}])
    bench.repl.set_parameter("mag_matrix", [1, 0, 0, 0, 1, 0, 0, 0, 1])
    assert "little of it along its own axis" in failures(bench)["coil_x"]
    bench.repl.set_parameter("mag_matrix", turned)
    assert list(failures(bench)) == ["coil_y"]
    bench.repl.set_parameter("coil_dipole_A_m2", [1, -1, 1])
    assert failures(bench) == {}


def test_the_magnetometer_log_calibrates_the_sensor(tmp_path, capsys):
    matrix, offset_uT = [[1.1, 0.05, 0], [0.05, 0.9, -0.02], [0, -0.02, 1]], [8, -5, 3]
    sensor = {"matrix": matrix, "offset_uT": offset_uT, "scale_error_percent": 0, "offset_error_uT": 0}
    bench = Bench(magnetometer=sensor)
    # Turned by hand, in a room's steady field.
    turns = iter(Rotation.random(300, 1).apply([0, 0, 50e-6]).tolist())
    bench.plant.truth = lambda: SimpleNamespace(
        field_T=next(turns), rate_rad_s=(0, 0, 0), warming_K=0, deployed_offset_uT=(0, 0, 0)
    )
    (tmp_path / "mag.csv").write_text(printed(bench.repl.log_magnetometer), newline="\r\n")
    options = ["--field-ut", "50", "--json", "--no-plot", "--out", str(tmp_path / "calibration.toml")]
    assert main(["calibrate", "mag", str(tmp_path / "mag.csv"), *options]) == 0
    fit = json.loads(capsys.readouterr().out)
    assert np.array(fit["matrix"]) == pytest.approx(np.array(matrix), abs=0.002)
    assert fit["offset_uT"] == pytest.approx(offset_uT, abs=0.05)


@pytest.mark.parametrize("call", ["pulse('coil_x')", "self_test()", "fly(3)", "fly()"])
def test_ctrl_c_at_any_point_leaves_the_coils_off(call):
    unfitted = {name: {"fitted": False} for name in ("gyro", "sun_sensor", "nadir_sensor", "star_tracker", "wheels")}
    bench = Bench(initial={"rate_deg_s": [3, 3, 3]}, **unfitted)
    bench.repl.set_mode("safe")
    for steps in range(1, 200):
        bench.ctrl_c_in = steps
        with contextlib.suppress(KeyboardInterrupt):
            eval(call, vars(bench.repl))
        bench.ctrl_c_in = -1
        bench.wait(1)
        assert not bench.coils_on(), steps
    assert any(bench.take_coil_times_s())


def test_ctrl_c_alone_gives_a_minute_and_then_the_flight_returns(capsys):
    bench = Bench(initial={"rate_deg_s": [3, 3, 3]}, flight={"startup_idle_s": 0})
    bench.run_main()
    assert "from adcs import repl" in capsys.readouterr().out
    bench.wait(60)
    assert any(bench.take_coil_times_s()) and not bench.coils_on()
    with pytest.raises(Reset, match="watchdog"):
        bench.wait(10)


@pytest.mark.parametrize("soft_reset", [False, True])
def test_the_import_holds_the_watchdog_off_but_a_hung_flight_is_still_reset(soft_reset):
    bench = Bench(duration_s=1100)
    bench.run_main()
    if soft_reset:
        bench.soft_reset()
    bench.repl.fly(2)
    bench.wait(1000)
    bench.sandbox.load("adcs.boot").flight.cycle = lambda: bench.wait(1)
    with pytest.raises(Reset, match="watchdog"):
        bench.repl.fly()


def test_in_maintenance_nothing_arms_the_watchdog():
    bench = Bench()
    bench.flash["maintenance"] = b""
    bench.run_main()
    bench.repl.fly(2)
    assert "not armed" in printed(bench.repl.status)
    bench.soft_reset()
    bench.wait(1000)


def test_resets_at_the_bench_are_forgiven():
    def limit_after_power_cycles(count):
        for _ in range(count):
            bench.reboot()
            bench.soft_reset()
            flight = bench.sandbox.load("adcs.core.flight").Flight(bench.sandbox.load("board"))
        flight.cycle()
        return flight.status.limit

    bench = Bench()
    assert limit_after_power_cycles(6) == "repeated_resets"
    bench.soft_reset()
    bench.run_main()
    assert limit_after_power_cycles(1) == "no_time"
    for _ in range(6):
        bench.soft_reset()
        bench.repl.status()
    assert limit_after_power_cycles(1) == "no_time"


@pytest.mark.parametrize("modules", [{}, {"ulab": None}], ids=["ulab", "no ulab"])
def test_a_whole_session_on_real_micropython(modules):
    bench = Bench(fault=[{"at_s": 0, "device": "coil_y", "kind": "reversed"}], initial={"rate_deg_s": [1, 0, 1]})
    with Interpreter(Boot(bench, flash=bench.flash, modules=modules)) as board:
        commands = board.run("from adcs import repl\nrepl.help()").splitlines()
        board.run("".join(f"repl.{line.partition('(')[0]}\n" for line in commands))
        failed = [line.split()[1] for line in board.run("repl.self_test()").splitlines() if line.startswith("FAIL")]
        assert failed == ["gyro"] * bool(modules) + ["coil_y"]
        field_uT = ast.literal_eval(board.run("print(repl.read('magnetometer'))"))
        assert field_uT == pytest.approx(1e6 * np.array(bench.plant_now().truth().field_T), abs=0.7)
        assert len(board.run("repl.log_magnetometer(3)").splitlines()) == 4
        bench.take_coil_times_s()
        board.run("repl.pulse('coil_x', -250)\nrepl.spin('wheel_x', 200)\nrepl.read('wheel_x')")
        assert bench.take_coil_times_s() == (-0.25, 0, 0)
        board.run("repl.set_parameter('calm_s', 7)\nrepl.save_parameters()\nrepl.set_mode('safe')\nrepl.fly(30)")
        status = board.run("repl.status()")
        assert "safe (commanded: safe)" in status and ("no_ulab" if modules else "no_time") in status
    assert any(bench.take_coil_times_s())
    bench.soft_reset()
    assert bench.repl.get_parameter("calm_s") == 7


def test_mpremote_takes_over_a_flying_rp2040_and_puts_it_in_maintenance(emulated_board, firmware):
    def mpremote(*arguments):
        command = [sys.executable, "-m", "mpremote", "connect", board.port, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=900, check=True).stdout

    board = emulated_board(firmware)
    board.wait_for_watchdog()
    status = mpremote("exec", "from adcs import repl; repl.pulse('coil_x', 7000); repl.status()")
    assert status.split("watchdog")[1].split()[0] == "armed" and board.resets == []
    assert board.wires.raised & board.COIL_PINS == {8} and not board.chip.mcu.gpio[8].output_value
    mpremote("touch", ":maintenance", "+", "reset")
    while not board.resets or board.chip.clock.micros < 4e6:
        time.sleep(0.1)
    assert board.resets == ["software"] and not board.chip.mcu.watchdog.timer.enable


@pytest.mark.parametrize("kit", ["kit_1u", "kit_3u", "proves_1u"])
def test_a_healthy_kit_passes_its_self_test_and_outlasts_its_watchdogs(kit):
    bench = Bench(kit)
    lines = printed(bench.repl.self_test).splitlines()
    assert {line[:4] for line in lines} == {"pass"} and sum("built-in test passed" in line for line in lines) == 2
    assert [line.split()[1] for line in lines][-4:] == [*COILS, "light_sensors"]
    bench.wait(100)
    assert not bench.coils_on()


@pytest.mark.parametrize(
    ("kit", "fault", "complaint"),
    [
        ("kit_1u", {"device": "gyro", "kind": "stuck"}, "built-in test moves it by .* deg/s; expected 150"),
        ("kit_1u", {"device": "gyro", "kind": "dead"}, "no answer"),
        ("kit_1u", {"device": "magnetometer", "kind": "stuck", "at_s": 0.07}, "built-in test moves it by 0.0"),
        ("kit_3u", {"device": "magnetometer", "kind": "stuck", "at_s": 0.055}, "no sensing coil on X, Y, Z"),
        ("kit_1u", {"device": "light_sensors", "kind": "dead", "index": 4}, "sensor 4: no answer"),
        ("kit_1u", {"device": "coil_y", "kind": "reversed"}, "REVERSED"),
        ("proves_1u", {"device": "coil_x", "kind": "reversed", "index": 1}, "no fault; second adds .* REVERSED"),
        ("proves_1u", {"device": "coil_y", "kind": "dead", "index": 0}, "first gives no answer; second adds"),
    ],
)
def test_the_self_test_names_a_faulty_part_of_a_kit(kit, fault, complaint):
    assert re.search(complaint, failures(Bench(kit, fault=[{"at_s": 0} | fault]))[fault["device"]])
