"""Installs compiled firmware, in an order that leaves a usable board wherever it is cut short."""

import shutil
from pathlib import Path
from typing import Any

from tqdm import tqdm

from adcs.params import DEPLOYED, SAVED, storage
from adcs.params.checks import check_together
from adcs_sim.errors import InputError
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.runtimes.serial_board import SerialBoard

_PACKAGE = "adcs/__init__.mpy"
_PARAMETER_FILES = (*storage.files(SAVED, {}), *storage.files(DEPLOYED, {}))
# Deploying resets the board, and a few resets in a row would otherwise hold the new firmware in safe mode.
_CLEAR_RESETS = """
from adcs.fdir.resets import BootRecord
BootRecord(counted=False).count_boot()
"""


def write_tree(folder: Path, files: dict[str, bytes], parameters: dict[str, Any]) -> None:
    stores = _stores(parameters) if parameters else {}
    if (folder / _PACKAGE).is_file():
        shutil.rmtree(folder / "adcs")
        for name in _PARAMETER_FILES:
            (folder / name).unlink(missing_ok=True)
    elif taken := [name for name in ("adcs", "main.py", "board.py", *_PARAMETER_FILES) if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {taken[0]}; expected a new folder, or one that deploy wrote")
    # The package's own file goes first: it marks the folder as ours.
    for name, content in ({_PACKAGE: b""} | files | stores).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def check_interpreter(board: SerialBoard, files: dict[str, bytes], port: str) -> None:
    """Refuses a board that could not run the files."""
    found = board.micropython_port()
    if found not in (port, None):
        raise InputError(f"{board.port}: is an {found} board, but --board names one for {port}")
    loads = board.evaluate("getattr(sys.implementation, '_mpy', 0)")
    # The header holds the format's version, then flags that name a sub-version only if there is native code.
    headers = {content[1:3] for name, content in files.items() if name.endswith(".mpy")}
    if any(version != loads & 0xFF or flags and flags & 3 != loads >> 8 & 3 for version, flags in headers):
        raise InputError(
            f"{board.port}: loads .mpy version {loads & 0xFF}.{loads >> 8 & 3}; expected 6.3, "
            "that of MicroPython 1.23 to 1.29. Nothing was copied"
        )


def install(
    board: SerialBoard, files: dict[str, bytes], base: dict[str, Any] | None, changes: dict[str, Any]
) -> list[str]:
    """Stores `changes` over `base`, or over the board's own parameters if that is None. Returns notes for the user."""
    notes, stored = [], _stored_parameters(board)
    parameters = (stored if base is None else base) | changes
    stores = _stores(parameters) if parameters or stored else {}
    for name in ("main.py", "board.py"):
        if board.transport.fs_exists(name) and not board.holds(name, files[name]):
            board.rename(name, name + ".old")
            notes.append(f"The board's {name} differed from the new one, and is kept as {name}.old.")
    # Without main.py, half a firmware never starts.
    board.remove("main.py")
    for name in board.files_under("adcs"):
        if name not in files:  # a .py would be imported instead of our .mpy
            board.remove(name)
    ordered = {name: content for name, content in files.items() if name != "main.py"} | stores
    if base is not None or changes:
        notes.append(f"Stored {len(parameters)} parameters.")
        if dropped := sorted(set(stored) - set(parameters)):
            notes.append(f"Back at their defaults: {', '.join(dropped)}.")
    ordered["main.py"] = files["main.py"]
    with tqdm(total=len(ordered), unit="file", disable=None, leave=False) as progress:
        board.copy(ordered, progress.update)
    board.run(_CLEAR_RESETS)
    return notes


def _stores(parameters: dict[str, Any]) -> dict[str, bytes]:
    """The files of both stores. Repeated resets fall back to the second, which saving in flight leaves alone."""
    try:
        check_together(parameters)
    except ValueError as error:
        raise InputError(f"the parameters contradict each other, so nothing was written: {error}") from None
    return storage.files(SAVED, parameters) | storage.files(DEPLOYED, parameters)


def _stored_parameters(board: SerialBoard) -> dict[str, Any]:
    present = [name for name in _PARAMETER_FILES if board.transport.fs_exists(name)]
    flash = {name: bytes(board.transport.fs_readfile(name)) for name in present}
    return Sandbox(flash=flash).load("adcs.params.storage").Store(SAVED).load() or {}
