"""One coil on an H-bridge with two inputs and no PWM line, such as half a DRV8833. It gets the full supply voltage."""

from adcs import Pin
from adcs.params import Parameters


class Bridge:
    kinds = ("coil",)

    def __init__(self, pins: list[Pin]) -> None:
        self._in1, self._in2 = pins

    def configure(self, params: Parameters) -> None:
        self._states = params.coil_bridge_states

    def start(self) -> None:
        self.set(0)

    def set(self, direction: int) -> None:
        """direction is 1, 0 or -1. Allocates nothing, so a timer callback may call it."""
        state = self._states[direction]  # (off, forward, reverse): -1 is the last.
        self._in1(state & 1)
        self._in2(state >> 1)
