"""The watchdogs, and what must outlive a reset: how many there have been, and a commanded idle."""

import os

from adcs import hal
from adcs.fdir import limits
from adcs.heap import import_uncached

MAINTENANCE_FILE = "maintenance"


def in_maintenance() -> bool:
    try:
        os.stat(MAINTENANCE_FILE)
    except OSError:
        return False
    return True


class Watchdog:
    """The processor's own, which is armed except in maintenance, and the board's external one, if it has one."""

    def __init__(self, board: object) -> None:
        self.armed = not in_maintenance()
        # An stm32's watchdog has an oscillator of its own, which may run 50 % fast.
        timeout_ms = limits.WATCHDOG_MS * 3 // 2 if getattr(board, "PORT", "") == "stm32" else limits.WATCHDOG_MS
        self._feed = hal.arm_watchdog(timeout_ms) if self.armed else None
        external = getattr(board, "EXTERNAL_WATCHDOG", None)
        self._line = hal.output(external[0], 0) if external else None

    def feed(self) -> None:
        if self._feed:
            self._feed()
        if self._line:
            self._line(not self._line())


class BootRecord:
    def __init__(self, counted: bool = True) -> None:
        """Unless `counted`, this boot and those before it are no fault, as at the bench."""
        # The record is written before the cause of the next reset is known, so it holds the count to use then.
        resets, self.idle = import_uncached("adcs.params.resets").load()
        self.resets = min(max(resets, 0), limits.RESETS) if counted and isinstance(resets, int) else 0

    def count_boot(self) -> None:
        self._write(min(self.resets + 1, limits.RESETS))

    def in_boot_loop(self) -> bool:
        return self.resets >= limits.RESETS

    def clear_reset_count(self, idle: bool) -> None:
        if self.resets or idle != self.idle:  # Otherwise every `set_mode` would load the store, and make a long cycle.
            changed, self.resets, self.idle = idle != self.idle, 0, idle
            self._write(1, changed)

    def expect_reset(self) -> None:
        self._write(self.resets)

    def _write(self, next_resets: int, idle_changed: bool = False) -> None:
        import_uncached("adcs.params.resets").save(next_resets, self.idle, idle_changed)
