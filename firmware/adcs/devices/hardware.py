"""Builds drivers from a board's `PARTS` table, and hands each its buses and pins."""

from micropython import const

from adcs import I2C, UART, Any, Callable, ModuleType, hal
from adcs.devices import COILS, TABLE
from adcs.devices.coils import Coil, Coils
from adcs.heap import CompactImports, import_uncached
from adcs.params import Parameters

_LINK_BUFFER_BYTES = const(512)  # holds a cycle's telemetry, or a burst of commands
# The entries of a row's wiring that its driver is handed, in the order in which its constructor takes them.
ROLES = ("pins", "pwm", "spi", "i2c", "uart", "adc", "address", "camera", "select", "ready", "power")


class Hardware:
    def __init__(self, board: ModuleType, params: Parameters, buses: dict | None = None) -> None:
        """Turns the coils off. `buses` are another program's, by ("i2c", number) and so on, and are never restarted."""
        self._board, self._params = board, params
        self._shared: dict[tuple, Any] = dict(buses or {})  # whatever several parts use is opened once
        self._own_i2c: list[tuple] = []
        self._work_ahead: Callable[[], bool] = bool
        self.coils = Coils([[self._coil(*part) for part in self._open_parts(name, "coil")] for name in COILS], params)
        self.timers = [hal.Timer() for _ in range(3)]

    def open(self, device: str) -> Any:
        """A new driver for a sensor or wheel, not yet started."""
        array = device == "light_sensors"
        parts = self._open_parts(device, "light" if array else TABLE[device][1])
        if not parts:
            raise OSError("the board has no port for " + device)
        for _, wiring in parts:
            if "supply" in wiring:
                self._supply(wiring["supply"])(1)
        if array:
            with CompactImports():
                from adcs.devices.light_sensors import LightSensors

            return LightSensors([part[0] for part in parts], self._params)
        driver = parts[0][0]
        # While one driver waits for its measurement, another can work on its own.
        self._work_ahead = getattr(driver, "work_ahead", self._work_ahead)
        if hasattr(driver, "idle_callback"):
            driver.idle_callback = lambda: self._work_ahead()
        return driver

    def open_link(self) -> UART:
        board = self._board
        return hal.uart(board.PORT, board.LINK_UART, board.LINK_BAUD, _LINK_BUFFER_BYTES, _LINK_BUFFER_BYTES)

    def clear_i2c(self) -> bool:
        """Whether SDA was held low on one of our buses. If so, frees the device that holds it and restarts the bus."""
        held = [bus for bus in self._own_i2c if hal.free_i2c(bus)]
        for bus in held:
            hal.i2c(self._board.PORT, bus, self._board.I2C_HZ)
        return bool(held)

    def _open_parts(self, device: str, kind: str) -> list[tuple[Any, dict]]:
        """Each driver and its wiring. It is imported here, so that a part that is not fitted costs no RAM."""
        params, parts = self._params, import_uncached("adcs.devices.parts")
        name, wirings = parts.find(self._board, device, getattr(params, parts.part_parameter(device), ""))
        if not wirings:
            return []
        with CompactImports():
            module = __import__("adcs.drivers." + name.lower(), None, None, (name,))
            driver = getattr(module, name)
            if kind not in driver.kinds:
                raise OSError("%s is no driver for %s" % (name, device))
            settings = [params.get(setting) for setting in getattr(driver, "settings", ())]
            return [
                (
                    driver(*([self._connect(role, wiring, module) for role in ROLES if role in wiring] + settings)),
                    wiring,
                )
                for wiring in wirings
            ]

    def _coil(self, driver: Any, wiring: dict) -> Coil:
        supply = self._supply(wiring["supply"]) if "supply" in wiring else None
        return Coil(driver, wiring.get("sign", 1), "pins" not in wiring, supply, self.clear_i2c)

    def _connect(self, role: str, wiring: dict, module: ModuleType) -> object:
        """The object that a driver is handed for one entry of its wiring."""
        value, port = wiring[role], self._board.PORT
        if role == "i2c":
            return self._mux_channel(wiring) if "mux" in wiring else self._i2c(value)
        if role == "adc":
            return self._analogue_channel(wiring) if "lines" in wiring else hal.adc(value)
        if role == "spi":
            return self._shared.get((role, value[0])) or hal.spi(port, value)
        if role == "uart":
            given = self._shared.get((role, value[0]))
            return given or hal.uart(port, value, wiring["baud"], module.UART_BUFFER_BYTES, 32)
        if role == "pwm":
            return self._once((role, value), hal.pwm, port, value, wiring.get("timer"))
        if role == "pins":
            return [hal.output(pin, 0) for pin in value]
        if role == "ready":
            return hal.input(value)
        return hal.output(value, role == "select") if role in ("select", "power") else value

    def _i2c(self, bus: tuple) -> I2C:
        if ("i2c", bus[0]) not in self._shared:
            self._own_i2c.append(bus)
        return self._once(("i2c", bus[0]), hal.i2c, self._board.PORT, bus, self._board.I2C_HZ)

    def _mux_channel(self, wiring: dict) -> object:
        from adcs.drivers.tca9548a import TCA9548A, Channel

        bus, (address, reset) = wiring["i2c"], wiring["mux"]
        reset = None if reset is None else hal.output(reset, 1)
        return Channel(self._once((bus[0], address), TCA9548A, self._i2c(bus), address, reset), wiring["channel"])

    def _analogue_channel(self, wiring: dict) -> "Callable[[], int]":
        from adcs.drivers.analogue_mux import AnalogueMux

        lines = [hal.output(pin, 0) for pin in wiring["lines"]]
        return self._once(("adc", wiring["adc"]), AnalogueMux, hal.adc(wiring["adc"]), lines).reader(wiring["channel"])

    def _supply(self, switch: Any) -> "Callable[[int], object]":
        """The switch is a pin, or ((bus, address, reset pin), pin) on a port expander."""
        if not isinstance(switch, tuple):
            return self._once(("supply", switch), hal.output, switch, 0)
        from adcs.drivers.mcp23017 import MCP23017

        (bus, address, reset), pin = switch
        if reset is not None:
            hal.output(reset, 1)  # It is never pulled low: that would release port A's lines too.
        return MCP23017(self._i2c(bus), address, pin).set

    def _once(self, key: tuple, make: "Callable[..., Any]", *arguments: object) -> Any:
        if key not in self._shared:
            self._shared[key] = make(*arguments)
        return self._shared[key]
