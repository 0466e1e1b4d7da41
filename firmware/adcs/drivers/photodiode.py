"""A photodiode across a load resistor, on an ADC. The resistor is chosen so that full Sun is 3/4 of the range."""

from micropython import const

from adcs import Callable

_CONVERSIONS = const(4)  # averaged, since the ADC's noise is about three of its 4096 steps
_SUN_COUNTS = const(49152)
_CLIPPED_COUNTS = const(65000)


class Photodiode:
    kinds, exponent = ("light",), 1.0

    def __init__(self, convert: "Callable[[], int]") -> None:
        self._convert = convert

    def start(self) -> None:
        """Nothing to do, here or in `stop`."""

    stop = start

    def read(self) -> float | None:
        """The light as a share of full Sun, or None if it is clipped. An open circuit reads as dark."""
        total = 0
        for _ in range(_CONVERSIONS):
            total += self._convert()
        return None if total > _CONVERSIONS * _CLIPPED_COUNTS else total / (_CONVERSIONS * _SUN_COUNTS)
