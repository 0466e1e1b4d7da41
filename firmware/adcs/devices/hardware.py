"""A board's parts: opens their drivers, and keeps the buses that they share."""

from micropython import const

from adcs import UART, Any, Callable, ModuleType, hal
from adcs.heap import import_uncached
from adcs.params import Parameters

_LINK_BUFFER_BYTES = const(512)  # holds a cycle's telemetry, or a burst of commands


class Hardware:
    def __init__(self, board: ModuleType, params: Parameters, buses: dict | None = None) -> None:
        """Turns the coils off. `buses` are another program's, by ("i2c", number) and so on, and are never restarted."""
        self._board, self._params = board, params
        self._shared: dict[tuple, Any] = dict(buses or {})  # whatever several parts use is opened once
        self._own_i2c: list[tuple] = []
        self._work_ahead: Callable[[], bool] = bool
        self.coils = self._builder().coils()
        self.timers = [hal.Timer() for _ in range(3)]

    def open(self, device: str) -> Any:
        """A new driver for a sensor or wheel, not yet started."""
        driver = self._builder().driver(device)
        # While one driver waits for its measurement, another can work on its own.
        self._work_ahead = getattr(driver, "work_ahead", self._work_ahead)
        if hasattr(driver, "idle_callback"):
            driver.idle_callback = lambda: self._work_ahead()
        return driver

    def open_link(self) -> UART:
        board = self._board
        return hal.uart(board.PORT, board.LINK_UART, board.LINK_BAUD, _LINK_BUFFER_BYTES, _LINK_BUFFER_BYTES)

    def clear_i2c(self) -> bool:
        """After a failed transfer. Whether SDA was held low on one of our buses, which is then freed.

        Every bus is restarted, since a time-out can leave the controller in the middle of its transfer.
        """
        held = False
        for bus in self._own_i2c:
            held = hal.free_i2c(bus) or held
            hal.i2c(self._board.PORT, bus, self._board.I2C_HZ)
        return held

    def _builder(self) -> Any:
        builder = import_uncached("adcs.devices.builder").Builder
        return builder(self._board, self._params, self._shared, self._own_i2c, self.clear_i2c)
