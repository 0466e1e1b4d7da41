"""Installs compiled firmware, in an order that leaves a usable board wherever it is cut short."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpremote.transport import TransportExecError
from tqdm import tqdm

from adcs.core import ulab_check
from adcs.params import DEPLOYED, SAVED, storage
from adcs_sim.errors import InputError
from adcs_sim.runtimes import sources
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.runtimes.serial_board import SerialBoard
from adcs_tools import board_files, capacity
from adcs_tools.configuration import Configuration

_PACKAGE = "adcs/__init__.mpy"
_FROZEN_LIST = "adcs_frozen.txt"  # marks a folder that has no package as ours, and lists its files
_PARAMETER_FILES = (*storage.files(SAVED, {}), *storage.files(DEPLOYED, {}))
# A .py would be imported instead of our .mpy, and a law or driver that is no longer given must not stay.
_OURS = re.compile(r"adcs/.*|adcs_(control_custom|drivers_\w+)\.m?py")
_OFFERS_A_DRIVE = re.compile(rb"(?m)^[^#\n]*usb_mode\([^#\n]*MSC")
# Deploying resets the board, and a few resets in a row would otherwise hold the new firmware in safe mode.
_CLEAR_RESETS = """
from adcs.fdir.resets import BootRecord
BootRecord(counted=False).count_boot()
"""
_LOAD = """
import adcs.boot
with adcs.heap.CompactImports():
    for name in %r:
        __import__(name)
"""


def write_tree(folder: Path, files: dict[str, bytes], parameters: dict[str, Any], port: str = "rp2") -> None:
    files = files | stores(parameters) if parameters else files
    listed, boot = folder / _FROZEN_LIST, folder / "boot.py"
    if (folder / _PACKAGE).is_file():
        shutil.rmtree(folder / "adcs")
        old = ["main.py", *_PARAMETER_FILES]
    elif listed.is_file():
        old = [
            *(name for name in sources.text(listed).split() if _OURS.fullmatch(name)),
            *_PARAMETER_FILES,
            listed.name,
        ]
    elif taken := [name for name in ("adcs", "main.py", *_PARAMETER_FILES, *files) if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {taken[0]}; expected a new folder, or one that deploy wrote")
    else:
        old = []
    for name in old:
        (folder / name).unlink(missing_ok=True)
    if _PACKAGE in files and port == "stm32":
        files = files | {"boot.py": board_files.boot_file(boot.read_bytes() if boot.is_file() else b"")}
    # The file that marks the folder as ours goes first.
    mark = {_PACKAGE: b""} if _PACKAGE in files else {_FROZEN_LIST: "\n".join(files).encode()}
    for name, content in (mark | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def stores(parameters: dict[str, Any]) -> dict[str, bytes]:
    """The files of both stores. Repeated resets fall back to the second, which saving in flight leaves alone."""
    return storage.files(SAVED, parameters) | storage.files(DEPLOYED, parameters)


def install(board: SerialBoard, chosen: Configuration, frozen: bool, say: Callable[[str], object]) -> str:
    """Changes nothing until every check has passed. Returns what is wrong with the image's ulab, if anything is."""
    image = board.frozen_firmware()
    if frozen and not image:
        raise InputError(f"{board.port}: its image was not built from adcs manifest; flash one, or leave out --frozen")
    if image and not frozen:
        raise InputError(f"{board.port}: the firmware is frozen into its image; expected --frozen")
    files = board_files.beside_image(chosen, image.digests) if image else board_files.whole_firmware(chosen)
    _check_interpreter(board, files, chosen.port)
    present, defect, notes = board.file_sizes(), _ulab_defect(board), []

    in_image = _load_store({DEPLOYED + ".a": image.deployed}) if image else {}
    flash = {name: board.read(name) for name in _PARAMETER_FILES if name in present}
    stored = _load_store(flash) or in_image
    parameters = chosen.parameters(stored)
    files |= stores(parameters) if parameters or stored else {}
    if chosen.base is not None or chosen.changes:
        notes.append(f"Stored {len(parameters)} parameters.")
        if dropped := sorted(set(stored) - set(parameters)):
            notes.append(f"Back at their defaults: {', '.join(dropped)}.")
    if image:
        notes += _differences_from_image(files, _load_store(stores(parameters)), in_image)
    if chosen.port == "stm32":
        boot = board.read("boot.py") if "boot.py" in present else b""
        files |= {} if image else {"boot.py": board_files.boot_file(boot)}
        if _OFFERS_A_DRIVE.search(boot):
            notes.append("The board's boot.py offers the flash as a USB drive, which a host can corrupt. Use 'VCP'.")

    firmware = sources.firmware(chosen.board, chosen.modules)
    texts = {f"{name}.py": sources.text(firmware[name]).encode() for name in ("main", "board")}
    kept = [name for name, text in texts.items() if name in present and not board.holds(name, text)]
    freed = {name: present[name] for name in present if name in (*files, *texts) or _OURS.fullmatch(name)}
    freed = {name: size for name, size in freed.items() if name not in kept}
    if lacks := capacity.shortfall(capacity.Capacity(*board.free_space()), files, freed, frozen, not defect):
        raise InputError(f"{board.port}: nothing was changed, as {lacks}")

    for name in kept:
        board.rename(name, name + ".old")
        say(f"The board's {name} differed from the new one, and is kept as {name}.old.")
    _replace(board, files, [name for name in freed if name not in files], frozen)
    for note in notes:
        say(note)
    own = [name for name in chosen.modules if name.startswith("adcs.")]
    own = [flat if (flat := name.replace(".", "_")) + ".mpy" in files else name for name in own]
    _verify(board, [] if defect else ["adcs.core.autopilot", *own])
    return defect


