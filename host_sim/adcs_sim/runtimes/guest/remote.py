"""The far end of the bridge: wires and flash whose calls travel to the host, as one line of JSON each way.

A call that returns nothing waits in a queue for the next that does. That includes sleeps: if the host meets a reset
part-way through a queue, it drops the rest, and the firmware has seen nothing that it should not have.
"""

import builtins
import json
import sys
from binascii import a2b_base64, b2a_base64
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adcs_sim.wires import Id

_LONGEST_QUEUE = 12  # Its JSON needs a gap in the heap, and an STM32 has only small ones.


class Nak(Exception):
    pass


class BusHeld(Exception):
    pass


class Reset(BaseException):
    pass


class Detached(BaseException):
    """The host has gone, or has ended this boot. Nothing may wait for it again, not even the firmware's clean-up."""


def _text(data: bytes) -> str:
    return b2a_base64(data).decode()


def over_console(request: str) -> str:
    """An exchange over the REPL's serial line. The mark tells it from what the firmware prints."""
    print("\x1e", request, sep="")
    return sys.stdin.readline()


class RemoteWires:
    def __init__(self, exchange: "Callable[[str], str]") -> None:
        self._exchange = exchange
        self._queue: list = []
        self._detached = False
        self.now_us = 0
        self.waited_us = 0  # real time spent on the bridge since somebody last set this to zero

    def tell(self, *call: object) -> None:
        self._queue.append(call)
        if len(self._queue) >= _LONGEST_QUEUE:
            self.ask("nothing")

    def ask(self, *call: object) -> "Any":
        if self._detached:
            raise Detached
        began_us = ticks_us()
        queue, self._queue = self._queue, []
        queue.append(call)
        try:
            self.now_us, failure, value = json.loads(self._exchange(json.dumps(queue)))
        except (KeyboardInterrupt, ValueError):  # Ctrl-C, or an empty answer
            self._detached = True
            raise Detached
        self.waited_us += ticks_diff(ticks_us(), began_us)
        if failure:
            raise Nak() if failure == "Nak" else BusHeld()
        return value

    def sleep_us(self, duration_us: int) -> None:
        self.now_us += duration_us
        self.tell("sleep_us", duration_us)

    def pin_write(self, pin: "Id", level: int) -> None:
        self.tell("pin_write", pin, level)

    def pin_read(self, pin: "Id") -> int:
        return self.ask("pin_read", pin)

    def pwm_write(self, pin: "Id", duty: float) -> None:
        self.tell("pwm_write", pin, duty)

    def adc_read(self, pin: "Id") -> int:
        return self.ask("adc_read", pin)

    def spi_transfer(self, bus: "Id", data: bytes) -> bytes:
        return a2b_base64(self.ask("spi_transfer", bus, _text(data)))

    def i2c_write(self, bus: "Id", address: int, data: bytes, stop: bool = True) -> None:
        self.ask("i2c_write", bus, address, _text(data), stop)

    def i2c_read(self, bus: "Id", address: int, count: int) -> bytes:
        return a2b_base64(self.ask("i2c_read", bus, address, count))

    def uart_write(self, bus: "Id", data: bytes) -> None:
        self.tell("uart_write", bus, _text(data))

    def uart_read(self, bus: "Id") -> bytes:
        return a2b_base64(self.ask("uart_read", bus))

    def watchdog_arm(self, timeout_ms: int) -> None:
        self.tell("watchdog_arm", timeout_ms)

    def watchdog_feed(self) -> None:
        self.tell("watchdog_feed")

    def flash_written(self) -> None:
        self.ask("flash_written")  # It may take time.

    def backup_read(self) -> int:
        return self.ask("backup_read")

    def backup_write(self, value: int) -> None:
        self.tell("backup_write", value)


class RemoteFlash:
    """The scenario's files stay on the host, so a real board's own are neither read nor overwritten."""

    def __init__(self, wires: RemoteWires) -> None:
        self._wires = wires

    def get(self, name: str, default: "bytes | None" = None) -> "bytes | None":
        content = self._wires.ask("flash_get", name)
        return default if content is None else a2b_base64(content)

    def keys(self) -> "list[str]":
        return self._wires.ask("flash_names")

    def __setitem__(self, name: str, content: bytes) -> None:
        self._wires.tell("flash_set", name, _text(content))

    def __delitem__(self, name: str) -> None:
        self._wires.tell("flash_delete", name)


def attach(exchange: "Callable[[str], str]") -> RemoteWires:
    """From here on, `machine`, `pyb`, `stm`, `time`, `os` and `open` are the virtual board's."""
    wires = RemoteWires(exchange)
    name = __name__.split(".")[0]
    package: Any = sys.modules[name]
    package.port, package.reset_cause, package.uptime_ms = wires.ask("boot")
    package.wires, package.flash = wires, RemoteFlash(wires)
    package.Nak, package.BusHeld, package.Reset = Nak, BusHeld, Reset
    sys.modules["stm"] = package  # It has no registers, and hides a real stm32's where an rp2 is imitated.
    for real, virtual in (("time", "clock"), ("machine", "machine"), ("os", "files"), ("pyb", "pyb"), ("stm", "stm")):
        if real not in ("pyb", "stm") or package.port == "stm32":
            __import__(name + "." + virtual)
            sys.modules[real] = getattr(package, virtual)
    builtins.open = package.files.open
    return wires
