"""The host's end of the bridge, which serves the wires to firmware in another process or on a real board."""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable
from typing import Any

from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.guest import UART_PIECE_BYTES
from adcs_sim.runtimes.sources import board_port
from adcs_sim.wires import BusHeld, Id, Nak, Reset

MARK = b"\x1e"  # starts a request; see guest/remote.py


def _software_reset() -> None:
    raise Reset("software")


class Bridge:
    """Serves one boot. `Finished` and `Reset` pass through to the caller, who then stops the far end."""

    def __init__(self, boot: Boot) -> None:
        self._wires = wires = boot.wires
        self._unread: dict[Id, bytes] = {}
        flash = boot.flash
        self.handlers: dict[str, Callable[..., Any]] = {
            "nothing": lambda: None,
            "boot": lambda: (board_port(boot.board), boot.reset_cause, boot.uptime_ms),
            "cycle": lambda busy_us: None,
            "reset": _software_reset,
            "spi_transfer": lambda bus, data: wires.spi_transfer(bus, b64decode(data)),
            "i2c_write": lambda bus, address, data, stop: wires.i2c_write(bus, address, b64decode(data), stop),
            "uart_write": lambda bus, data: wires.uart_write(bus, b64decode(data)),
            "uart_read": self._uart_piece,
            "flash_get": flash.get,
            "flash_names": lambda: list(flash),
            "flash_set": lambda name, data: flash.update({name: b64decode(data)}),
            "flash_delete": flash.__delitem__,
        }
        plain = "sleep_us pin_write pin_read pwm_write adc_read i2c_read watchdog_arm watchdog_feed flash_written"
        self.handlers |= {name: getattr(wires, name) for name in (*plain.split(), "backup_read", "backup_write")}

    def _uart_piece(self, bus: Id) -> bytes:
        data = self._unread.get(bus) or self._wires.uart_read(bus)
        self._unread[bus] = data[UART_PIECE_BYTES:]
        return data[:UART_PIECE_BYTES]

    def answer(self, calls: list[list[Any]]) -> bytes:
        failure, value = "", None
        try:
            for name, *args in calls:
                value = self.handlers[name](*args)
        except (Nak, BusHeld) as error:
            failure = type(error).__name__
        if isinstance(value, bytes | bytearray):
            value = b64encode(value).decode()
        return json.dumps((self._wires.now_us, failure, value)).encode() + b"\n"
