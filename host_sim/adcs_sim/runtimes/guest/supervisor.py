"""Starts main.py on the far side of the bridge, and times each cycle on the real clock."""

import gc
import sys

from .remote import Reset, ticks_diff, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .remote import RemoteWires


class _Pause(BaseException):
    pass


class Supervisor:
    def __init__(self, wires: "RemoteWires", cycles_a_turn: int = -1) -> None:
        self._wires = wires
        self._cycles_a_turn = self._cycles_left = cycles_a_turn
        self._flight: Any = None
        from adcs.boot import Flight  # as main.py would load it

        cycle = Flight.cycle
        Flight.cycle = lambda flight: self._timed(cycle, flight)  # type: ignore[method-assign, assignment]

    def fly(self) -> None:
        """Returns after `cycles_a_turn` cycles, if that is given; the next call goes on from there."""
        try:
            if self._flight:
                self._resume(self._flight)
            __import__("main")
            while True:  # main.py returned, so the board sits at its prompt
                sys.modules["time"].sleep(1)
        except _Pause:
            self._cycles_left = self._cycles_a_turn
            gc.collect()
        except Reset:
            self._wires.ask("reset")

    def _resume(self, flight: "Any") -> None:
        """In the firmware's own loop. No time has passed, so the restart that it begins with is skipped."""
        flight.scheduler.restart = lambda: delattr(flight.scheduler, "restart")
        sys.modules["adcs.boot"].fly(flight)

    def _timed(self, cycle: "Any", flight: "Any") -> None:
        if self._cycles_left == 0:
            self._flight = flight
            raise _Pause
        if self._cycles_left > 0:
            self._cycles_left -= 1
        wires = self._wires
        wires.waited_us = 0
        began_us = ticks_us()
        cycle(flight)
        wires.ask("cycle", ticks_diff(ticks_us(), began_us) - wires.waited_us)
