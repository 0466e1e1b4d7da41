"""Keeps the watchdog, which cannot be stopped, from resetting a board that waits at its prompt."""

import sys

from adcs import hal
from adcs.fdir.resets import BootRecord, Watchdog

_GRACE_S = 60  # for a person to take over after Ctrl-C
timer = hal.Timer()


def feed_watchdog(seconds: int = -1) -> Watchdog:
    """From a timer: for that long, or else until the timer is stopped or a soft reset. Returns the watchdog."""
    watchdog = Watchdog(sys.modules.get("board"))

    def feed(_timer: object) -> None:
        nonlocal seconds
        if seconds or not watchdog.armed:  # In maintenance, an external watchdog is fed for good.
            seconds -= 1
            watchdog.feed()

    timer.start(1000, feed, repeat=True)
    return watchdog


def interrupted() -> None:
    """After Ctrl-C. It may have been noise on a line, so the flight comes back unless someone takes over."""
    watchdog = feed_watchdog(_GRACE_S)
    BootRecord(counted=False).count_boot()  # A person is at the board, so the resets so far were no fault.
    print("Stopped, with the coils off. For the bench commands, type: from adcs import repl")
    if watchdog.armed:
        print("Otherwise the watchdog restarts the flight in about %d s." % _GRACE_S)
