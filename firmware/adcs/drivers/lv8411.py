"""One coil on an ON Semiconductor LV8411, behind logic that gates its inputs with a PWM line to set the voltage."""

from adcs import Callable, Pin
from adcs.drivers.bridge import Bridge
from adcs.params import Parameters


class LV8411(Bridge):
    def __init__(self, pins: list[Pin], set_duty_percent: "Callable[[int], object]") -> None:
        super().__init__(pins)
        self._set_duty_percent = set_duty_percent

    def configure(self, params: Parameters) -> None:
        super().configure(params)
        self._set_duty_percent(params.coil_voltage_percent)
