"""Which pins a processor has, and which of them serve each bus. The facts are those of MicroPython's ports."""

import re
from typing import Any

SIGNALS = {"uart": ("TX", "RX"), "spi": ("SCK", "MOSI", "MISO"), "i2c": ("SCL", "SDA")}


class RP2:
    def __init__(self, name: str) -> None:
        self.name = name
        self._pins, self._adc = (range(48), range(40, 48)) if name == "rp2350b" else (range(30), range(26, 30))

    def has_pin(self, pin: Any) -> bool:
        """MicroPython also takes a name, such as "GP5" or "LED"."""
        return pin in self._pins if type(pin) is int else isinstance(pin, str) and pin.isidentifier()

    def has_adc(self, pin: Any) -> bool:
        return pin in self._adc

    def has_bus(self, kind: str, number: Any) -> bool:
        return number in (0, 1)

    def serves(self, kind: str, number: int, signal: str, pin: Any) -> bool:
        if isinstance(pin, str):
            return True
        if kind == "i2c":
            return pin & 3 == 2 * number + (signal == "SCL")
        if kind == "spi":
            return pin >> 3 & 1 == number and pin & 3 == {"MISO": 0, "SCK": 2, "MOSI": 3}[signal]
        # An RP2350 also offers TX and RX on the pins of CTS and RTS.
        return pin + 4 >> 3 & 1 == number and pin & (3 if self.name == "rp2040" else 1) == (signal == "RX")


class STM32:
    def __init__(self, name: str, pins: str, adc: str, **buses: dict[int, str]) -> None:
        """`pins` and `adc` are patterns. With no `buses`, any pins pass for a bus's own."""
        self.name, self._pins, self._adc, self._buses = name, pins, adc, buses

    def has_pin(self, pin: Any) -> bool:
        return isinstance(pin, str) and bool(re.fullmatch(self._pins, pin))

    def has_adc(self, pin: Any) -> bool:
        return bool(re.fullmatch(self._adc, pin))

    def has_bus(self, kind: str, number: Any) -> bool:
        return number in self._buses[kind] if self._buses else bool(number)

    def serves(self, kind: str, number: int, signal: str, pin: Any) -> bool:
        return not self._buses or pin == self._buses[kind][number].split()[SIGNALS[kind].index(signal)]


Pinout = RP2 | STM32

# By port and PINOUT. A board file that names none gets its port's first.
PINOUTS: dict[str, dict[str, Pinout]] = {
    "rp2": {name: RP2(name) for name in ("rp2040", "rp2350a", "rp2350b")},
    "stm32": {
        "stm32": STM32("stm32", r"\w+", r"\w+"),
        "pybv11": STM32(
            "pybv11",
            r"[XY]([1-9]|1[0-2])|X(1[7-9]|2[0-2])|P[2-5]|[A-C](\d|1[0-5])",
            r"X([1-8]|1[129]|2[0-2])|Y1[12]|A[0-7]|B[01]|C[0-5]",
            uart={1: "X9 X10", 2: "X3 X4", 3: "Y9 Y10", 4: "X1 X2", 6: "Y1 Y2"},
            spi={1: "X6 X8 X7", 2: "Y6 Y8 Y7"},
            i2c={1: "X9 X10", 2: "Y9 Y10"},
        ),
        # Of the WBUS, only the pins that serve nothing else on the board, and are no second name of an X or Y pin.
        "pybd_sf6": STM32(
            "pybd_sf6",
            r"[XY]([1-9]|1[0-2])|W(16|18|20|22B?|24|25|27|29|33|34|61|65|71|73|74)",
            r"X([1-8]|1[12])|Y([78]|1[12])|W24",
            uart={1: "Y1 Y2", 2: "X3 X4", 3: "Y9 Y10", 4: "X1 X2", 7: "W16 W22B"},  # 6: Bluetooth
            spi={1: "X6 X8 X7", 2: "Y6 Y8 Y7"},
            i2c={1: "X9 X10", 2: "Y9 Y10"},
        ),
        "nucleo_f439zi": STM32(
            "nucleo_f439zi",
            r"[A-G](\d|1[0-5])",
            r"A[0-7]|B[01]|C[0-5]|F([3-9]|10)",
            uart={
                1: "B6 B7",
                2: "D5 D6",
                4: "C10 C11",
                5: "C12 D2",
                6: "G14 G9",
                7: "E8 E7",
                8: "E1 E0",
            },  # 3: the REPL
            spi={1: "A5 A7 A6", 3: "B3 B5 B4"},
            i2c={1: "B8 B9", 2: "F1 F0"},
        ),
    },
}
