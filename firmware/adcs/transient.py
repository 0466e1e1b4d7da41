"""Modules that are needed seldom, and so need not stay in RAM."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def borrow(name: str) -> "Any":
    """The module, which the collector frees once the caller lets go of it, unless something else has imported it."""
    if name in sys.modules:
        return sys.modules[name]
    __import__(name)
    package, child = name.rsplit(".", 1)
    delattr(sys.modules[package], child)
    return sys.modules.pop(name)
