"""An analogue multiplexer, such as a CD74HC4067, whose select lines give the channel's number in binary."""

from time import sleep_us

from micropython import const

from adcs import Callable, Pin

_SETTLE_US = const(100)  # ten time constants of a 1 kohm load and 10 nF at the ADC's pin


class AnalogueMux:
    def __init__(self, convert: "Callable[[], int]", lines: list[Pin]) -> None:
        self._convert, self._lines = convert, lines
        self._channel = -1

    def reader(self, channel: int) -> "Callable[[], int]":
        """A function that converts that channel."""
        self._channel = -1  # Opening the lines again has set them low.
        return lambda: self._read(channel)

    def _read(self, channel: int) -> int:
        if channel != self._channel:
            for bit, line in enumerate(self._lines):
                line(channel >> bit & 1)
            self._channel = channel
            sleep_us(_SETTLE_US)
        return self._convert()
