"""Hardware in the loop: a real board runs its deployed firmware, with the virtual board in place of its `machine`."""

import json
import time
from pathlib import Path
from typing import Any

from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.bridge import MARK, Bridge
from adcs_sim.runtimes.frozen import digest
from adcs_sim.runtimes.serial_board import LONGEST_SILENCE_S, BoardLost, SerialBoard
from adcs_sim.wires import Finished, Reset

CHECK_CABLE = "; check the cable"
_GUEST, _BOARD = "adcs_hil", "adcs_hil_board"

# The real pins are never driven during a run, so this holds even if the cable is pulled.
_ACTUATORS_OFF = """
try:
    from machine import Pin
    import board, adcs.devices.hardware, adcs.params
except ImportError:
    pass  # a port with no pins
else:
    parameters = adcs.params.Parameters()
    parameters.load()
    hardware = adcs.devices.hardware.Hardware(board, parameters)
    for name in adcs.devices.WHEELS:
        try:
            hardware.open(name).stop()
        except OSError:
            pass
"""
_START = f"""
import sys
try:
    from pyb import USB_VCP
    USB_VCP().init(flow=USB_VCP.RTS)  # Otherwise an STM32 drops what does not fit its 1 kB buffer.
except ImportError:
    pass
from {_GUEST} import remote, supervisor
try:
    import {_BOARD} as board
    sys.modules["board"] = board
except ImportError:
    pass  # the board's own file is the scenario's
supervisor.Supervisor(remote.attach(remote.over_console)).fly()
"""


def prepare(board: SerialBoard, boot: Boot) -> None:
    """Stops a real board's actuators, and puts the virtual board on its flash."""
    if not board.has_main() or not board.can_import("adcs.core"):
        raise InputError(f"{board.port}: has no firmware, or an older one; run `adcs deploy` first")
    board.run(_ACTUATORS_OFF)
    board.feed_external_watchdog(board.evaluate("getattr(sys.modules.get('board'), 'EXTERNAL_WATCHDOG', [None])[0]"))
    # The virtual pins are those of the scenario's board, whichever board the processor sits on.
    port = sources.board_port(boot.board)
    board.copy(guest_files(board, port) | compiler.compile_modules({_BOARD: sources.board_file(boot.board)}, port))


def guest_modules() -> dict[str, Path]:
    """The virtual board, by the names that its modules have on a real one."""
    return sources.package(_GUEST, sources.GUEST)


def guest_files(board: SerialBoard, port: str) -> dict[str, bytes]:
    """The virtual board for the flash, unless it is frozen into the image, where it takes half as much heap."""
    modules, image = guest_modules(), board.frozen_firmware()
    frozen = image and all(image.digests.get(name) == digest(path) for name, path in modules.items())
    if frozen and not board.transport.fs_isdir(_GUEST):  # A folder hides the frozen one, so it is kept up to date.
        return {}
    return compiler.compile_modules(modules, port)


class Rig:
    def __init__(self, board: SerialBoard, boot: Boot, measured: dict[str, Any], real_time: bool) -> None:
        """`measured` is kept up to date with the board's cycle times and, in real time, how far it fell behind."""
        self._board = board
        self._wires = boot.wires
        self._real_time = real_time
        self._began_s: float | None = None
        self._cycles = 0
        self._measured = measured

    def boot(self, boot: Boot) -> None:
        bridge = Bridge(boot)
        bridge.handlers["cycle"] = self._count_cycle
        self._board.restart_interpreter()
        self._board.transport.exec_raw_no_follow(_START)
        serial = self._board.transport.serial
        unread, heard_s = b"", time.monotonic()
        while time.monotonic() - heard_s < LONGEST_SILENCE_S:
            *lines, unread = (unread + serial.read(max(serial.in_waiting, 1))).split(b"\n")
            for line in lines:
                printed, marked, request = line.partition(MARK)
                if b"\x04" in printed:  # the raw REPL's sign that our code has ended
                    serial.timeout = 0.5
                    report = b"\n".join(lines[lines.index(line) :] + [unread + serial.read(4096)])
                    raise BoardLost(f"{self._board.port}: the firmware stopped: {_text(report)}")
                if printed.strip():
                    print(_text(printed))
                if marked:
                    serial.write(self._answer(bridge, request))
                    heard_s = time.monotonic()
        raise BoardLost(f"{self._board.port}: lost the board, silent for {LONGEST_SILENCE_S} s{CHECK_CABLE}")

    def _answer(self, bridge: Bridge, request: bytes) -> bytes:
        try:
            calls = json.loads(request)
        except ValueError:
            raise BoardLost(f"{self._board.port}: lost the board: its line is garbled{CHECK_CABLE}") from None
        try:
            return bridge.answer(calls)
        except (Finished, Reset):
            # An empty answer ends the board's code in order. Ctrl-C could land in the firmware's own clean-up.
            self._board.transport.serial.write(b"\n")
            self._board.transport.follow(LONGEST_SILENCE_S)
            raise

    def _count_cycle(self, busy_us: int) -> None:
        times = self._measured.setdefault("board_cycle_us", {"mean": 0.0, "worst": 0})
        self._cycles += 1
        times["mean"] += (busy_us - times["mean"]) / self._cycles
        times["worst"] = max(times["worst"], busy_us)
        if self._real_time:
            flown_s = self._wires.now_us / 1e6
            self._began_s = self._began_s or time.monotonic() - flown_s
            early_s = self._began_s + flown_s - time.monotonic()
            self._measured["worst_lag_s"] = max(self._measured.get("worst_lag_s", 0.0), -early_s)
            time.sleep(max(early_s, 0.0))


def _text(output: bytes) -> str:
    return output.decode(errors="replace").replace("\r", "").replace("\x04", "").strip("\n>")
