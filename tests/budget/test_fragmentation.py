"""Room for an array in a small heap that has flown for a while."""

import os
import subprocess
import sys
from pathlib import Path

from adcs_sim import paths
from tests.faults.flights import Flown, planted

# Like a filter, it replaces a few hundred small objects now and then, amid much garbage.
CHURN = """
import gc, micropython, sys
from adcs.heap import limit_garbage
state = [0.5 * number for number in range(300)]
if sys.argv[1] == "limited":
    limit_garbage()
for turn in range(30000):
    garbage = turn * 0.5
    if turn % 23 == 0:
        state[turn % 300] = garbage
gc.collect()
micropython.mem_info()
"""


def test_on_real_micropython_the_limit_on_garbage_keeps_a_large_block_free(tmp_path):
    (tmp_path / "churn.py").write_text(CHURN)
    environment = os.environ | {"MICROPYPATH": str(paths.FIRMWARE_PACKAGE.parent)}

    def largest_block_bytes(choice):
        command = [Path(sys.executable).with_name("micropython"), "-X", "heapsize=44k", tmp_path / "churn.py", choice]
        printed = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
        return 32 * int(printed.split("max free sz: ")[1].split()[0])

    assert largest_block_bytes("unlimited") < 2000 and largest_block_bytes("limited") > 8000


def with_lines(folder, lines, main=paths.MAIN):
    (folder / "watching.py").write_text(lines + main.read_text())
    return {"main": folder / "watching.py"}


def test_the_collector_is_off_whenever_a_coil_is_switched_on_and_on_while_the_filters_run(tmp_path, capsys):
    lines = """
import gc
from adcs.core.autopilot import Autopilot
from adcs.core.scheduler import Scheduler
enabled = [True]
gc.enable, gc.disable = lambda: enabled.append(True), lambda: enabled.append(False)
def watched(method, name):
    return lambda *arguments: print(name, enabled[-1]) or method(*arguments)
Scheduler._switch_on = watched(Scheduler._switch_on, "coils")
Autopilot.estimate = watched(Autopilot.estimate, "filters")
"""
    Flown(15, rate_deg_s=(-3, 0.5, 2), modules=with_lines(tmp_path, lines))
    assert set(capsys.readouterr().out.splitlines()) == {"coils False", "filters True"}


def test_after_an_exception_the_filters_take_no_new_room_for_their_covariance(tmp_path, capsys):
    lines = """
from ulab import numpy as np
zeros = np.zeros
np.zeros = lambda shape, **options: isinstance(shape, int) and shape > 200 and print(shape) or zeros(shape, **options)
"""
    failing = planted(tmp_path, "core.autopilot.Autopilot.sense", 10)["main"]
    flown = Flown(100, modules=with_lines(tmp_path, lines, failing))
    assert flown.times("exception") and flown.trace.estimator.iloc[-1] != "none"
    assert capsys.readouterr().out.split() == [str(24 * 24)]
