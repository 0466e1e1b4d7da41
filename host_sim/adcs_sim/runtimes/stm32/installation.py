"""What an image still needs on its flash in order to fly a scenario."""

import ast
import sys
from pathlib import Path, PurePosixPath

from tqdm import tqdm

from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, hil, sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.frozen import files_to_fly
from adcs_sim.runtimes.serial_board import SerialBoard

_LEAST_HEAP_BYTES = 110_000  # 95 kB for B-dot, and 15 kB for the virtual board
_FREEZE = "freeze the firmware into the image with `adcs manifest`, as for `adcs deploy --frozen`"


def install(board: SerialBoard, boot: Boot) -> None:
    """On a flash that MicroPython has just formatted, so whatever can be imported is frozen."""
    board.remove("main.py")  # MicroPython's empty one would be imported in place of a frozen one.
    image = board.frozen_firmware()
    if image:
        _check_board(board, boot.board)
    if frozen := board.can_import("adcs.core"):
        files = files_to_fly(board.port, image.digests if image else {}, boot)
    else:
        files = compiler.compile_firmware(boot.board, boot.modules)
    files |= hil.guest_files(board, "stm32")
    _check_format(board, files)
    _check_room(board, files, frozen)
    if not board.can_import("ulab"):
        _warn(f"{board.port} has no ulab: the board will detumble, but stay in safe mode")
    _copy(board, files)


def _check_board(board: SerialBoard, name: str) -> None:
    """A board file on flash may replace the frozen one, but not with that of other hardware."""
    frozen = board.evaluate("getattr(__import__('board'), 'PINOUT', None)")
    lines = [ast.unparse(statement) for statement in sources.parsed(sources.board_file(name)).body]
    if frozen and any(line.startswith("PINOUT = ") and line != f"PINOUT = {frozen!r}" for line in lines):
        raise InputError(
            f"{board.port}: was frozen for {frozen}, but the scenario's board is {name}; "
            f"expected --board {frozen}, or an image from `adcs manifest --board {name}`"
        )


def _check_format(board: SerialBoard, files: dict[str, bytes]) -> None:
    loads = board.evaluate("getattr(sys.implementation, '_mpy', 0)") & 0xFF
    if any(content[1] != loads for name, content in files.items() if name.endswith(".mpy")):
        raise InputError(f"{board.port}: cannot load our .mpy files; expected MicroPython 1.23 to 1.29")


def _check_room(board: SerialBoard, files: dict[str, bytes], frozen: bool) -> None:
    heap_bytes, block_bytes, free = board.free_space()
    folders = {Path(name).parent for name in files}
    needed = len(folders) + sum(-(-len(content) // block_bytes) for content in files.values())
    if needed > free:
        raise InputError(
            f"{board.port}: the files need {needed * block_bytes / 1000:.0f} kB of flash, "
            f"and it has {free * block_bytes / 1000:.0f} kB; {_FREEZE}"
        )
    if not frozen and heap_bytes < _LEAST_HEAP_BYTES:
        raise InputError(
            f"{board.port}: from flash, even safe mode needs {_LEAST_HEAP_BYTES // 1000} kB of heap here, "
            f"and it has {heap_bytes // 1000} kB; {_FREEZE}"
        )


def _copy(board: SerialBoard, files: dict[str, bytes]) -> None:
    """Without the drafts and checks of `SerialBoard.copy`: each costs the emulator the rewriting of a sector."""
    for folder in sorted({str(parent) for name in files for parent in PurePosixPath(name).parents} - {"."}):
        board.transport.fs_mkdir(folder)
    for name in tqdm(files, desc="copying", unit="file", disable=None, leave=False):
        board.transport.fs_writefile(name, files[name], chunk_size=1024)


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
