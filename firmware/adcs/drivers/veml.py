"""What Vishay's light sensors share. They run freely, and a subclass gives the registers and the scale."""

from adcs import I2C
from adcs.drivers.registers import Registers

_SUN_LX = 136000


class VEML:
    kinds = ("light",)
    identity: tuple[int, int]  # a register, and its low byte
    running: bytes  # registers 0 and 1, or the two bytes of register 0
    shut_down: bytes
    data_register: int
    lx_per_count: float
    _word = bytearray(2)  # shared, since the sensors are read one at a time

    def __init__(self, i2c: I2C, address: int) -> None:
        self._chip = Registers(i2c, address)
        self._last_counts = 0

    def start(self) -> None:
        self._chip.read_into(self.identity[0], self._word)
        if self._word[0] != self.identity[1]:
            raise OSError("not a " + type(self).__name__)
        self._chip.send(b"\0" + self.running)

    def stop(self) -> None:
        self._chip.send(b"\0" + self.shut_down)

    def read(self) -> float | None:
        """The light as a share of full Sun, or None if it is clipped."""
        word = self._word
        self._chip.read_into(self.data_register, word)
        counts = word[1] << 8 | word[0]
        if not counts or counts == self._last_counts:  # A chip that has reset is shut down, and would pass for dark.
            self._chip.read_into(0, word)
            if word != self.running:
                raise OSError("light sensor has reset")
        self._last_counts = counts
        return None if counts == 0xFFFF else counts * self.lx_per_count / _SUN_LX
