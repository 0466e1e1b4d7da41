"""Keeps the watchdog, which cannot be stopped, from resetting a board that waits at its prompt."""

from machine import WDT, Timer

from adcs import boot
from adcs.fdir import limits

_GRACE_S = 60
_timer = Timer(-1)


def feed_watchdog(seconds: int = -1) -> "WDT | None":
    """From a timer: for that long, or else until `stop_feeding` or a soft reset. Returns the watchdog."""
    if boot.in_maintenance():
        return None
    # After a soft reset nothing tells whether it is armed, and the only way to feed it is to arm it again.
    watchdog = WDT(timeout=limits.WATCHDOG_MS)

    def feed(_timer: object) -> None:
        nonlocal seconds
        if seconds:
            seconds -= 1
            watchdog.feed()

    _timer.init(mode=Timer.PERIODIC, period=1000, callback=feed)
    return watchdog


def stop_feeding() -> None:
    _timer.deinit()


def interrupted() -> None:
    """After Ctrl-C. It may have been noise on a line, so the flight comes back unless someone takes over."""
    watchdog = feed_watchdog(_GRACE_S)
    if boot.flight:
        boot.flight.record.clear_reset_count(boot.flight.record.idle)
    print("Stopped, with the coils off. For the bench commands, type: from adcs import repl")
    if watchdog:
        print("Otherwise the watchdog restarts the flight in about %d s." % _GRACE_S)
