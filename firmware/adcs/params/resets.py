"""Where the count of resets and a commanded idle are kept.

On stm32 a power cut during a write can erase the whole file system. There the count is in a backup register, and only
a command writes to flash.
"""

from adcs import hal
from adcs.heap import import_uncached

_MARK = 0xADC00  # tells our count, in the lowest byte, from whatever else the register may hold


def load() -> tuple[object, bool]:
    stored, register = import_uncached("adcs.params.storage").Store("boot").load() or {}, hal.backup_register()
    if register is not None:
        stored["next_resets"] = register & 0xFF if register & ~0xFF == _MARK else 0
    return stored.get("next_resets"), bool(stored.get("idle"))


def save(next_resets: int, idle: bool, idle_changed: bool) -> None:
    """The store skips a file that is already right, so a boot loop cannot wear the flash out."""
    if hal.backup_register(_MARK | next_resets) is None or idle_changed:
        try:
            import_uncached("adcs.params.storage").Store("boot").save({"next_resets": next_resets, "idle": idle})
        except OSError:
            pass  # A broken file system is no reason not to fly.
