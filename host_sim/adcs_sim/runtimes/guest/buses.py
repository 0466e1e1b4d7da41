"""`machine.SPI`, `machine.I2C` and `machine.UART`."""

from . import UART_PIECE_BYTES, BusHeld, Nak, port, wires

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs_sim.wires import Id

_NO_ANSWER = 5 if port == "rp2" else 19  # EIO or ENODEV
_ETIMEDOUT = 110


def _check(id: "Id", settings: dict, on_both: tuple, on_rp2: tuple) -> None:
    """On stm32 a bus's number fixes its pins, and numbers start at 1."""
    if id not in (0, 1) if port == "rp2" else id == 0:
        raise ValueError("bus %s doesn't exist" % id)
    for name in settings:
        if name not in on_both and not (port == "rp2" and name in on_rp2):
            raise TypeError("%s takes no '%s' here" % (port, name))


class SPI:
    MSB = 0

    def __init__(self, id: "Id", baudrate: int = 1000000, **settings: "Any") -> None:
        _check(id, settings, ("polarity", "phase", "bits", "firstbit"), ("sck", "mosi", "miso"))
        self._id = id

    def write(self, data: bytes) -> None:
        wires.spi_transfer(self._id, bytes(data))

    def read(self, count: int, write: int = 0) -> bytes:
        return wires.spi_transfer(self._id, bytes((write,)) * count)

    def readinto(self, buffer: bytearray, write: int = 0) -> None:
        buffer[:] = self.read(len(buffer), write)

    def write_readinto(self, data: bytes, buffer: bytearray) -> None:
        if len(data) != len(buffer):
            raise ValueError("buffers must be the same length")
        buffer[:] = wires.spi_transfer(self._id, bytes(data))


class I2C:
    def __init__(self, id: "Id", *, timeout: int = 50000, **settings: "Any") -> None:
        _check(id, settings, ("freq",), ("scl", "sda"))
        self._id = id
        self._timeout_us = timeout

    def writeto(self, address: int, data: bytes, stop: bool = True) -> int:
        try:
            wires.i2c_write(self._id, address, bytes(data), stop)
        except (Nak, BusHeld) as failure:
            raise self._error(failure)
        return len(data)

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        try:
            return wires.i2c_read(self._id, address, count)
        except (Nak, BusHeld) as failure:
            raise self._error(failure)

    def readfrom_into(self, address: int, buffer: bytearray, stop: bool = True) -> None:
        buffer[:] = self.readfrom(address, len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.writeto(address, bytes((register,)) + bytes(data))

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        try:
            wires.i2c_write(self._id, address, bytes((register,)), False)
            return wires.i2c_read(self._id, address, count)
        except (Nak, BusHeld) as failure:
            raise self._error(failure)

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        buffer[:] = self.readfrom_mem(address, register, len(buffer))

    def _error(self, failure: Exception) -> OSError:
        if isinstance(failure, Nak):
            return OSError(_NO_ANSWER)
        wires.sleep_us(self._timeout_us)
        return OSError(_ETIMEDOUT)


class UART:
    """Reads never wait. Bytes that find the receive buffer full are lost; a write waits for room to send."""

    def __init__(self, id: "Id", baudrate: int = 115200, **settings: "Any") -> None:
        _check(id, settings, ("bits", "parity", "stop", "timeout", "timeout_char", "rxbuf"), ("tx", "rx", "txbuf"))
        self._id = id
        self._buffer = memoryview(bytearray(settings.get("rxbuf", 256 if port == "rp2" else 64)))
        self._byte_ns = 10000000000 // baudrate
        self._queue_us = settings.get("txbuf", 256) * self._byte_ns // 1000 if port == "rp2" else 0
        self._sent_by_us = 0
        self._waiting = 0
        self.any()
        self._waiting = 0  # nobody was listening

    def any(self) -> int:
        while True:
            arrived = wires.uart_read(self._id)
            if arrived:
                kept = arrived[: len(self._buffer) - self._waiting]
                self._buffer[self._waiting : self._waiting + len(kept)] = kept
                self._waiting += len(kept)
            if len(arrived) != UART_PIECE_BYTES:
                return self._waiting

    def read(self, count: int = -1) -> "bytes | None":
        data = bytearray(self._available(len(self._buffer) if count < 0 else count))
        return bytes(data) if self.readinto(data) else None

    def readinto(self, buffer: bytearray, count: int = -1) -> "int | None":
        count = self._available(len(buffer) if count < 0 else min(count, len(buffer)))
        if not count:
            return None
        buffer[:count] = self._buffer[:count]
        self._waiting -= count
        self._buffer[: self._waiting] = self._buffer[count : count + self._waiting]
        return count

    def _available(self, wanted: int) -> int:
        return wanted if wanted <= self._waiting else min(wanted, self.any())

    def write(self, data: bytes) -> int:
        wires.uart_write(self._id, data.encode() if isinstance(data, str) else bytes(data))
        now_us = wires.now_us
        self._sent_by_us = max(self._sent_by_us, now_us) + len(data) * self._byte_ns // 1000
        if self._sent_by_us - self._queue_us > now_us:
            wires.sleep_us(self._sent_by_us - self._queue_us - now_us)
        return len(data)

    def deinit(self) -> None:
        self._waiting = 0
