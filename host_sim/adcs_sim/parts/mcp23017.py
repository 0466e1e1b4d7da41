"""Microchip MCP23017 port expander on I2C. Its outputs outlive a reset of the processor."""

from collections import defaultdict
from collections.abc import Callable

from adcs_sim.parts.base import Part, Registers, Site

_DIRECTIONS, _LEVELS, _LATCHES = 0x00, 0x12, 0x14  # of port A; port B's are one higher


class MCP23017(Part, Registers):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.outputs: dict[int, list[Callable[[int], None]]] = defaultdict(list)  # by pin, from 0 to 15
        self.port_a_changes = 0  # writes to port A, and resets, which release its pins
        self.power_up()

    def power_up(self) -> None:
        self.registers = bytearray(b"\xff\xff" + bytes(254))

    def set_reset(self, level: int) -> None:
        if not level:
            self.port_a_changes += 1
            self.power_up()
            self._drive()

    def write_register(self, register: int, value: int) -> None:
        self.port_a_changes += not register & 1
        self.registers[register + 2 if register & ~1 == _LEVELS else register] = value
        self._drive()

    def _drive(self) -> None:
        """An input is undriven, and reads low."""
        registers = self.registers
        for port in (0, 1):
            registers[_LEVELS + port] = registers[_LATCHES + port] & ~registers[_DIRECTIONS + port]
        for pin, loads in self.outputs.items():
            for load in loads:
                load(registers[_LEVELS + (pin >> 3)] >> (pin & 7) & 1)
