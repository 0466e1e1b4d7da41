"""One boot of the chip: Unicorn's Cortex-M4 with memory, peripherals and interrupts."""

from collections.abc import Callable
from typing import Any

from adcs_sim.errors import InputError
from adcs_sim.runtimes.stm32 import peripherals, system, usb
from adcs_sim.runtimes.stm32.image import FLASH, FLASH_BYTES, RAM, RAM_BYTES

try:
    import unicorn
    from unicorn import arm_const as arm
except ImportError:
    raise InputError('the STM32 emulator is not installed; in the checkout, run: pip install ".[stm32]"') from None

_CCM_RAM = 0x10000000
_ROM = 0x1FFF0000  # ST's bootloader, and the chip's serial number
_INSTRUCTIONS_A_TICK = 100_000  # roughly a millisecond at 168 MHz
_SHORT_SECTION = 32  # instructions
_WFI = b"\x30\xbf"
_THUMB = 1 << 24


class Halted(Exception):
    """The image cannot go on. The message says what it did."""


class Chip:
    def __init__(self, flash: bytes) -> None:
        self.now_ms = 0
        self.usb = usb.Usb()
        self._system = system.System()
        self._interrupted: list[tuple[int, Any]] = []  # each running handler's exception, and the state to go back to
        cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu = cpu
        cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        for address, size in ((FLASH, FLASH_BYTES), (RAM, RAM_BYTES), (_CCM_RAM, 0x10000), (_ROM, 0x10000)):
            cpu.mem_map(address, size)
        cpu.mem_write(FLASH, flash)
        cpu.mem_write(_ROM, _WFI)  # Handlers return to this, which hands control back to us.
        others = peripherals.Peripherals(self._erase)
        self._map(peripherals.BASE, peripherals.SIZE, others.read, others.write)
        self._map(peripherals.BIT_BAND, 32 * peripherals.SIZE, others.read_bit, others.write_bit)
        self._map(usb.BASE, usb.SIZE, self.usb.read, self.usb.write)
        self._map(usb.BASE + usb.SIZE, 0x40000, others.read, others.write)  # the random number generator
        self._map(system.BASE, system.SIZE, self._system.read, self._system.write)
        cpu.reg_write(arm.UC_ARM_REG_SP, self.word(FLASH))
        self._pc = self.word(FLASH + 4)

    def word(self, address: int) -> int:
        return int.from_bytes(self._cpu.mem_read(address, 4), "little")

    def flash(self) -> bytes:
        return bytes(self._cpu.mem_read(FLASH, FLASH_BYTES))

    def step(self) -> bool:
        """Runs until the next tick, wait or end of a handler. Returns whether the chip slept, with nothing to do."""
        cpu = self._cpu
        try:
            self._leave_critical_section()
            self._take_interrupt()
            self._execute(_INSTRUCTIONS_A_TICK)
            waits = cpu.mem_read(self._pc - 2, 2) == _WFI
        except unicorn.UcError as error:
            raise Halted(f"crashed at {cpu.reg_read(arm.UC_ARM_REG_PC):#010x}: {error}") from None
        if self._system.reset_requested:
            raise Halted("reset the processor")
        if self._pc == _ROM + 2 and self._interrupted:
            cpu.context_restore(self._interrupted.pop()[1])
            self._pc = cpu.reg_read(arm.UC_ARM_REG_PC)
            return False
        if waits and self._next_interrupt():
            return False
        self.now_ms += 1
        self._system.tick()
        self.usb.start_frame()
        return waits

    def _execute(self, instructions: int) -> None:
        self._cpu.emu_start(self._pc | 1, 0, count=instructions)
        self._pc = self._cpu.reg_read(arm.UC_ARM_REG_PC)

    def _leave_critical_section(self) -> None:
        """Interrupts are taken only between steps, and a loop may have them masked at the end of every step."""
        for _ in range(_SHORT_SECTION):
            if not self._cpu.reg_read(arm.UC_ARM_REG_PRIMASK):
                return
            self._execute(1)

    def _next_interrupt(self) -> int | None:
        """MicroPython gives the tick the highest priority. The others are taken as equal, and wait for each other."""
        pending = self._system.pending
        if system.SYSTICK in pending and all(running != system.SYSTICK for running, _ in self._interrupted):
            exception = system.SYSTICK
        elif self._interrupted or self._cpu.reg_read(arm.UC_ARM_REG_BASEPRI):
            return None
        elif self.usb.interrupting():
            exception = system.FIRST_IRQ + usb.IRQ
        else:
            exception = min(pending, default=0)
        return exception if exception and not self._cpu.reg_read(arm.UC_ARM_REG_PRIMASK) else None

    def _take_interrupt(self) -> None:
        """Unicorn has no interrupt controller, so the handler is called as a function, with the state saved here."""
        if exception := self._next_interrupt():
            cpu = self._cpu
            self._system.pending.discard(exception)
            self._interrupted.append((exception, cpu.context_save()))
            cpu.reg_write(arm.UC_ARM_REG_XPSR, _THUMB)  # The handler must not inherit half an IT block.
            cpu.reg_write(arm.UC_ARM_REG_SP, cpu.reg_read(arm.UC_ARM_REG_SP) & ~7)
            cpu.reg_write(arm.UC_ARM_REG_LR, _ROM | 1)
            self._pc = self.word(self._system.vector(exception))

    def _erase(self, address: int, size: int) -> None:
        self._cpu.mem_write(address, b"\xff" * size)

    def _map(self, base: int, size: int, read: Callable[[int], int], write: Callable[[int, int], None]) -> None:
        self._cpu.mmio_map(
            base,
            size,
            lambda cpu, offset, width, data: read(base + offset),
            None,
            lambda cpu, offset, width, value, data: write(base + offset, value),
            None,
        )
