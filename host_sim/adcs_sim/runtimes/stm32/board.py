"""The emulated chip as a board at the end of a serial line, and a flight on it."""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from adcs_sim.errors import InputError
from adcs_sim.runtimes import hil, sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.serial_board import BoardLost, SerialBoard
from adcs_sim.runtimes.stm32 import image, installation
from adcs_sim.runtimes.stm32.chip import Chip, Halted
from adcs_sim.runtimes.stm32.console import Console
from adcs_sim.wires import Finished

_WEIGH_HEAP = "import gc, micropython; gc.collect(); micropython.mem_info()"
_HEAP_REPORT = re.compile(rb"total: (\d+), used: \d+, free: (\d+).*max free sz: (\d+)", re.DOTALL)
_HEAP_BLOCK_BYTES = 16


class _Transport(SerialTransport):
    serial: Any

    def __init__(self, console: Console) -> None:
        super().__init__("loop://")  # pyserial's port in memory, which is then replaced
        self.serial.close()
        self.serial = console


@contextmanager
def connect(path: Path) -> Iterator[SerialBoard]:
    """The image at its prompt, with a newly formatted flash."""
    board = SerialBoard(str(path))
    try:
        console = Console(Chip(image.read(path)))
        console.interrupt()
        board.transport = _Transport(console)
        board.restart_interpreter()
        yield board
    except Halted as error:
        raise InputError(f"{path}: on the emulated STM32F4, this image {error}") from None
    except BoardLost as error:
        raise InputError(str(error).removesuffix(hil.CHECK_CABLE)) from None
    except TransportExecError as error:
        raise InputError(f"{path}: the image reports: {error.error_output.strip().splitlines()[-1]}") from None
    except (TransportError, OSError, struct.error) as error:
        raise InputError(f"{path}: the image does not answer as MicroPython should: {error}") from None


@contextmanager
def flying(path: Path, boot: Boot, measured: dict[str, Any]) -> Iterator[Callable[[Boot], None]]:
    """The function that flies one boot. When the scenario is over, the state of the heap goes into `measured`."""
    if sources.board_port(boot.board) != "stm32":
        raise InputError(f"board {boot.board!r}: expected one with an STM32; add --board pybv11, for example")
    with connect(path) as board:
        installation.install(board, boot)
        try:
            yield hil.Rig(board, boot, {}, real_time=False).boot  # The emulator's cycle times mean nothing.
        except Finished:
            measured["board_heap_bytes"] = _heap(board)


def _heap(board: SerialBoard) -> dict[str, int]:
    """After a collection. `adcs.boot` still holds the flight's objects."""
    total, free, blocks = map(int, _HEAP_REPORT.findall(board.transport.exec(_WEIGH_HEAP))[0])
    return {"total": total, "free": free, "largest_free": blocks * _HEAP_BLOCK_BYTES}
