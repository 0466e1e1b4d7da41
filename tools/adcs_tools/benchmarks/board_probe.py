"""Runs on the board in place of main.py: flies the unchanged firmware, and prints what each cycle cost.

Each line is a word and JSON. The probe's own code stays in the heap, so it counts against the firmware.
"""

import gc
import json
import sys
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

import board

import adcs.boot
from adcs.core.flight import Flight
from adcs.core.scheduler import Scheduler
from adcs.heap import CompactImports

with CompactImports():
    from adcs.core.autopilot import Autopilot  # without ulab this fails, and says so

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Name, class, method and its number of arguments.
# A stage ends when its method returns, and the next begins at once: together they cover the whole cycle.
_STAGES = (
    ("magnetometer, gyro", Flight, "sense", 0),
    ("commands", Flight, "process_commands", 0),
    ("other sensors, wheels", Autopilot, "sense", 2),
    ("models", Autopilot, "model", 1),
    ("filters", Autopilot, "estimate", 0),
    ("checks", Autopilot, "check", 0),
    ("guidance", Autopilot, "guide", 1),
    ("control", Autopilot, "control", 1),
    ("actuators", Scheduler, "plan", 2),
    ("telemetry", Flight, "report", 0),
)
_CYCLES_A_WEIGHING = 58  # of the free heap: early in imaging, and again near the end


class Stopwatch:
    def __init__(self) -> None:
        self._us, self._bytes = [0] * len(_STAGES), [0] * len(_STAGES)
        self._cycles = self._allocated = self._began_us = 0
        self._weighing = False

    def restart(self) -> None:
        if self._weighing:  # only in imaging, since it takes 7 ms, and the emulator 30 times as long
            self._allocated = gc.mem_alloc()  # type: ignore[attr-defined]
        self._began_us = ticks_us()

    def lap(self, stage: int, result: "Any") -> "Any":
        self._us[stage] += ticks_diff(ticks_us(), self._began_us)
        self._bytes[stage] -= self._allocated
        self.restart()
        self._bytes[stage] += self._allocated  # negative if the collector ran
        return result

    def end_cycle(self, flight: "Any") -> None:
        state = flight.autopilot and flight.autopilot.state
        self._cycles += 1
        began_us = ticks_us()
        gc.collect()  # instead of the scheduler, which would do it unseen
        collection_us = ticks_diff(ticks_us(), began_us)
        free = 0 if self._cycles % _CYCLES_A_WEIGHING else gc.mem_free()  # type: ignore[attr-defined]
        seen = int(bool(state and state.star and state.gyro_rad_s))
        print("cycle", [self._us, self._bytes, flight.scheduler.on_ms, seen, collection_us, free])
        for stage in range(len(_STAGES)):
            self._us[stage] = self._bytes[stage] = 0
        self._weighing = flight.status.mode == "imaging"


def timed(method: "Any", arguments: int, stage: int) -> "Any":
    """With `*args`, each call would allocate."""
    return (
        lambda owner: stopwatch.lap(stage, method(owner)),
        lambda owner, a: stopwatch.lap(stage, method(owner, a)),
        lambda owner, a, b: stopwatch.lap(stage, method(owner, a, b)),
    )[arguments]


def drive(scheduler: Scheduler, watchdog: "Any", method: "Any" = Scheduler.drive) -> None:
    stopwatch.end_cycle(adcs.boot.flight)
    scheduler.collects = False
    method(scheduler, watchdog)
    stopwatch.restart()


print("stages", json.dumps([stage[0] for stage in _STAGES]))
gc.collect()
__import__("bdot_probe").run()
del sys.modules["bdot_probe"]
gc.collect()
stopwatch = Stopwatch()
for index, (_, owner, name, arguments) in enumerate(_STAGES):
    setattr(owner, name, timed(getattr(owner, name), arguments, index))
Scheduler.drive = drive  # type: ignore[method-assign, assignment]
stopwatch.restart()
adcs.boot.run(board)
