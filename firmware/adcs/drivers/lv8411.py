"""ON Semiconductor LV8411 H-bridge: two direction inputs a coil, and one PWM line that sets the voltage of all."""

from adcs import Callable, Pin
from adcs.params import Parameters


class LV8411:
    kinds = ("coil",)

    def __init__(self, pins: list[Pin], set_duty_percent: "Callable[[int], object]") -> None:
        """`pins` are IN1 and IN2 of the X coil, then of Y and Z. Call `configure` next."""
        self._in1 = [pins[i].value for i in (0, 2, 4)]
        self._in2 = [pins[i].value for i in (1, 3, 5)]
        self._set_duty_percent = set_duty_percent

    def configure(self, params: Parameters) -> None:
        """Takes the truth table and the voltage from the parameters, and leaves the coils off."""
        self._states = params.coil_bridge_states
        self.off()
        self._set_duty_percent(params.coil_voltage_percent)

    def set(self, axis: int, direction: int) -> None:
        """direction is 1, 0 or -1. Allocates nothing, so a timer callback may call it."""
        state = self._states[direction]  # (off, forward, reverse): -1 is the last.
        self._in1[axis](state & 1)
        self._in2[axis](state >> 1)

    def off(self) -> None:
        for axis in range(3):
            self.set(axis, 0)
