"""Keeps the count of resets and a commanded idle, and reports a boot. This code is in RAM only while it runs.

On stm32 a power cut during a write can erase the whole file system. There the count is in a backup register, and only
a command writes to flash.
"""

from adcs import hal
from adcs.fdir import limits
from adcs.heap import import_uncached
from adcs.state import Status

_MARK = 0xADC00  # tells our count, in the lowest byte, from whatever else the register may hold


def load() -> tuple[int, bool]:
    """The record is written before the cause of the next reset is known, so it holds the count to use then."""
    stored, register = import_uncached("adcs.params.storage").Store("boot").load() or {}, hal.backup_register()
    resets = stored.get("next_resets")
    if register is not None:
        resets = register & 0xFF if register & ~0xFF == _MARK else 0
    return min(max(resets, 0), limits.RESETS) if isinstance(resets, int) else 0, bool(stored.get("idle"))


def save(next_resets: int, idle: bool, idle_changed: bool) -> None:
    """The store skips a file that is already right, so a boot loop cannot wear the flash out."""
    if hal.backup_register(_MARK | next_resets) is None or idle_changed:
        try:
            import_uncached("adcs.params.storage").Store("boot").save({"next_resets": next_resets, "idle": idle})
        except OSError:
            pass  # A broken file system is no reason not to fly.


def announce(status: Status, resets: int, refused: list[str]) -> None:
    status.event("boot", "%d recent resets%s" % (resets, ", watchdog" if hal.reset_by_watchdog() else ""))
    if refused:
        status.event("parameters_refused", " ".join(refused))
    if status.maintenance:
        status.event("boot", "maintenance: the watchdog is not armed")
