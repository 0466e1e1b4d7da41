"""Boards at the end of a pseudo-terminal, which stands for the USB cable."""

import os
import pty
import select
import subprocess
import sys
import termios
import threading
import time
import tty
from pathlib import Path

import pandas as pd
import pytest

from adcs_sim import scenario, simulation
from adcs_sim.runtimes import compiler
from adcs_sim.wires import Unwired


class Cable:
    """Runs `self.serve()` in a thread until the test ends. The cable comes out after `pull_after` more bytes."""

    own_supply = False  # whether the board runs on without the cable

    def __init__(self):
        self.pull_after = None
        self._running = True
        self.plug_in()
        self._thread = threading.Thread(target=self._loop)
        self._thread.start()

    def plug_in(self):
        self.pull_after = None
        end, self._port_end = pty.openpty()
        tty.setraw(self._port_end)
        os.set_blocking(end, False)
        self.port = os.ttyname(self._port_end)
        self.end = end

    def pull(self):
        if self.end is not None:
            os.close(self.end)
            os.close(self._port_end)
            self.end = None

    def receive(self):
        if self.end is None or not select.select([self.end], [], [], 0)[0]:
            return b""
        data = os.read(self.end, 4096)
        if self.pull_after is not None:
            self.pull_after -= len(data)
            if self.pull_after < 0:
                self.pull()
                if not self.own_supply:
                    self.lose_power()
                return b""
        return data

    def send(self, data):
        while data and self.end is not None and select.select([], [self.end], [], 1)[1]:
            data = data[os.write(self.end, data) :]

    def _loop(self):
        while self._running:
            self.serve()

    def close(self):
        self._running = False
        self._thread.join()
        self.pull()


class UnixBoard(Cable):
    """MicroPython's Unix port, which has no ulab, with a folder for its flash. It exits where a board would reset."""

    BOOT = """
import os, sys
class machine:
    reset = lambda: os.system("kill -9 $PPID")
sys.modules["machine"] = machine
"""

    def __init__(self, folder):
        self.flash = folder / "flash"
        self.flash.mkdir()
        self._boot()
        super().__init__()

    def _boot(self):
        self._console, terminal = pty.openpty()
        tty.setraw(terminal)
        settings = termios.tcgetattr(terminal)
        settings[3] |= termios.ISIG | termios.NOFLSH
        termios.tcsetattr(terminal, termios.TCSANOW, settings)
        command = ["setsid", "--ctty", Path(sys.executable).with_name("micropython"), "-i", "-c", self.BOOT]
        self._process = subprocess.Popen(command, cwd=self.flash, stdin=terminal, stdout=terminal, stderr=terminal)
        os.close(terminal)
        self._skip_to(b">>> ")

    def _skip_to(self, prompt):
        seen = b""
        while not seen.endswith(prompt):
            seen += os.read(self._console, 1)

    def _power_off(self):
        self._process.kill()
        self._process.wait()
        os.close(self._console)

    def lose_power(self):
        self._power_off()
        self._boot()

    def serve(self):
        select.select([self._console] + ([] if self.end is None else [self.end]), [], [], 0.05)
        try:
            if select.select([self._console], [], [], 0)[0]:
                self.send(os.read(self._console, 4096))
            elif data := self.receive():
                # This port's raw REPL takes no Ctrl-C while code runs, but a line end frees code that waits for one.
                os.write(self._console, data.replace(b"\r\x03", b"\n\x03"))
        except OSError:
            soft = self._process.wait() == 0
            self.lose_power()
            if soft:
                self.send(b"MPY: soft reboot\r\n")
                os.write(self._console, b"\x01")

    def close(self):
        super().close()
        self._power_off()


class WatchedPins(Unwired):
    def __init__(self):
        self.raised = set()

    def pin_write(self, pin, level):
        if level:
            self.raised.add(pin)


class EmulatedBoard(Cable):
    """An RP2040 with nothing on its pins, running no faster than real time."""

    COIL_PINS = set(range(8, 14))

    def __init__(self, image, files):
        self._image = image
        self.resets = []
        self.wires = WatchedPins()
        self._boot(files, "power")
        super().__init__()

    def _boot(self, files, cause):
        from adcs_sim.runtimes.rp2040.chip import Chip
        from adcs_sim.runtimes.rp2040.wiring import Wiring

        self.chip = Chip(self._image, files, cause)
        Wiring(self.chip, self.wires)

    def wait_for_watchdog(self):
        while not self.chip.mcu.watchdog.timer.enable:
            assert self.chip.clock.micros < 10e6
            time.sleep(0.1)

    def serve(self):
        began_s = time.monotonic()
        self.chip.type(self.receive())
        self.chip.run(0.002)
        self.send(bytes(self.chip.printed))
        self.chip.printed.clear()
        time.sleep(max(0.0, began_s + 0.002 - time.monotonic()))
        if self.chip.reset_cause:
            self.resets.append(self.chip.reset_cause)
            self._boot(self.chip.files(), self.chip.reset_cause)


@pytest.fixture(scope="session")
def firmware():
    return compiler.compile_firmware("rpi_pico", {"adcs.drivers.mcp23017": None})


@pytest.fixture
def unix_board(tmp_path):
    if not sys.platform.startswith("linux"):
        pytest.skip("needs Linux's pseudo-terminals and setsid")
    board = UnixBoard(tmp_path)
    yield board
    board.close()


@pytest.fixture
def rp2040_image():
    image = os.environ.get("ADCS_RP2040_IMAGE")
    if not image:
        pytest.skip("set ADCS_RP2040_IMAGE to a Pico's MicroPython UF2 with ulab")
    return image


@pytest.fixture
def emulated_board(rp2040_image):
    """`emulated_board(files)` powers up a board that has these files."""
    boards = []
    yield lambda files: boards.append(EmulatedBoard(rp2040_image, files)) or boards[-1]
    for board in boards:
        board.close()


@pytest.fixture
def fly(tmp_path_factory):
    """`fly(overrides, runtime)` flies `autonomous` with these changes, and returns the summary and the trace."""

    def fly(overrides, runtime="cpython", **options):
        out = tmp_path_factory.mktemp("flight")
        summary = simulation.fly(scenario.load("autonomous", overrides), out, runtime=runtime, **options)
        return summary, pd.read_csv(out / "trace.csv")

    return fly
