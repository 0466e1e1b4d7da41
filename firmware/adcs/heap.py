"""Imports and collections that leave a small heap unfragmented."""

import gc
import sys

from adcs import ModuleType

_COLLECT_EVERY_BYTES = 16384  # at most. More often would slow the imports, and less often leave larger holes.
_RESERVE_BYTES = 16000  # for holes too small to use, a cycle's variables, and its largest array


class CompactImports:
    """`with CompactImports():` around whatever loads kilobytes that are to stay.

    The collector never moves anything. Left among its own garbage, the firmware would end up spread over the whole
    heap, with 100 kB free and no room for the gyro's 4 kB buffer.

    If the block raises, the modules that it loaded are unloaded, so that B-dot has their room. An OSError is a part's
    failure, and its driver stays for the next try.
    """

    def __enter__(self) -> None:
        threshold, _ = self._before = gc.threshold(), tuple(sys.modules)  # type: ignore[attr-defined]
        gc.threshold(min(threshold if threshold > 0 else gc.mem_free() // 16, _COLLECT_EVERY_BYTES))  # type: ignore[attr-defined]

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        threshold, loaded = self._before
        gc.threshold(threshold)  # type: ignore[attr-defined]
        if kind and not isinstance(error, OSError):
            for name in sorted(sys.modules, reverse=True):  # a package after its modules
                if name not in loaded and name.startswith("adcs."):
                    _unload(name)


def limit_garbage() -> int:
    """Collects, and returns the free heap. From now on the collector runs before garbage can fill all of it.

    Allocation takes the lowest free block, so nothing that lasts is placed at the top, which stays free for arrays.
    """
    gc.collect()
    free_bytes = gc.mem_free()  # type: ignore[attr-defined]
    # The threshold also counts call frames, which are a fifth of all allocation and are freed at once.
    gc.threshold(max((free_bytes - _RESERVE_BYTES) * 5 // 4, free_bytes // 3))  # type: ignore[attr-defined]
    return free_bytes


def import_uncached(name: str) -> ModuleType:
    """The module, which the collector frees once the caller lets go of it, unless something else has imported it."""
    if name in sys.modules:
        return sys.modules[name]
    __import__(name)
    return _unload(name)


def _unload(name: str) -> ModuleType:
    package, child = name.rsplit(".", 1)
    try:
        delattr(sys.modules[package], child)
    except (AttributeError, KeyError):
        pass  # The package itself failed to load.
    return sys.modules.pop(name)