def _replace(board: SerialBoard, files: dict[str, bytes], unwanted: list[str], frozen: bool) -> None:
    # Without main.py, half a firmware never starts. A frozen one always starts, so its package goes in one step.
    board.remove("main.py")
    if frozen:
        board.remove_folder("adcs")
    for name in unwanted:
        if not (frozen and name.startswith("adcs/")):
            board.remove(name)
    ordered = dict(sorted(files.items(), key=lambda file: file[0] == "main.py"))
    with tqdm(total=len(ordered), unit="file", disable=None, leave=False) as progress:
        board.copy(ordered, progress.update)


def _verify(board: SerialBoard, pointing: list[str]) -> None:
    board.restart_interpreter()
    try:
        board.run(_CLEAR_RESETS + _LOAD % (pointing,))
    except TransportExecError as error:
        reason = error.error_output.strip().splitlines()[-1]
        remedy = "; see --frozen" if "MemoryError" in reason else ""
        raise InputError(f"{board.port}: the files are installed, but it cannot load them: {reason}{remedy}") from None


def _check_interpreter(board: SerialBoard, files: dict[str, bytes], port: str) -> None:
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


def _ulab_defect(board: SerialBoard) -> str:
    if not board.can_import("ulab"):
        return "there is no ulab"
    board.run(sources.text(Path(ulab_check.__file__)))
    return board.evaluate("ulab_defect()")


def _load_store(flash: dict[str, bytes]) -> dict[str, Any]:
    """The parameters that a board with these files boots with."""
    store = Sandbox(flash=flash).load("adcs.params.storage").Store
    saved = store(SAVED).load()
    return store(DEPLOYED).load() or {} if saved is None else saved


def _differences_from_image(files: dict[str, bytes], parameters: dict[str, Any], in_image: dict[str, Any]) -> list[str]:
    names = [name for name in files if name not in _PARAMETER_FILES]
    names += sorted(name for name in parameters | in_image if parameters.get(name) != in_image.get(name))
    listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
    return [f"On flash and not as in the image, so lost if the flash is: {listed}."] if names else []
