"""A real board at the end of a serial line, through mpremote."""

import ast
import contextlib
import hashlib
import io
import struct
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools.list_ports import comports

from adcs_sim.errors import InputError

MAINTENANCE = "maintenance"  # while this file exists, the firmware leaves the watchdog unarmed
LONGEST_SILENCE_S = 60
_DRAFT, _DISCARDED = "adcs.tmp", "adcs.del"
_PATIENCE_S = 15
_PLATFORMS = {"rp2": "rp2", "pyboard": "stm32"}

_WALK = """
import os
def walk(prefix):
    for name in os.listdir(prefix[:-1] or os.getcwd()):
        status = os.stat(prefix + name)
        if status[0] & 0x4000:
            yield from walk(prefix + name + "/")
        yield prefix + name, None if status[0] & 0x4000 else status[6]
"""
# The path's first entry is the flash, where a folder of the same name would hide the frozen package.
_READ_IMAGE = """
import sys
_first = sys.path.pop(0)
try:
    import adcs.image
    print((adcs.image.DIGESTS, adcs.image.DEPLOYED))
except (ImportError, ValueError):
    print(None)
sys.path.insert(0, _first)
for _name in ("adcs", "adcs.image"):
    sys.modules.pop(_name, None)
"""
_FEED_EXTERNAL_WATCHDOG = """
import machine
_line = machine.Pin(%r, machine.Pin.OUT)
_feeder = machine.Timer(-1, period=1000, callback=lambda timer: _line(not _line()))
"""


class BoardLost(InputError):
    """The board stopped answering."""


class FrozenFirmware(NamedTuple):
    """What `adcs manifest` recorded in an image."""

    digests: dict[str, str]  # of each module's source
    deployed: bytes  # a file of the parameters' store


def only_port() -> str:
    ports = sorted(port.device for port in comports() if port.vid is not None)
    if len(ports) != 1:
        raise InputError(f"expected one USB serial port, found {', '.join(ports) or 'none'}; name it with --port")
    return ports[0]


