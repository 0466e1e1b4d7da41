"""An H-bridge with two inputs."""

from adcs_sim.parts.base import Site
from adcs_sim.parts.coils import Coil


class Bridge(Coil):
    duty = 1.0

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._directions = {self.spec.bridge_states[1]: 1, self.spec.bridge_states[2]: -1}
        self._inputs = 0

    def set_input(self, number: int, level: int) -> None:
        """IN1 is number 0."""
        inputs = self._inputs | 1 << number if level else self._inputs & ~(1 << number)
        if inputs != self._inputs:
            self._inputs = inputs
            self.fault_changed()

    def fault_changed(self) -> None:
        self.drive(self._directions.get(self._inputs, 0), self.duty)
