"""Whether a board has the flash and the heap for the firmware."""

from collections import Counter
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import NamedTuple

# The heap that the firmware needs, in bytes, by whether it is frozen. docs/deploying.md gives the same figures.
POINTING_HEAP = {False: 200_000, True: 86_000}
B_DOT_HEAP = {False: 95_000, True: 45_000}

_ENTRY_BYTES = 96  # of a folder, for a file with a long name


class Capacity(NamedTuple):
    heap_bytes: int
    block_bytes: int
    free_blocks: int


# By PINOUT, the boards that can be too small: as MicroPython 1.24 with ulab leaves them on a new file system.
KNOWN = {"pybv11": Capacity(103_000, 512, 180), "nucleo_f439zi": Capacity(96_000, 512, 467)}


def shortfall(
    capacity: Capacity, files: Mapping[str, bytes], freed: Mapping[str, int], frozen: bool, points: bool = True
) -> str:
    """What the board lacks, or nothing. `freed` has the size of each file that is to be replaced or removed."""
    lacks, block = [], capacity.block_bytes
    sizes = {name: len(content) for name, content in files.items()}
    # Each file is written in full before its older copy goes, so the largest may be there twice.
    spare = -(-max((sizes[name] for name in sizes if name in freed), default=0) // block)
    needed = _blocks(sizes, block) - _blocks(freed, block) + spare
    if needed > capacity.free_blocks:
        lacks.append(
            f"its flash is {(needed - capacity.free_blocks) * block / 1000:.1f} kB short: "
            f"the files need {needed} more blocks of {block} bytes, and {capacity.free_blocks} are free"
        )
    heap = (POINTING_HEAP if points else B_DOT_HEAP)[frozen]
    if heap > capacity.heap_bytes:
        lacks.append(
            f"its heap is {(heap - capacity.heap_bytes) / 1000:.1f} kB short: "
            f"{'pointing' if points else 'B-dot'} needs {heap // 1000} kB, and {capacity.heap_bytes // 1000} are free"
        )
    remedy = "" if frozen else ". Build an image from adcs manifest, and deploy with --frozen"
    return "; ".join(lacks) + remedy if lacks else ""


def _blocks(sizes: Mapping[str, int], block: int) -> int:
    """Files take whole blocks. A folder takes those of its entries and one more, as littlefs keeps them in pairs."""
    entries = Counter(PurePosixPath(name).parent for name in sizes if "/" in name)
    folders = sum(1 + -(-count * _ENTRY_BYTES // block) for count in entries.values())
    return folders + sum(-(-size // block) for size in sizes.values())
