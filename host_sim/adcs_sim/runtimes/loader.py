"""Loads the firmware into CPython as one boot of a board would, leaving `sys.modules` alone."""

import __future__

import ast
import builtins
import traceback
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from adcs_sim.errors import InputError
from adcs_sim.runtimes import library, single_precision, sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.wires import BusHeld, Finished, Nak, Reset, Unwired, Wires

_VIRTUAL = {"time": "guest.clock", "os": "guest.files"} | {name: f"guest.{name}" for name in ("machine", "pyb", "stm")}


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):  # Reading the file will say what is wrong.
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return None


@cache
def _compile(path: Path, stamp: object, float32: bool) -> CodeType:
    """The stamp is there for the cache, so that a file is read again once it has changed."""
    tree = ast.parse(sources.text(path), path)
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.MatMult):
            raise SyntaxError("ulab has no @; use np.dot", (str(path), node.lineno, None, None))
    # MicroPython never evaluates an annotation.
    return compile(
        single_precision.rewrite(tree) if float32 else tree, path, "exec", __future__.annotations.compiler_flag
    )


class Sandbox:
    """One boot: fresh firmware modules that see the virtual board, and only the library that MicroPython has."""

    def __init__(
        self,
        wires: Wires | None = None,
        board: str = "rpi_pico",
        flash: dict[str, bytes] | None = None,
        float32: bool = False,
        modules: sources.Modules | None = None,
        *,
        uptime_ms: int = 0,
        reset_cause: str = "power",
    ) -> None:
        self.flash = {} if flash is None else flash
        self._float32 = float32
        self._sources = sources.firmware(board, modules) | sources.package("guest", sources.GUEST)
        self._folders = {name.rsplit(".", up)[0] for name in self._sources for up in range(1, name.count(".") + 1)}
        self._loaded: dict[str, ModuleType] = {}
        port = sources.board_port(board)
        self._absent = {name for name, path in (modules or {}).items() if path is None}
        if port != "stm32":
            self._absent |= {"pyb", "stm"}
        self._library = {**library.built_in(float32), "sys": library.system(self._loaded, port)}
        self._builtins = {**vars(builtins), **single_precision.BUILTINS} if float32 else dict(vars(builtins))
        self._builtins.update(__import__=self._import, const=self._library["micropython"].const)
        vars(self.load("guest")).update(
            wires=Unwired() if wires is None else wires,
            flash=self.flash,
            port=port,
            uptime_ms=uptime_ms,
            reset_cause=reset_cause,
            Nak=Nak,
            BusHeld=BusHeld,
            Reset=Reset,
        )
        self.load("time")  # the tick counters start now
        self._builtins["open"] = self.load("os").open

    def load(self, name: str) -> Any:
        """The module that `import name` gives the firmware."""
        if name in self._loaded:
            return self._loaded[name]
        if name not in self._absent:
            if name in _VIRTUAL:
                return self.load(_VIRTUAL[name])
            parent = name.rpartition(".")[0]
            if parent:
                self.load(parent)
            if name in self._sources or name in self._folders:
                return self._loaded.get(name) or self._execute(name)
            if name in self._library:
                return self._library[name]
        raise ImportError(f"no module named {name!r}", name=name)

    def _execute(self, name: str) -> ModuleType:
        path = self._sources.get(name)
        parent, _, child = name.rpartition(".")
        package = name if name in self._folders else parent
        module = library.module(name, __builtins__=self._builtins, __package__=package, __file__=str(path))
        self._loaded[name] = module
        try:
            if path is not None:
                exec(_compile(path, _stamp(path), self._float32 and package != "guest"), vars(module))
        except BaseException:
            self._loaded.pop(name, None)
            raise
        if parent:
            setattr(self._loaded[parent], child, module)
        return module

    def _import(self, name: str, scope: Any = None, _locals: Any = None, members: Any = (), level: int = 0) -> Any:
        if level:
            name = f"{scope['__package__'].rsplit('.', level - 1)[0]}.{name}".rstrip(".")
        module = self.load(name)
        if not members:
            return self.load(name.partition(".")[0])
        for member in members if isinstance(members, tuple | list) else ():
            if not hasattr(module, member) and (f"{name}.{member}" in self._sources):
                setattr(module, member, self.load(f"{name}.{member}"))
        return module


def fly(boot: Boot, float32: bool) -> None:
    """An exception that ends main.py leaves the board to its watchdog. It is raised if that does not cure it."""
    try:
        Sandbox(float32=float32, **vars(boot)).load("main")
    except Exception as error:
        if boot.reset_cause == "watchdog" or isinstance(error, InputError):
            raise
        with suppress(Finished):
            try:
                _wait_at_the_prompt(boot)
            except Reset:
                traceback.print_exception(error)
                raise
        raise
    _wait_at_the_prompt(boot)


def _wait_at_the_prompt(boot: Boot) -> None:
    while True:
        boot.wires.sleep_us(1_000_000)
