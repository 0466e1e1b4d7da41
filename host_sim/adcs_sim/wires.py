"""The seam between a runtime and the simulated spacecraft: pins, buses and the passing of time."""

from collections.abc import Iterator
from typing import NoReturn, Protocol

# A pin or a bus goes by the id that the board file hands to `machine`.
Id = int | str


class Nak(Exception):
    """Nothing acknowledged an I2C transfer."""


class BusHeld(Exception):
    """An I2C line is held low."""


class Finished(BaseException):
    """The scenario is over. Not an `Exception`, so that the firmware's fault handling lets it through."""


class Reset(BaseException):
    """The processor resets. `cause` is "watchdog", "software" (`machine.reset`), or anything else for a power cycle.

    `erased` names the sector of flash that was being rewritten, if any: "data" or "directory".
    """

    def __init__(self, cause: str = "power", erased: str = "") -> None:
        super().__init__(cause)
        self.cause, self.erased = cause, erased

    def damage(self, flash: dict[str, bytes]) -> None:
        """At worst every file shares the sector of data. Without its directory, the file system is made anew."""
        if self.erased == "data":
            flash.update({name: b"\xff" * len(content) for name, content in flash.items()})
        elif self.erased:
            flash.clear()


class Wires(Protocol):
    now_us: int  # since the start of the scenario, by the board's clock

    def sleep_us(self, duration_us: int, /) -> None:
        """Lets time pass. Raises `Finished` or `Reset`."""

    def pin_write(self, pin: Id, level: int, /) -> None: ...

    def pin_read(self, pin: Id, /) -> int: ...

    def pwm_write(self, pin: Id, duty: float, /) -> None: ...

    def adc_read(self, pin: Id, /) -> int:
        """One conversion, from 0 to 4095."""

    def spi_transfer(self, bus: Id, data: bytes, /) -> bytes: ...

    def i2c_write(self, bus: Id, address: int, data: bytes, stop: bool = True, /) -> None:
        """Raises `Nak` or `BusHeld`."""

    def i2c_read(self, bus: Id, address: int, count: int, /) -> bytes:
        """Raises `Nak` or `BusHeld`."""

    def i2c_stream(self, bus: Id, address: int, /) -> Iterator[int]:
        """As `i2c_read`, for a reader that does not say how many bytes it will take."""

    def uart_write(self, bus: Id, data: bytes, /) -> None: ...

    def uart_read(self, bus: Id, /) -> bytes:
        """All that arrived since the last call."""

    def watchdog_arm(self, timeout_ms: int, /) -> None: ...

    def watchdog_feed(self) -> None: ...

    def flash_written(self) -> None:
        """On stm32 this takes time, and so may raise `Finished` or `Reset`."""

    def backup_read(self) -> int:
        """An stm32's backup register, which outlives a reset but not a loss of power."""

    def backup_write(self, value: int, /) -> None: ...

    def reboot(self) -> None:
        """Releases the pins, disarms the watchdog and lets the boot time pass."""


class Unwired:
    """Wires with nothing on them."""

    now_us = _backup = 0

    def backup_read(self) -> int:
        return self._backup

    def backup_write(self, value: int) -> None:
        self._backup = value

    def sleep_us(self, duration_us: int) -> None:
        self.now_us += duration_us

    def pin_read(self, pin: Id) -> int:
        return 1

    def adc_read(self, pin: Id) -> int:
        return 0

    def spi_transfer(self, bus: Id, data: bytes) -> bytes:
        return b"\xff" * len(data)

    def uart_read(self, bus: Id) -> bytes:
        return b""

    def _nak(self, *transfer: object) -> NoReturn:
        raise Nak

    def _ignore(self, *output: object) -> None:
        pass

    i2c_read = i2c_stream = i2c_write = _nak
    pin_write = pwm_write = uart_write = watchdog_arm = watchdog_feed = flash_written = reboot = _ignore
