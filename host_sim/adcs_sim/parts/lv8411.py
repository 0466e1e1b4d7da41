"""One channel of an LV8411, with the logic that gates its inputs by a PWM line."""

from adcs_sim.parts.bridge import Bridge


class LV8411(Bridge):
    duty = 0.0

    def set_duty(self, duty: float) -> None:
        self.duty = duty
        self.fault_changed()
