"""Three coils behind an LV8411 H-bridge: pin levels and PWM duty in, dipole out."""

import math
from collections.abc import Callable

import numpy as np

from adcs_sim.parts.base import Part, World
from adcs_sim.parts.specs import Coils


class Coil(Part):
    def __init__(
        self, world: World, rng: np.random.Generator, spec: Coils, axis: int, changed: Callable[[], None]
    ) -> None:
        super().__init__(world, rng)
        self.direction = 0  # What the pins ask for.
        self.dipole_A_m2 = 0.0
        self._changed = changed
        self._full_A_m2 = spec.fitted * spec.dipole_A_m2[axis] * rng.normal(1.0, spec.dipole_error_percent / 100)
        self._directions = {spec.bridge_states[1]: 1, spec.bridge_states[2]: -1}
        self._time_constant_us = spec.time_constant_ms * 1000
        self._inputs = 0
        self._duty = 0.0
        self._last_drive = 1.0
        self._lag_A_m2 = 0.0  # How far the field trailed the dipole at the last change.
        self._changed_us = 0
        self._on_us = 0
        self._counted_us = 0

    def set_input(self, bit: int, level: int) -> bool:
        """Sets IN1 (bit 1) or IN2 (bit 2). Whether the bridge's direction changed."""
        self._inputs = self._inputs | bit if level else self._inputs & ~bit
        direction = self._directions.get(self._inputs, 0)
        if direction == self.direction:
            return False
        self._count_on_time()
        self.direction = direction
        self._drive()
        return True

    def set_duty(self, duty: float) -> None:
        self._duty = duty
        self._drive()

    def fault_changed(self) -> None:
        self._drive()

    def magnetised_A_m2(self) -> float:
        """The dipole behind the field, which rises and decays. Torque ignores the lag: its two ends cancel."""
        elapsed_us = self.world.now_us - self._changed_us
        return self.dipole_A_m2 + self._lag_A_m2 * math.exp(-elapsed_us / self._time_constant_us)

    def take_on_time_s(self) -> float:
        self._count_on_time()
        on_us, self._on_us = self._on_us, 0
        return on_us / 1e6

    def _count_on_time(self) -> None:
        now_us = self.world.now_us
        self._on_us += self.direction * (now_us - self._counted_us)
        self._counted_us = now_us

    def _drive(self) -> None:
        drive = self.direction * self._duty
        if self.stuck:
            drive = self._last_drive
        elif drive:
            self._last_drive = drive
        dipole_A_m2 = 0.0 if self.dead else drive * self.gain * self._full_A_m2
        if dipole_A_m2 != self.dipole_A_m2:
            self._lag_A_m2 = self.magnetised_A_m2() - dipole_A_m2
            self._changed_us = self.world.now_us
            self.dipole_A_m2 = dipole_A_m2
            self._changed()
