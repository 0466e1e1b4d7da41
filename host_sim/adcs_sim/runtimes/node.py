"""Real MicroPython with real ulab: the WebAssembly build, under Node.js. Run this module to install it."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from adcs_sim.errors import InputError
from adcs_sim.runtimes import sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.bridge import MARK, Bridge

_PACKAGE, _VERSION = "@micropython/micropython-webassembly-pyscript", "1.29.0-6"
_PREFIX = user_cache_path("micropython-adcs") / f"micropython-{_VERSION}"
_FOLDER = _PREFIX / "node_modules" / _PACKAGE
# This build wraps binascii in Python that no board has.
_ATTACH = """
import host, sys, ubinascii
sys.modules["binascii"] = ubinascii
import guest.remote
wires = guest.remote.attach(host.exchange)
"""
# The flight returns to the top level now and then, or its garbage would never be collected.
SUPERVISE = "import guest.supervisor\nsupervisor = guest.supervisor.Supervisor(wires, cycles_a_turn=100)"


class MicroPythonError(Exception):
    """An exception that nothing in MicroPython caught. The message is its traceback."""


def _program(name: str) -> str:
    found = shutil.which(name)
    if found is None:
        raise InputError(f"runtime micropython: `{name}` is not on the PATH; install Node.js 18 or later")
    return found


def _installed() -> bool:
    return (_FOLDER / "micropython-ulab.wasm").is_file()


def install() -> None:
    if not _installed():
        options = ("--no-save", "--no-audit", "--no-fund", "--ignore-scripts", "--prefix", str(_PREFIX))
        _PREFIX.mkdir(parents=True, exist_ok=True)
        if subprocess.run([_program("npm"), "install", *options, f"{_PACKAGE}@{_VERSION}"]).returncode:
            raise InputError(f"npm could not install {_PACKAGE}@{_VERSION}")


class Interpreter:
    """One boot on real MicroPython, with the firmware on its path and the virtual board as its `machine`.

    `modules={"ulab": None}` picks the build without ulab. This build collects garbage
    only between two calls of `run`, and only if `gc.collect()` asked for it.
    """

    def __init__(self, boot: Boot) -> None:
        node = _program("node")
        if not _installed():
            raise InputError(f"runtime micropython is not installed; run: {sys.executable} -m {__name__}")
        files = sources.firmware(boot.board, boot.modules) | sources.package("guest", sources.GUEST)
        texts = {sources.file_name(name, path): sources.text(path) for name, path in files.items()}
        self._bridge = Bridge(boot)
        wasm = "micropython.wasm" if "ulab" in (boot.modules or {}) else "micropython-ulab.wasm"
        # In its own session, so that Ctrl-C reaches only us and we can finish the trace.
        self._process: Any = subprocess.Popen(
            [node, Path(__file__).with_suffix(".mjs"), _FOLDER, wasm],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=os.name == "posix",
        )
        self._send(json.dumps(texts).encode() + b"\n")
        self.run(_ATTACH)

    def run(self, code: str, show: Callable[[str], object] | None = None) -> str:
        """Runs `code` at the top level and returns what it printed, unless `show` takes that line by line."""
        printed: list[str] = []
        self._send(json.dumps(code).encode() + b"\n")
        for line in self._process.stdout:
            if line.startswith(MARK):
                self._send(self._bridge.answer(json.loads(line[1:])))
            elif line.startswith(b" "):
                (show or printed.append)(line[1:].decode())
            elif traceback := json.loads(line[1:]):
                raise MicroPythonError("".join(printed) + traceback)
            else:
                return "".join(printed)
        raise MicroPythonError("Node.js ended unexpectedly")

    def _send(self, line: bytes) -> None:
        self._process.stdin.write(line)
        self._process.stdin.flush()

    def __enter__(self) -> "Interpreter":
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.kill()
        self._process.communicate()


def fly(boot: Boot) -> None:
    with Interpreter(boot) as interpreter:
        interpreter.run(SUPERVISE, sys.stdout.write)
        while True:
            interpreter.run("supervisor.fly()", sys.stdout.write)


if __name__ == "__main__":
    try:
        install()
    except InputError as error:
        sys.exit(str(error))
