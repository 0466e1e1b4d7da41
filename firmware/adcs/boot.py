"""What `main.py` runs: build the flight software, and cycle for ever."""

import sys
from time import sleep_ms

from adcs import ModuleType
from adcs.heap import CompactImports, limit_garbage

with CompactImports():
    from adcs.core.flight import Flight
    from adcs.fdir.resets import Watchdog

_RETRY_MS = 1000  # between attempts to start, until the watchdog resets the board

flight: "Flight | None" = None


def run(board: ModuleType) -> None:
    global flight
    watchdog = Watchdog(board)
    while not flight:
        try:
            with CompactImports():
                flight = Flight(board, watchdog)
        except Exception as error:
            sys.print_exception(error)  # type: ignore[attr-defined]
            sleep_ms(_RETRY_MS)
    fly(flight)


def fly(flight: Flight) -> None:
    """Until Ctrl-C, which leaves the coils off."""
    try:
        flight.status.free_heap_bytes = limit_garbage()
        flight.scheduler.restart()
        while True:
            flight.cycle()
    finally:
        flight.scheduler.stop()
