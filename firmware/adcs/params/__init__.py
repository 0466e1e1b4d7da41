"""Parameters: one attribute for each row of the table, changed only after a check, and stored only when asked.

Only the values stay in RAM. The other methods load the table and the checks from flash, and are too slow for a cycle.
"""

from adcs import TYPE_CHECKING, Any
from adcs.heap import import_uncached

SAVED, DEPLOYED = "params", "deployed"  # the two stores: as last saved, and as `adcs deploy` left them
LIGHT_SENSORS = 12  # the most that the device `light_sensors` may have; a parameter holds the normal of each


def check(name: str, value: object) -> Any:
    """The value as it is kept (the default's type, arrays as flat tuples), or ValueError with what was expected."""
    return import_uncached("adcs.params.checks").check(name, value)


class Parameters:
    def __init__(self) -> None:
        self.revision = 0  # Counts changes, so that whatever derives from a parameter knows when to derive again.
        for row in import_uncached("adcs.params.table").PARAMETERS:
            setattr(self, row[0], row[2])

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def get(self, name: str) -> Any:
        if name == "revision" or hasattr(Parameters, name) or not hasattr(self, name):
            raise ValueError("no parameter is named %s" % (name,))
        return getattr(self, name)

    def set(self, name: str, value: object) -> None:
        """Raises ValueError with the reason, and changes nothing, unless the value is valid beside the others."""
        checks, values = import_uncached("adcs.params.checks"), dict(self.__dict__)
        values[name] = checks.check(name, value)
        checks.check_together(values)
        setattr(self, name, values[name])
        self.revision += 1

    def changed(self) -> dict:
        table = import_uncached("adcs.params.table").PARAMETERS
        return {row[0]: getattr(self, row[0]) for row in table if getattr(self, row[0]) != row[2]}

    def load(self, deployed: bool = False) -> list[str]:
        """Takes every value from one store, or from the other if that one is missing. Returns the names refused."""
        store = import_uncached("adcs.params.storage").Store
        stored = store(DEPLOYED if deployed else SAVED).load()
        if stored is None:
            stored = store(SAVED if deployed else DEPLOYED).load()
        values, refused = import_uncached("adcs.params.checks").with_defaults(stored or {})
        for name, value in values.items():
            setattr(self, name, value)
        self.revision += 1
        return refused

    def save(self) -> None:
        """Stores what differs from the defaults, or raises OSError. Flash writes mask the timers: coils off first."""
        store = import_uncached("adcs.params.storage").Store
        if store(DEPLOYED).load() is None:  # Files from version 1, or copied by hand, are as deployed until now.
            store(DEPLOYED).save(store(SAVED).load() or {})
        store(SAVED).save(self.changed())
