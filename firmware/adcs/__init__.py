"""CubeSat attitude determination and control. Everything here runs on MicroPython."""

# MicroPython has no `typing`, and a driver needs no `machine`, so annotations take these names from here.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator, Sequence  # noqa: F401
    from types import ModuleType  # noqa: F401
    from typing import Any  # noqa: F401

    from machine import I2C, SPI, UART, Pin  # noqa: F401
else:
    Any = Callable = Generator = Iterator = ModuleType = Sequence = I2C = SPI = UART = Pin = object
