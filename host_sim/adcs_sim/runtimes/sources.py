"""Which source file is which module on a board."""

import ast
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from adcs_sim import paths
from adcs_sim.errors import InputError
from adcs_sim.textfile import read_text

GUEST = Path(__file__).parent / "guest"
PORTS = ("rp2", "stm32")
_MAX_BYTES = 1_000_000

SIMULATED_PARTS = "adcs_sim.parts."

# Modules that are added to the firmware or replace one of its own; None takes one away. Those whose names start with
# SIMULATED_PARTS stay on the host.
Modules = Mapping[str, Path | None]


def text(path: Path) -> str:
    return read_text(path, _MAX_BYTES)


def board_file(board: str) -> Path:
    """The board.py of a bundled board, or of the user's own given by its path."""
    for path in (paths.BOARDS / board / "board.py", Path(board) / "board.py", Path(board)):
        if path.suffix.lower() == ".py" and path.is_file():
            return path
    bundled = ", ".join(sorted(path.parent.name for path in paths.BOARDS.glob("*/board.py")))
    raise InputError(f"board {board!r}: expected one of {bundled}, or the path of a board.py")


def parsed(path: Path) -> ast.Module:
    try:
        return ast.parse(text(path), path.name)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}: expected Python: {error}") from None


def imports(path: Path) -> Iterator[str]:
    """Every module that a file may import. A relative import is taken to be a driver's."""
    for node in ast.walk(parsed(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = ".".join(filter(None, ("adcs.drivers" if node.level else "", node.module)))
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def constants(board: str) -> set[str]:
    """The names that a board file sets, found without running it."""
    nodes = ast.walk(parsed(board_file(board)))
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def board_port(board: str) -> str:
    path = board_file(board)
    lines = {ast.unparse(statement) for statement in parsed(path).body}
    for port in PORTS:
        if f"PORT = {port!r}" in lines:
            return port
    raise InputError(f'{path}: expected the line PORT = "rp2" or PORT = "stm32"')


@cache
def package(name: str, folder: Path) -> dict[str, Path]:
    """Every module in a package's folder, by its dotted name. Callers share the result, so none may change it."""
    return {
        ".".join((name, *path.relative_to(folder).with_suffix("").parts)).removesuffix(".__init__"): path
        for path in sorted(folder.rglob("*.py"))
    }


def firmware(board: str, modules: Modules | None = None) -> dict[str, Path]:
    """Every module that goes on the board, by its dotted name."""
    found: dict[str, Path | None] = {
        "main": paths.MAIN,
        "board": board_file(board),
        **package("adcs", paths.FIRMWARE_PACKAGE),
    }
    found |= {name: path for name, path in (modules or {}).items() if not name.startswith(SIMULATED_PARTS)}
    return {name: path if isinstance(path, Path) else Path(path) for name, path in found.items() if path is not None}


def file_name(module: str, source: Path, suffix: str = ".py") -> str:
    """Where a module lies in a board's file system."""
    return module.replace(".", "/") + ("/__init__" if source.name == "__init__.py" else "") + suffix
