"""What `main.py` runs: build the flight software, arm the watchdog, and cycle for ever."""

import os

from machine import WDT

from adcs.fdir import limits
from adcs.heap import CompactImports

with CompactImports():
    from adcs.core.flight import Flight

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAINTENANCE_FILE = "maintenance"

flight: "Flight | None" = None


def in_maintenance() -> bool:
    try:
        os.stat(MAINTENANCE_FILE)
    except OSError:
        return False
    return True


def run(board: "Any") -> None:
    global flight
    with CompactImports():
        flight = Flight(board)
    if in_maintenance():
        flight.record.clear_reset_count(flight.record.idle)  # resets at the bench are no fault
        flight.event("boot", "maintenance: the watchdog is not armed")
    else:
        flight.watchdog = WDT(timeout=limits.WATCHDOG_MS)
    fly(flight)


def fly(flight: Flight) -> None:
    """Until Ctrl-C, which leaves the coils off."""
    try:
        flight.scheduler.restart()
        while True:
            try:
                flight.cycle()
            except Exception as error:
                # Even B-dot failed. If that goes on, no cycle completes and the watchdog resets the board.
                flight.scheduler.restart()
                flight.fall_back(error)
    finally:
        flight.scheduler.stop()
