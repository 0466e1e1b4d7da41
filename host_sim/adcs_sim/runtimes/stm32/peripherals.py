"""The STM32F4's peripherals, as far as MicroPython needs them to start and to keep files. Names are those of RM0090.

A register with no rule here reads back what was written to it. Nothing is wired to the pins.
"""

from collections import defaultdict
from collections.abc import Callable

from adcs_sim.runtimes.stm32.image import FLASH

BASE, SIZE = 0x40000000, 0x80000
BIT_BAND = 0x42000000  # a word here for each bit there

_RCC_CR, _RCC_CFGR, _RCC_BDCR, _RCC_CSR = 0x40023800, 0x40023808, 0x40023870, 0x40023874
_FLASH_SR, _FLASH_CR = 0x40023C0C, 0x40023C10
_RTC_ISR, _PWR_CSR = 0x4000280C, 0x40007004
_UART_SR = (0x40011000, 0x40004400, 0x40004800, 0x40004C00, 0x40005000, 0x40011400)
_GPIO_IDR = range(0x40020010, 0x40022C10, 0x400)
_SECTORS_KB = (16, 16, 16, 16, 64, 128, 128, 128, 128, 128, 128, 128)  # of each 1 MB bank

# What a register reads, given what was written to it. Whatever is started is ready at once.
_READS: dict[int, Callable[[int], int]] = {
    _RCC_CR: lambda value: value & ~0x2A020002 | (value & 0x15010001) << 1,  # each oscillator's RDY follows its ON
    _RCC_CFGR: lambda value: value & ~0xC | (value & 3) << 2,  # SWS follows SW
    _RCC_BDCR: lambda value: value & ~2 | (value & 1) << 1,
    _RCC_CSR: lambda value: value & ~2 | (value & 1) << 1,
    _PWR_CSR: lambda value: value | 0x34000,  # VOSRDY, ODRDY, ODSWRDY
    _RTC_ISR: lambda value: value | 0x67,  # INITF, RSF and the write flags
    _FLASH_SR: lambda value: 0,  # never busy, and no errors
    **dict.fromkeys(_UART_SR, lambda value: 0xC0),  # TXE and TC: what is sent is dropped
}


class Peripherals:
    def __init__(self, erase: Callable[[int, int], None]) -> None:
        """`erase` is given the address and size of a flash sector."""
        self._erase = erase
        self._written: dict[int, int] = defaultdict(int, {_RCC_CR: 1})

    def read(self, address: int) -> int:
        if rule := _READS.get(address):
            return rule(self._written[address])
        if address in _GPIO_IDR:
            # A pin reads as its resistor pulls it, so no button is pressed and no SD card is present.
            pulls = self._written[address - 4]
            return sum(1 << pin for pin in range(16) if pulls >> 2 * pin & 3 == 1)
        return self._written[address]

    def write(self, address: int, value: int) -> None:
        if address == _FLASH_CR and value & 0x10002 == 0x10002:  # STRT and SER
            bank, sector = divmod(value >> 3 & 0x1F, 16)
            self._erase(FLASH + (bank << 20) + 1024 * sum(_SECTORS_KB[:sector]), 1024 * _SECTORS_KB[sector])
            value &= ~0x10000
        self._written[address] = value

    def read_bit(self, alias: int) -> int:
        address, bit = _aliased(alias)
        return self.read(address) >> bit & 1

    def write_bit(self, alias: int, value: int) -> None:
        address, bit = _aliased(alias)
        self.write(address, self._written[address] & ~(1 << bit) | (value & 1) << bit)


def _aliased(alias: int) -> tuple[int, int]:
    word, bit = divmod((alias - BIT_BAND) // 4, 32)
    return BASE + 4 * word, bit
