"""Runs on the board, imported by board.py: it times the stages of the unchanged firmware, and prints what each cost.

Each line is a word and JSON. The probe's own code stays in the heap, so it counts against the firmware.
"""

import gc
import json
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

import micropython

import adcs.boot
from adcs.core.flight import Flight
from adcs.core.scheduler import Scheduler
from adcs.heap import CompactImports

with CompactImports():
    from adcs.core.autopilot import Autopilot  # without ulab this fails, and says so

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_COLLECT_ABOVE_BYTES = 8000
_FILTERS = 4  # that stage's index


class Stopwatch:
    weighs = False  # It also counts garbage while pointing, and keeps collections out of the stages to do so.

    def __init__(self, stages: int) -> None:
        self._us, self._bytes = [0] * stages, [0] * stages
        self._allocated = self._live = self._began_us = self._collection_us = self._free_bytes = 0
        self._pointing = False
        self._collect: Any = None

    def restart(self) -> None:
        if self.weighs and self._pointing:
            gc.threshold(-1)  # type: ignore[attr-defined]
            if not 0 <= self._allocated - self._live < _COLLECT_ABOVE_BYTES:
                gc.collect()
                self._allocated = self._live = gc.mem_alloc()  # type: ignore[attr-defined]
        self._began_us = ticks_us()

    def lap(self, stage: int, result: "Any") -> "Any":
        self._us[stage] += ticks_diff(ticks_us(), self._began_us)
        if self.weighs and self._pointing:
            before, self._allocated = self._allocated, gc.mem_alloc()  # type: ignore[attr-defined]
            self._bytes[stage] += self._allocated - before
        self.restart()
        return result

    def end_cycle(self, flight: "Any") -> None:
        scheduler, self._status = flight.scheduler, flight.status
        if not self._collect:
            self._collect, scheduler.collect_garbage = scheduler.collect_garbage, self._time_collection
        stars = int(bool(flight.autopilot and flight.autopilot.state.gate_results.get("star_tracker")))
        print(
            "cycle", [self._us, self._bytes, scheduler.on_ms, stars, self._collection_us, self._status.free_heap_bytes]
        )
        for stage in range(len(self._us)):
            self._us[stage] = self._bytes[stage] = 0
        self._pointing, self._collection_us = self._status.mode in ("nominal", "imaging"), 0
        self._allocated = -1  # so that the next cycle is weighed from a collection

    def _time_collection(self) -> None:
        began_us = ticks_us()
        self._collect()
        self._collection_us = ticks_diff(ticks_us(), began_us)
        if self._pointing and self._free_bytes != self._status.free_heap_bytes:  # The firmware has counted it anew.
            self._free_bytes = self._status.free_heap_bytes
            micropython.mem_info()  # type: ignore[attr-defined]


def timed(method: "Any", arguments: int, stage: int) -> "Any":
    """With `*args`, each call would allocate."""
    return (
        lambda owner: stopwatch.lap(stage, method(owner)),
        lambda owner, a: stopwatch.lap(stage, method(owner, a)),
        lambda owner, a, b: stopwatch.lap(stage, method(owner, a, b)),
    )[arguments]


def weigh() -> None:
    """Several steps of the covariance may not fit the heap together, so each is weighed on its own."""
    from adcs.estimation.rigid_body import RigidBodyFilter

    stopwatch.weighs = True
    for name in ("correct", "propagate_covariance"):
        setattr(RigidBodyFilter, name, timed(getattr(RigidBodyFilter, name), 1, _FILTERS))


def drive(scheduler: Scheduler, watchdog: "Any", method: "Any" = Scheduler.drive) -> None:
    stopwatch.end_cycle(adcs.boot.flight)
    method(scheduler, watchdog)
    stopwatch.restart()


# Name, class, method and its number of arguments.
# A stage ends when its method returns, and the next begins at once: together they cover the whole cycle.
stages = (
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
print("stages", json.dumps([stage[0] for stage in stages]))
stopwatch = Stopwatch(len(stages))
for index, (_, owner, name, arguments) in enumerate(stages):
    setattr(owner, name, timed(getattr(owner, name), arguments, index))
del stages
Scheduler.drive = drive  # type: ignore[method-assign, assignment]
stopwatch.restart()