class SerialBoard:
    def __init__(self, port: str) -> None:
        self.port = port
        self.transport: Any = None
        self._watchdog_pin: int | str | None = None

    def run(self, code: str) -> None:
        """For code that imports the firmware, which may take longer than mpremote waits."""
        output, error = self.transport.exec_raw(code, timeout=LONGEST_SILENCE_S)
        if error:
            raise TransportExecError(output, error.decode())

    def evaluate(self, expression: str) -> Any:
        self.transport.exec("import os, sys")
        return self.transport.eval(expression)

    def micropython_port(self) -> str | None:
        """Which of our ports the board runs, if it is one of them."""
        return _PLATFORMS.get(self.evaluate("sys.platform"))

    def can_import(self, module: str) -> bool:
        try:
            self.transport.exec("import " + module)
        except TransportExecError:
            return False
        return True

    def frozen_firmware(self) -> FrozenFirmware | None:
        found = ast.literal_eval(self.transport.exec(_READ_IMAGE).decode().splitlines()[-1])
        return found and FrozenFirmware(dict(found[0]), found[1])

    def has_main(self) -> bool:
        return self.transport.fs_exists("main.py") or bool(self.frozen_firmware())

    def free_space(self) -> tuple[int, int, int]:
        """The free heap in bytes, the size of a block of the file system, and how many of those are free."""
        self.transport.exec("import gc; gc.collect()")
        heap_bytes, flash = self.evaluate("(gc.mem_free(), os.statvfs(os.getcwd()))")
        return heap_bytes, flash[1], flash[3]

    def file_sizes(self) -> dict[str, int]:
        return {name: size for name, size in self._walk("") if size is not None}

    def read(self, name: str) -> bytes:
        return bytes(self.transport.fs_readfile(name))

    def remove_folder(self, name: str) -> None:
        """It loses its name first, so that a cut leaves the whole folder or none under that name."""
        for folder in (_DISCARDED, name):
            if self.transport.fs_isdir(folder):
                if folder == name:
                    self.rename(name, _DISCARDED)
                for path, size in (*self._walk(_DISCARDED + "/"), (_DISCARDED, None)):
                    (self.transport.fs_rmdir if size is None else self.transport.fs_rmfile)(path)

    def _walk(self, prefix: str) -> list[tuple[str, int | None]]:
        """Each path with its size. A folder has None, and follows what it holds."""
        printed = self.transport.exec(f"{_WALK}for entry in walk({prefix!r}): print(entry)")
        return [ast.literal_eval(line) for line in printed.decode().splitlines()]

    def remove(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.transport.fs_rmfile(name)

    def rename(self, old: str, new: str) -> None:
        self.evaluate(f"os.rename({old!r}, {new!r})")

    def holds(self, name: str, content: bytes) -> bool:
        try:
            return self.transport.fs_hashfile(name, "sha256") == hashlib.sha256(content).digest()
        except FileNotFoundError:
            return False

    def copy(self, files: Mapping[str, bytes], on_file: Callable[[], object] = lambda: None) -> None:
        """Writes, in order, the files that differ, and checks each by its hash before it takes its name."""
        for folder in sorted({str(parent) for name in files for parent in PurePosixPath(name).parents} - {"."}):
            if not self.transport.fs_isdir(folder):
                self.transport.fs_mkdir(folder)
        for name, content in files.items():
            if not self.holds(name, content):
                self.transport.fs_writefile(_DRAFT, content, chunk_size=1024)
                if not self.holds(_DRAFT, content):
                    raise InputError(f"{self.port}: {name} did not read back as written; the flash may be full")
                self.rename(_DRAFT, name)
            on_file()

    def restart_interpreter(self) -> None:
        """Interrupts whatever runs, and leaves an empty interpreter waiting for code."""
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            self.transport.enter_raw_repl(timeout_overall=3)
        self.feed_external_watchdog(self._watchdog_pin)

    def feed_external_watchdog(self, pin: int | str | None) -> None:
        """From now on, through every restart. Nothing can disarm it, and copying the firmware outlasts it."""
        self._watchdog_pin = pin
        if pin is not None:
            self.transport.exec(_FEED_EXTERNAL_WATCHDOG % pin)

    def _open(self, wait_for_port: bool) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            try:
                self.transport = SerialTransport(self.port, timeout=3)
                wait_for_port = True
                return self.restart_interpreter()
            except (TransportError, OSError):
                self.close()
                if not wait_for_port:
                    raise InputError(f"{self.port}: cannot be opened; is it plugged in, and free?") from None
                if time.monotonic() > deadline:
                    raise InputError(f"{self.port}: expected a MicroPython prompt, but none answers") from None
                time.sleep(0.2)

    def _disarm_watchdog(self) -> None:
        """An armed watchdog cannot be stopped, so the board boots once more with the maintenance file in place."""
        if self.has_main():
            self.transport.fs_touchfile(MAINTENANCE)
            self.transport.exec_raw_no_follow("import machine\nmachine.reset()")
            self.close()
            time.sleep(0.5)  # until the old USB device has gone
            self._open(wait_for_port=True)
        # Removed at once: however we part from the board, it never flies without its watchdog.
        self.remove(MAINTENANCE)

    def close(self) -> None:
        if self.transport:
            self.transport.serial.close()
            self.transport = None


@contextlib.contextmanager
def connect(port: str) -> Iterator[SerialBoard]:
    """The board with its firmware stopped and its watchdog unarmed. It is left at its prompt."""
    board = SerialBoard(port)
    try:
        board._open(wait_for_port=False)
        board._disarm_watchdog()
        yield board
    except TransportExecError as error:
        raise InputError(f"{port}: the board reports: {error.error_output.strip().splitlines()[-1]}") from None
    except (TransportError, OSError, struct.error) as error:
        if isinstance(error, OSError) and error.errno == 28:
            raise InputError(f"{port}: the board's flash is full") from None
        raise BoardLost(f"{port}: lost the board ({error}); check the cable and run the command again") from None
    finally:
        with contextlib.suppress(OSError, AttributeError):
            board.transport.serial.write(b"\r\x03\x02")
        board.close()
