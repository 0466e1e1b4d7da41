"""The host's end of the bridge, which serves the wires to firmware in another process or on a real board."""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable
from typing import Any

from adcs_sim.wires import BusHeld, Nak, Reset, Wires

MARK = b"\x1e"  # starts a request; see guest/remote.py


def _software_reset() -> None:
    raise Reset("software")


class Bridge:
    """Serves one boot. `Finished` and `Reset` pass through to the caller, who then stops the far end."""

    def __init__(self, wires: Wires, flash: dict[str, bytes], port: str, reset_cause: str, uptime_ms: int) -> None:
        self._wires = wires
        self.handlers: dict[str, Callable[..., Any]] = {
            "nothing": lambda: None,
            "boot": lambda: (port, reset_cause, uptime_ms),
            "reset": _software_reset,
            "spi_transfer": lambda bus, data: wires.spi_transfer(bus, b64decode(data)),
            "i2c_write": lambda bus, address, data, stop: wires.i2c_write(bus, address, b64decode(data), stop),
            "uart_write": lambda bus, data: wires.uart_write(bus, b64decode(data)),
            "flash_get": flash.get,
            "flash_names": lambda: list(flash),
            "flash_set": lambda name, data: flash.update({name: b64decode(data)}),
            "flash_delete": flash.__delitem__,
        }
        plain = "sleep_us pin_write pin_read pwm_write i2c_read uart_read watchdog_arm watchdog_feed flash_written"
        self.handlers |= {name: getattr(wires, name) for name in plain.split() if hasattr(wires, name)}

    def answer(self, request: bytes) -> bytes:
        failure, value = "", None
        try:
            for name, *args in json.loads(request):
                value = self.handlers[name](*args)
        except (Nak, BusHeld) as error:
            failure = type(error).__name__
        if isinstance(value, bytes | bytearray):
            value = b64encode(value).decode()
        return json.dumps((self._wires.now_us, failure, value)).encode() + b"\n"
