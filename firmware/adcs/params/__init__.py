"""Parameters: one attribute per row of the table, changed only after a check, stored only when asked.

Only the values stay in RAM. `set`, `changed`, `load` and `save` borrow the table, the checks and the storage from
flash, so they are too slow for every cycle.
"""

from adcs.heap import import_uncached

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STORE = "params"


def check(name: str, value: "Any") -> "Any":
    """The value as it is kept (the default's type, arrays as flat tuples), or ValueError with what was expected."""
    return import_uncached("adcs.params.checks").check(name, value)


class Parameters:
    def __init__(self) -> None:
        self.revision = 0  # Counts changes, so that whatever derives from a parameter knows when to derive again.
        for row in import_uncached("adcs.params.table").PARAMETERS:
            setattr(self, row[0], row[2])

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> "Any": ...

    def get(self, name: str) -> "Any":
        if name == "revision" or name not in self.__dict__:
            raise ValueError("no parameter is named %s" % (name,))
        return getattr(self, name)

    def set(self, name: str, value: "Any") -> None:
        """Raises ValueError with the reason, and changes nothing, unless the value is sound."""
        setattr(self, name, check(name, value))
        self.revision += 1

    def changed(self) -> "dict[str, Any]":
        table = import_uncached("adcs.params.table").PARAMETERS
        return {row[0]: getattr(self, row[0]) for row in table if getattr(self, row[0]) != row[2]}

    def load(self) -> "list[str]":
        """Adopts the stored values. Returns the names left out: unknown to this release, or no longer in range."""
        checks = import_uncached("adcs.params.checks")
        refused = []
        for name, value in (import_uncached("adcs.params.storage").Store(STORE).load() or {}).items():
            try:
                setattr(self, name, checks.check(name, value))
            except ValueError:
                refused.append(name)
        self.revision += 1
        return refused

    def save(self) -> None:
        """Stores what differs from the defaults, or raises OSError. Flash writes mask the timers: coils off first."""
        import_uncached("adcs.params.storage").Store(STORE).save(self.changed())
