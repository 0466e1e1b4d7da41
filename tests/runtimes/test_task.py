"""The ADCS as one task of another program."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from adcs_sim import scenario
from adcs_sim.runtimes import sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.bridge import MARK, Bridge
from adcs_sim.runtimes.node import Interpreter

NO_UART_OR_WATCHDOG = "import board, machine, random, time\nmachine.UART = machine.WDT = None\n"
START = """
from adcs.task import Task
buses = {0: machine.I2C(0), 1: machine.I2C(1)}
machine.I2C = None
task = Task(board, {"startup_idle_s": 0}, i2c=buses)
random.seed(1)
def other_work():
    time.sleep_ms(random.choice((0, 3, 40, 170, 450)))
    buses[0].readfrom(0x77 if hasattr(board, "MUX") else 0x1E, 1)
"""
STEPPED = """
longest_ms = 0
while time.ticks_ms() < 100000:
    began_ms = time.ticks_ms()
    wait_ms = task.step()
    longest_ms = max(longest_ms, time.ticks_ms() - began_ms)
    other_work() if wait_ms > 20 else time.sleep_ms(wait_ms)
task.stop()
"""
# asyncio waits in real time, so here it is made to wait in the virtual board's.
UNDER_ASYNCIO = """
import asyncio
asyncio.core._io_queue.wait_io_event = lambda wait_ms: time.sleep_ms(max(wait_ms, 0))
async def other():
    while time.ticks_ms() < 100000:
        other_work()
        await asyncio.sleep_ms(50)
    adcs.cancel()
    await asyncio.sleep_ms(1)
def started(coroutine):
    made = asyncio.Task(coroutine, asyncio.core.__dict__)
    asyncio.core._task_queue.push(made, time.ticks_ms())
    return made
adcs, longest_ms = started(task.run()), 0
asyncio.core.run_until_complete(started(other()))
"""
REPORT = "import json\nprint(json.dumps([task.state(), task.events(), longest_ms]))"


def rate_deg_s(board):
    return np.degrees(np.linalg.norm(board.truth().rate_rad_s))


def check_flight(board, printed):
    state, events, longest_ms = json.loads(printed)
    assert state["mode"] == "safe" and state["overruns"] > 20 and longest_ms < 25
    assert not {"exception", "device_lost", "spin_up", "polarity"} & {name for name, _ in events}
    assert rate_deg_s(board) < 9.3 and board.wires.overlaps == 0 and not board.wires.coils_on()
    assert set(board.flash) == {"params.a", "params.b"}


@pytest.mark.parametrize("name", ["kit_1u", "proves_1u"])
def test_stepped_late_beside_busy_work_on_real_micropython(adcs_board, name):
    board = adcs_board(name)
    with Interpreter(Boot(board.wires, board.name, board.flash)) as micropython:
        check_flight(board, micropython.run(NO_UART_OR_WATCHDOG + START + STEPPED + REPORT))


def test_under_micropythons_own_asyncio_beside_a_busy_task(adcs_board, tmp_path):
    board = adcs_board("kit_1u")
    for name, path in (sources.firmware(board.name) | sources.package("guest", sources.GUEST)).items():
        file = tmp_path / sources.file_name(name, path)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(sources.text(path))
    attach = "import guest.remote\nguest.remote.attach(guest.remote.over_console)\n"
    program = attach + NO_UART_OR_WATCHDOG + START + UNDER_ASYNCIO + REPORT
    bridge, printed = Bridge(Boot(board.wires, board.name, board.flash)), b""
    command = [Path(sys.executable).with_name("micropython"), "-c", program]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for line in process.stdout:
            if line.startswith(MARK):
                process.stdin.write(bridge.answer(json.loads(line[1:])))
            else:
                printed += line
    assert process.returncode == 0, printed.decode()
    check_flight(board, printed)


def run(board, task, duration_s):
    end_s = board.wires.now_s + duration_s
    while board.wires.now_s < end_s:
        board.sleep(task.step() / 1000)


def test_commanded_by_method_calls_it_points_at_the_sun(adcs_board):
    keys = {"initial": {"rate_deg_s": [0, 0, 0], "frame": "orbit"}, "orbit": {"arg_latitude_deg": 70}}
    board, flown = adcs_board(**keys), scenario.load("autonomous", keys)
    task = board.load("adcs.task").Task(board.load("board"))
    run(board, task, 20.5)
    assert task.state()["limit"] == "no_time"
    task.set_time(*divmod(round(1000 * (flown.start.timestamp() + board.wires.now_s)), 1000))
    task.command("set_orbit", **flown.orbit.elements._asdict())
    task.set_mode("nominal")
    run(board, task, 250)
    state = task.state()
    assert state["mode"] == "nominal" and board.truth().sun[1] < -0.9999 and max(map(abs, state["rate_deg_s"])) < 0.1
    assert abs(np.dot(state["attitude"], board.truth().quaternion)) > 0.99999
    assert task.events()[-1] == ("mode", "nominal") and task.events() == []


@pytest.fixture
def driving(adcs_board):
    board = adcs_board("proves_1u")
    task = board.load("adcs.task").Task(board.load("board"), {"startup_idle_s": 0})
    while not board.wires.coils_on():
        board.sleep(min(task.step(), 20) / 1000)
    return board, task


def test_saving_parameters_turns_the_coils_off_first(driving):
    board, task = driving
    task.command("set_parameter", parameter="bdot_filter_s", value=2)
    task.command("save_parameters")
    assert task.command("get_parameter", parameter="bdot_filter_s") == 2
    assert b"bdot_filter_s" in board.flash["params.a"] and board.wires.flash_writes_with_coils_on == 0


def test_a_late_caller_leaves_a_coil_on_a_bus_on_but_gets_a_clean_sample(driving):
    board, task = driving
    board.sleep(3)
    assert board.wires.coils_on()
    run(board, task, 3)
    assert board.wires.overlaps == 0 and task.state()["overruns"] == 1 and task.state()["lost"] == []


@pytest.mark.parametrize(
    ("name", "arguments", "complaint"),
    [
        ("reboot", {}, "no command is named reboot"),
        ("set_mode", {"mode": "sleep"}, "mode is not valid"),
        ("track", {"lat_deg": 91, "lon_deg": 0}, "lat_deg must be a number from -90 to 90"),
        ("track", {"lat_deg": 1}, "lon_deg is not valid"),
        ("point", {"rol_deg": 1}, "no argument is named rol_deg"),
        ("set_time", {"unix_s": 1.7e9}, "unix_s must be a whole number"),
    ],
)
def test_a_bad_command_is_refused_by_name(driving, name, arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        driving[1].command(name, **arguments)
