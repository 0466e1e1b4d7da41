"""The byte registers of a part on I2C. Nothing here allocates, as `writeto_mem` does on rp2."""

from adcs import I2C


class Registers:
    _byte, _frame = bytearray(1), bytearray(2)  # All parts share these, since one transfer is made at a time.

    def __init__(self, i2c: I2C, address: int) -> None:
        self._i2c, self._address = i2c, address

    def read(self, register: int) -> int:
        self._i2c.readfrom_mem_into(self._address, register, self._byte)
        return self._byte[0]

    def read_into(self, register: int, buffer: bytearray | memoryview) -> None:
        self._i2c.readfrom_mem_into(self._address, register, buffer)

    def write(self, register: int, value: int) -> None:
        self._frame[0], self._frame[1] = register, value
        self.send(self._frame)

    def send(self, frame: bytes | bytearray) -> None:
        """A register's number, then bytes for it and those that follow."""
        if self._i2c.writeto(self._address, frame) != len(frame):
            raise OSError("write not acknowledged")

    def expect(self, register: int, value: int, complaint: str) -> None:
        if self.read(register) != value:
            raise OSError(complaint)
