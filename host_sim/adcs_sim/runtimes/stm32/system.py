"""The Cortex-M4's own registers, which Unicorn leaves out: the tick, pending interrupts and the request to reset."""

from collections import defaultdict

from adcs_sim.runtimes.stm32.image import FLASH

BASE, SIZE = 0xE0000000, 0x100000
PENDSV, SYSTICK, FIRST_IRQ = 14, 15, 16  # exception numbers

_SYST_CSR, _SYST_RVR, _SYST_CVR = 0xE000E010, 0xE000E014, 0xE000E018
_ICSR, _VTOR, _AIRCR, _STIR = 0xE000ED04, 0xE000ED08, 0xE000ED0C, 0xE000EF00


class System:
    def __init__(self) -> None:
        self.pending: set[int] = set()
        self.reset_requested = False
        self._written: dict[int, int] = defaultdict(int, {_VTOR: FLASH})

    def vector(self, exception: int) -> int:
        """Where the address of its handler is kept."""
        return self._written[_VTOR] + 4 * exception

    def tick(self) -> None:
        if self._written[_SYST_CSR] & 3 == 3:  # ENABLE and TICKINT
            self.pending.add(SYSTICK)

    def read(self, address: int) -> int:
        # The counter stands still between ticks, so the microsecond clock moves in whole milliseconds.
        return self._written[_SYST_RVR if address == _SYST_CVR else address]

    def write(self, address: int, value: int) -> None:
        if address == _ICSR:
            if value & 1 << 28:
                self.pending.add(PENDSV)
        elif address == _STIR:
            self.pending.add(FIRST_IRQ + value)
        elif address == _AIRCR and value & 4:
            self.reset_requested = True
        else:
            self._written[address] = value
