"""A coil: drive in, dipole out. A subclass is the chip that drives it, and calls `drive`."""

import math

from adcs.devices import COILS
from adcs_sim.parts.base import Part, Site


class Coil(Part):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        spec, axis = self.spec, COILS.index(site.device)
        first_share = spec.first_share_percent[axis] / 100 if site.of > 1 else 1.0
        nominal_A_m2 = spec.fitted * spec.dipole_A_m2[axis] * (1 - first_share if site.number else first_share)
        self._full_A_m2 = nominal_A_m2 * self.rng.normal(1.0, spec.dipole_error_percent / 100)
        self._device, self.sign = site.device, site.wiring.get("sign", 1)
        self.direction = 0  # What the chip is doing, along the body's axis.
        self.dipole_A_m2 = 0.0
        self._time_constant_us = spec.time_constant_ms * 1000
        self._voltage = 0.0
        self._last_drive = 1.0
        self._lag_A_m2 = 0.0  # How far the field trailed the dipole at the last change.
        self._changed_us = self._on_us = self._counted_us = 0

    def drive(self, direction: int, voltage: float = 1.0) -> None:
        """From now on. direction is 1, 0 or -1, and the voltage a share of the full one."""
        direction *= self.sign * self.powered
        if direction != self.direction:
            self._count_on_time()
            self.direction = direction
            self.world.coil_switched(self._device, direction)
        self._voltage = voltage
        self._set_dipole()

    def fault_changed(self) -> None:
        self.drive(self.direction * self.sign, self._voltage)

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

    def _set_dipole(self) -> None:
        drive = self.direction * self._voltage
        if self.stuck:
            drive = self._last_drive
        elif drive:
            self._last_drive = drive
        dipole_A_m2 = 0.0 if self.dead or not self.powered else drive * self.gain * self._full_A_m2
        if dipole_A_m2 != self.dipole_A_m2:
            self._lag_A_m2 = self.magnetised_A_m2() - dipole_A_m2
            self._changed_us = self.world.now_us
            self.dipole_A_m2 = dipole_A_m2
            self.world.coil_changed()
