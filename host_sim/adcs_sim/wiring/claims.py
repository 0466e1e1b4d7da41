"""Checks that wiring could work: every pin exists and serves its bus, and no pin or address has two uses."""

from collections.abc import Mapping
from typing import Any

from adcs_sim.wiring.pinouts import SIGNALS, Pinout


class Claims:
    """Each method raises ValueError, naming both users of whatever is claimed twice. One `use` may claim it again."""

    def __init__(self, pinout: Pinout) -> None:
        self._pinout = pinout
        self._uses: dict[str, str] = {}
        self._addresses: list[tuple[Any, Any, int, str]] = []  # bus, channel, address, use

    def part(self, who: str, wiring: Mapping[str, Any]) -> None:
        for kind in SIGNALS.keys() & wiring.keys():
            self.bus(who, kind, wiring[kind])
        for role in ("select", "ready", "power"):
            if role in wiring:
                self.pin(wiring[role], f"{role} of {who}")
        if "pins" in wiring:
            for name, pin in zip(
                ("IN1", "IN2"), _cells(wiring["pins"], 2, f"pins of {who}", "(IN1, IN2)"), strict=True
            ):
                self.pin(pin, f"{name} of {who}")
        if "pwm" in wiring:
            self.pin(wiring["pwm"], "the coils' pwm")
        if "adc" in wiring:
            self._adc(who, wiring)
        if "i2c" in wiring:
            self._on_i2c(who, wiring)
        if "supply" in wiring:
            self._supply(who, wiring["supply"])
        if wiring.get("sign", 1) not in (1, -1):
            raise ValueError(f"sign of {who} is {wiring['sign']!r}; expected 1 or -1")

    def pin(self, pin: Any, use: str) -> None:
        if pin is None:
            raise ValueError(f"{use} has no pin")
        if not self._pinout.has_pin(pin):
            raise ValueError(f"{use} is on pin {pin!r}, which PINOUT = {self._pinout.name!r} does not have")
        self._claim(f"pin {pin!r}", use)

    def bus(self, who: str, kind: str, bus: Any) -> None:
        signals = SIGNALS[kind]
        number, *pins = _cells(bus, 1 + len(signals), f"{kind} of {who}", f"(bus, {', '.join(signals)})")
        name = f"{kind.upper()} {number!r}"
        if not self._pinout.has_bus(kind, number):
            raise ValueError(f"{who} is on {name}, which PINOUT = {self._pinout.name!r} does not have")
        self._claim(name, who if kind == "uart" else f"pins {tuple(pins)}")
        for signal, pin in zip(signals, pins, strict=True):
            self.pin(pin, f"{signal} of {name}")
            if not self._pinout.serves(kind, number, signal, pin):
                raise ValueError(f"pin {pin!r} cannot be {signal} of {name}, for {who}")

    def _adc(self, who: str, wiring: Mapping[str, Any]) -> None:
        pin, lines = wiring["adc"], wiring.get("lines")
        self.pin(pin, f"adc of {who}" if lines is None else "an analogue multiplexer's output")
        if not self._pinout.has_adc(pin):
            raise ValueError(f"pin {pin!r} has no ADC, for {who}")
        if lines is not None:
            for bit, line in enumerate(lines):
                self.pin(line, f"an analogue multiplexer's line {bit}")
            self._claim(f"channel {_channel(who, wiring, 2 ** len(lines))} on pin {pin!r}", who)

    def _on_i2c(self, who: str, wiring: Mapping[str, Any]) -> None:
        number, channel = wiring["i2c"][0], None
        if "mux" in wiring:
            address, reset = _cells(wiring["mux"], 2, f"mux of {who}", "(address, reset pin or None)")
            if address not in range(0x70, 0x78):
                raise ValueError(f"mux of {who} is at {address!r}; expected 0x70 to 0x77")
            self._address(number, None, address, "a multiplexer")
            if reset is not None:
                self.pin(reset, "a multiplexer's reset")
            channel = address, _channel(who, wiring, 8)
        if "camera" in wiring:  # Two cameras share their unit's address.
            self._claim(f"camera {wiring['camera']!r} at address {wiring['address']:#04x}", who)
            who = "a camera unit"
        self._address(number, channel, wiring["address"], who)

    def _supply(self, who: str, switch: Any) -> None:
        if not isinstance(switch, tuple):
            self.pin(switch, "a supply switch")
            return
        expander, pin = _cells(switch, 2, f"supply of {who}", "a pin, or ((bus, address, reset pin), expander's pin)")
        bus, address, reset = _cells(expander, 3, f"the expander of {who}", "(bus, address, reset pin or None)")
        if pin not in range(8, 16):
            raise ValueError(f"supply of {who} is expander pin {pin!r}; expected 8 to 15, since port A is left alone")
        self.bus(who, "i2c", bus)
        self._address(bus[0], None, address, "a port expander")
        if reset is not None:
            self.pin(reset, "a port expander's reset")

    def _address(self, bus: Any, channel: Any, address: Any, use: str) -> None:
        """A part on the bus itself clashes with one on any of its channels."""
        if type(address) is not int or not 0 < address < 0x80:
            raise ValueError(f"address of {use} is {address!r}; expected a 7-bit address")
        for on_bus, on_channel, at, other in self._addresses:
            if (
                (on_bus, at) == (bus, address)
                and other != use
                and (channel == on_channel or not (channel and on_channel))
            ):
                raise ValueError(f"{other} and {use} are both at address {address:#04x} on I2C {bus}")
        self._addresses.append((bus, channel, address, use))

    def _claim(self, what: str, use: str) -> None:
        if self._uses.setdefault(what, use) != use:
            raise ValueError(f"{what} is used twice: for {self._uses[what]}, and for {use}")


def _cells(value: Any, count: int, name: str, form: str) -> Any:
    if not isinstance(value, tuple | list) or len(value) != count:
        raise ValueError(f"{name} is {value!r}; expected {form}")
    return value


def _channel(who: str, wiring: Mapping[str, Any], count: int) -> int:
    if wiring.get("channel") not in range(count):
        raise ValueError(f"channel of {who} is {wiring.get('channel')!r}; expected 0 to {count - 1}")
    return wiring["channel"]
