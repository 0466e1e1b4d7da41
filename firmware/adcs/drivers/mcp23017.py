"""One output on port B of a Microchip MCP23017 port expander.

Port A is never addressed: on a PROVES board it holds a deployment line. Port B's other pins are left as they are.
"""

from micropython import const

from adcs import I2C
from adcs.drivers.registers import Registers

_DIRECTIONS = const(0x01)  # a set bit is an input
_LEVELS = const(0x13)


class MCP23017:
    def __init__(self, i2c: I2C, address: int, pin: int) -> None:
        if not 8 <= pin <= 15:
            raise ValueError("expander pin %d is not on port B" % pin)
        self._chip, self._bit = Registers(i2c, address), 1 << pin - 8

    def set(self, level: int) -> None:
        self._change(_LEVELS, level)
        self._change(_DIRECTIONS, 0)

    def _change(self, register: int, level: int) -> None:
        before = self._chip.read(register)
        # A corrupted reply, written back, would switch other loads.
        self._chip.expect(register, before, "expander's replies differ")
        self._chip.write(register, before | self._bit if level else before & ~self._bit)
