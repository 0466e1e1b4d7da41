"""TI TCA9548A I2C multiplexer. A channel is connected for one transfer at a time, so no other part meets its faults."""

from time import sleep_us

from adcs import I2C, Callable, Pin

_SELECTIONS = (b"\x01", b"\x02", b"\x04", b"\x08", b"\x10", b"\x20", b"\x40", b"\x80")  # by channel


class TCA9548A:
    def __init__(self, i2c: I2C, address: int, reset: Pin | None, clear_bus: "Callable[[], bool]") -> None:
        self.i2c, self.address, self._reset, self._clear_bus = i2c, address, reset, clear_bus
        self.disconnect()  # A selection outlives a reset of the processor.

    def disconnect(self) -> None:
        """A channel that is held low stalls this write too. Then only the reset line frees the bus."""
        try:
            self.i2c.writeto(self.address, b"\0")
        except OSError:
            if self._reset:
                self._reset(0)
                sleep_us(1)
                self._reset(1)
                self._clear_bus()


class Channel:
    """Stands in for the bus. It has only the methods that allocate nothing."""

    def __init__(self, mux: TCA9548A, number: int) -> None:
        self._mux, self._selection = mux, _SELECTIONS[number]

    def writeto(self, address: int, data: bytes) -> int:
        try:
            return self._connected().writeto(address, data)
        finally:
            self._mux.disconnect()

    def readfrom_into(self, address: int, buffer: bytearray) -> None:
        try:
            self._connected().readfrom_into(address, buffer)
        finally:
            self._mux.disconnect()

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        try:
            self._connected().readfrom_mem_into(address, register, buffer)
        finally:
            self._mux.disconnect()

    def _connected(self) -> I2C:
        """The switch closes at the stop condition, so the selection is a transfer of its own."""
        mux = self._mux
        mux.i2c.writeto(mux.address, self._selection)
        return mux.i2c
