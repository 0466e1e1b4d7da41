"""Keeps the watchdog, which cannot be stopped, from resetting a board that waits at its prompt."""

from machine import WDT, Timer

from adcs.fdir.resets import BootRecord, arm_watchdog

_GRACE_S = 60  # for a person to take over after Ctrl-C
timer = Timer(-1)


def feed_watchdog(seconds: int = -1) -> WDT | None:
    """From a timer: for that long, or else until the timer is stopped or a soft reset. Returns the watchdog."""
    watchdog = arm_watchdog()

    def feed(_timer: object) -> None:
        nonlocal seconds
        if seconds and watchdog:
            seconds -= 1
            watchdog.feed()

    timer.init(mode=Timer.PERIODIC, period=1000, callback=feed)
    return watchdog


def interrupted() -> None:
    """After Ctrl-C. It may have been noise on a line, so the flight comes back unless someone takes over."""
    watchdog = feed_watchdog(_GRACE_S)
    BootRecord(counted=False)  # A person is at the board, so the resets so far were no fault.
    print("Stopped, with the coils off. For the bench commands, type: from adcs import repl")
    if watchdog:
        print("Otherwise the watchdog restarts the flight in about %d s." % _GRACE_S)
