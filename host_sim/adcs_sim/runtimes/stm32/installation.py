"""What an image still needs on its flash in order to fly a scenario."""

import hashlib
import sys
from pathlib import Path

from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, hil, sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.serial_board import SerialBoard

_FREEZE = "freeze the firmware into the image with `adcs manifest`, as for `adcs deploy --frozen`"


def install(board: SerialBoard, boot: Boot) -> None:
    """On a flash that MicroPython has just formatted, so whatever can be imported is frozen."""
    board.remove("main.py")  # MicroPython's empty one would be imported in place of a frozen one
    modules = sources.firmware(boot.board, boot.modules)
    if board.can_import("adcs.core"):
        modules = _not_frozen(board, boot, modules)
    files = compiler.compile_modules(modules, "stm32") | hil.guest_files("stm32")
    _check_format(board, files)
    _check_room(board, files)
    if not board.can_import("ulab"):
        _warn(f"{board.port} has no ulab: the board will detumble, but stay in safe mode")
    board.copy(files)


def digest(source: Path) -> str:
    """As `adcs manifest` records it for each module."""
    return hashlib.sha256("\n".join(sources.text(source).splitlines()).encode()).hexdigest()[:8]


def _not_frozen(board: SerialBoard, boot: Boot, modules: dict[str, Path]) -> dict[str, Path]:
    """The modules that go on flash, by the names under which a frozen package finds them."""
    from_manifest = board.can_import("adcs.image")
    frozen = dict(board.evaluate("adcs.image.DIGESTS")) if from_manifest else {}
    differing = {name: path for name, path in modules.items() if frozen.get(name) != digest(path)}
    if "board" in frozen and "board" in differing:
        raise InputError(
            f"{board.port}: the board file frozen into it is not that of {boot.board!r}; "
            f"expected an image from `adcs manifest --board {boot.board}`, or a scenario with the image's board"
        )
    needed = {}
    for name, path in differing.items():
        own = name in (boot.modules or {})
        if name.split(".")[0] != "adcs" and name not in frozen:
            needed[name] = path
        elif own and name not in frozen and _loads_from_flash(name, from_manifest):
            needed[name.replace(".", "_")] = path
        elif own:
            raise InputError(
                f"--module {name}: {board.port} cannot take it from flash; give it to `adcs manifest` instead"
            )
    if stale := sorted(differing.keys() & frozen.keys()):
        _warn(f"{board.port} flies the code frozen into it, which differs from this version's in {', '.join(stale)}")
    return needed


def _loads_from_flash(name: str, from_manifest: bool) -> bool:
    if name == "adcs.control.custom":
        return from_manifest
    return name.startswith("adcs.drivers.") and name not in sources.firmware("pybv11")


def _check_format(board: SerialBoard, files: dict[str, bytes]) -> None:
    loads = board.evaluate("getattr(sys.implementation, '_mpy', 0)") & 0xFF
    if any(content[1] != loads for name, content in files.items() if name.endswith(".mpy")):
        raise InputError(f"{board.port}: cannot load our .mpy files; expected MicroPython 1.23 to 1.29")


def _check_room(board: SerialBoard, files: dict[str, bytes]) -> None:
    _, cluster, _, free, *_ = board.evaluate("os.statvfs('')")
    folders = {Path(name).parent for name in files}
    needed = len(folders) + sum(-(-len(content) // cluster) for content in files.values())
    if needed > free:
        raise InputError(
            f"{board.port}: the files need {needed * cluster / 1000:.0f} kB of flash, "
            f"and it has {free * cluster / 1000:.0f} kB; {_FREEZE}"
        )


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
