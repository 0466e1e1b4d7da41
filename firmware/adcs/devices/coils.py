"""Switches the coils, one or two on each axis. Nothing here raises for a bus error, or allocates while all is well."""

from micropython import const

from adcs import Any, Callable
from adcs.params import Parameters

_UNREACHABLE_CYCLES = const(5)  # without an answer; a power cycle and a new start take two


class Coil:
    def __init__(
        self, driver: Any, sign: int, on_bus: bool, supply: "Callable[[int], object] | None", clear_bus: "Callable"
    ) -> None:
        self.driver, self.on_bus = driver, on_bus
        self._sign, self._supply, self._clear_bus = sign, supply, clear_bus
        self.running = False
        self.may_be_on = True  # A driver on a bus keeps its last command through a reset of the processor.
        self._failed_starts = 0

    def unreachable(self) -> bool:
        return self._failed_starts >= _UNREACHABLE_CYCLES

    def start(self) -> None:
        """One attempt. The supply is switched on after it, and so has until the next to rise."""
        try:
            self.driver.start()
            self.running, self._failed_starts = True, 0
        except OSError:
            self._failed_starts = min(self._failed_starts + 1, _UNREACHABLE_CYCLES)
            self._clear_bus()
        self._switch_supply(1)

    def set(self, direction: int) -> None:
        """direction is 1, 0 or -1. A coil that cannot be told to stop loses its supply."""
        if direction and self.running:
            self.may_be_on = True
            if self._send(direction * self._sign):
                return
        if self.may_be_on or not self.on_bus:
            self.may_be_on = not (self._send(0) or (self._clear_bus() and self._send(0)) or self._switch_supply(0))

    def _send(self, direction: int) -> bool:
        try:
            self.driver.set(direction)
        except OSError:
            self.running = False
            return False
        return True

    def _switch_supply(self, level: int) -> bool:
        try:
            if self._supply:
                self._supply(level)
                return True
        except OSError:
            self._clear_bus()
        return False


class Coils:
    def __init__(self, axes: list[list[Coil]], params: Parameters) -> None:
        self.axes, self._all = axes, axes[0] + axes[1] + axes[2]
        # A timer's callback could interrupt another transfer, so it may switch only the axes that are not on a bus.
        self.on_bus = [any(coil.on_bus for coil in coils) for coils in axes]
        self.configure(params)
        self.start()

    def configure(self, params: Parameters) -> None:
        """Leaves the coils off."""
        for coil in self._all:
            coil.driver.configure(params)
        self.off()

    def start(self) -> None:
        """Tries to start each driver that is not running."""
        for coil in self._all:
            if not coil.running:
                coil.start()

    def set(self, axis: int, direction: int) -> bool:
        """Whether a coil of that axis is running."""
        running = False
        for coil in self.axes[axis]:
            coil.set(direction)
            running = running or coil.running
        return running

    def off(self) -> None:
        for coil in self._all:
            coil.set(0)

    def would_spoil_sample(self) -> bool:
        """Whether a coil may be on, or has only now been switched off.

        An unreachable one does not count: its field is a constant offset, with which B-dot still works.
        """
        spoilt = False
        for coil in self._all:
            if coil.may_be_on:
                coil.set(0)
                spoilt = spoilt or not (coil.may_be_on and coil.unreachable())
        return spoilt
