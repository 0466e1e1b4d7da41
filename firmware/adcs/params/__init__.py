"""Parameters: one attribute per row of the table, changed only after a check, stored only when asked."""

from adcs.params.checks import check, declaration
from adcs.params.storage import Store
from adcs.params.table import PARAMETERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STORE = "params"


class Parameters:
    def __init__(self) -> None:
        self.revision = 0  # Counts changes, so that whatever derives from a parameter knows when to derive again.
        for row in PARAMETERS:
            setattr(self, row[0], row[2])

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> "Any": ...

    def get(self, name: str) -> "Any":
        return getattr(self, declaration(name)[0])

    def set(self, name: str, value: "Any") -> None:
        """Raises ValueError with the reason, and changes nothing, unless the value is sound."""
        setattr(self, name, check(name, value))
        self.revision += 1

    def changed(self) -> "dict[str, Any]":
        return {row[0]: getattr(self, row[0]) for row in PARAMETERS if getattr(self, row[0]) != row[2]}

    def load(self) -> "list[str]":
        """Adopts the stored values. Returns the names left out: unknown to this release, or no longer in range."""
        refused = []
        for name, value in (Store(STORE).load() or {}).items():
            try:
                self.set(name, value)
            except ValueError:
                refused.append(name)
        return refused

    def save(self) -> None:
        """Stores what differs from the defaults, or raises OSError. Flash writes mask the timers: coils off first."""
        Store(STORE).save(self.changed())
