"""The watchdog, and what must outlive a reset: how many there have been, and a commanded idle."""

import os

import machine

from adcs.fdir import limits
from adcs.heap import import_uncached

MAINTENANCE_FILE = "maintenance"


def in_maintenance() -> bool:
    try:
        os.stat(MAINTENANCE_FILE)
    except OSError:
        return False
    return True


def arm_watchdog() -> "machine.WDT | None":
    """Arming it again is the only way to get hold of a watchdog that is already running."""
    return None if in_maintenance() else machine.WDT(timeout=limits.WATCHDOG_MS)


class BootRecord:
    def __init__(self, counted: bool = True) -> None:
        """Unless `counted`, this boot and those before it are no fault, as at the bench."""
        stored = import_uncached("adcs.params.storage").Store("boot").load() or {}
        # The record is written before the cause of the next reset is known, so it holds the count to use then.
        resets, self.idle = stored.get("next_resets", 0), bool(stored.get("idle"))
        self.resets = min(max(resets, 0), limits.RESETS) if counted and isinstance(resets, int) else 0
        self._write(min(self.resets + 1, limits.RESETS))

    def in_boot_loop(self) -> bool:
        return self.resets >= limits.RESETS

    def clear_reset_count(self, idle: bool) -> None:
        if self.resets or idle != self.idle:  # Otherwise every `set_mode` would load the store, and make a long cycle.
            self.resets, self.idle = 0, idle
            self._write(1)

    def expect_reset(self) -> None:
        self._write(self.resets)

    def _write(self, next_resets: int) -> None:
        """The store skips a file that is already right, so a boot loop cannot wear the flash out."""
        try:
            import_uncached("adcs.params.storage").Store("boot").save({"next_resets": next_resets, "idle": self.idle})
        except OSError:
            pass  # A broken file system is no reason not to fly.
