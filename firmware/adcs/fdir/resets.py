"""What must outlive a reset: how many there have been, and a commanded idle."""

from adcs.fdir import limits
from adcs.params.storage import Store


class BootRecord:
    def __init__(self) -> None:
        self._store = Store("boot")
        stored = self._store.load() or {}
        # The record is written before the cause of the next reset is known, so it holds the count to use then.
        self.resets = stored.get("next_resets", 0)
        self.idle = bool(stored.get("idle"))
        self._stored = (self.resets, self.idle)
        self._write(min(self.resets + 1, limits.RESETS))

    def in_boot_loop(self) -> bool:
        return self.resets >= limits.RESETS

    def clear_reset_count(self, idle: bool) -> None:
        """After a calm spell or a mode command."""
        self.resets, self.idle = 0, idle
        self._write(1)

    def expect_reset(self) -> None:
        self._write(self.resets)

    def _write(self, next_resets: int) -> None:
        """Only on a change, so that a boot loop cannot wear the flash out."""
        if (next_resets, self.idle) != self._stored:
            self._stored = (next_resets, self.idle)
            try:
                self._store.save({"next_resets": next_resets, "idle": self.idle})
            except OSError:
                pass  # A broken file system is no reason not to fly.
