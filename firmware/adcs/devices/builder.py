"""Builds drivers from a board's `PARTS` table, and hands each its buses and pins.

This code is in RAM only while it builds, so nothing that it returns may be a function of this module.
"""

from adcs import I2C, Any, Callable, ModuleType, hal
from adcs.devices import COILS, TABLE
from adcs.devices.coils import Coil, Coils
from adcs.heap import CompactImports, import_uncached
from adcs.params import Parameters

# The entries of a row's wiring that its driver is handed, in the order in which its constructor takes them.
_ROLES = ("pins", "pwm", "spi", "i2c", "uart", "adc", "address", "camera", "select", "ready", "power")


def _import_driver(name: str) -> ModuleType:
    module = "adcs.drivers." + name.lower()
    try:
        return __import__(module, None, None, (name,))
    except ImportError as error:
        if module not in str(error):
            raise
    try:  # A frozen package takes no modules from flash, so a user's driver lies there under a name outside it.
        return __import__(module.replace(".", "_"))
    except ImportError as error:
        raise OSError("the driver %s is not deployed: %s" % (name, error))


class Builder:
    def __init__(
        self, board: ModuleType, params: Parameters, shared: dict, own_i2c: list, clear_i2c: "Callable[[], bool]"
    ) -> None:
        """It adds what it opens to `shared`, and the I2C buses among that to `own_i2c`."""
        self._board, self._params, self._parts = board, params, import_uncached("adcs.devices.parts")
        self._shared, self._own_i2c, self._clear_i2c = shared, own_i2c, clear_i2c

    def coils(self) -> Coils:
        axes: list[list[Coil]] = [[], [], []]
        for axis, name in zip(axes, COILS):
            for driver, wiring in self._drivers(name, "coil"):
                supply = self._supply(wiring["supply"]) if "supply" in wiring else None
                axis.append(Coil(driver, wiring.get("sign", 1), "pins" not in wiring, supply, self._clear_i2c))
        return Coils(axes, self._params)

    def driver(self, device: str) -> Any:
        array = device == "light_sensors"
        parts = self._drivers(device, "light" if array else TABLE[device][1])
        if not parts:
            raise OSError("the board has no port for " + device)
        for _, wiring in parts:
            if "supply" in wiring:
                self._supply(wiring["supply"])(1)
        if not array:
            return parts[0][0]
        with CompactImports():
            from adcs.devices.light_sensors import LightSensors

        return LightSensors([part[0] for part in parts], self._params)

    def _drivers(self, device: str, kind: str) -> list[tuple[Any, dict]]:
        """Each with its wiring. The driver is imported here, so that a part that is not fitted costs no RAM."""
        params, parts = self._params, self._parts
        name, wirings = parts.find(self._board, device, getattr(params, parts.part_parameter(device), ""))
        drivers = []
        with CompactImports():
            for wiring in wirings:
                module = _import_driver(name)
                driver = getattr(module, name)
                if kind not in driver.kinds:
                    raise OSError("%s is no driver for %s" % (name, device))
                arguments = [self._connect(role, wiring, module) for role in _ROLES if role in wiring]
                arguments += [params.get(setting) for setting in getattr(driver, "settings", ())]
                drivers.append((driver(*arguments), wiring))
        return drivers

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
        mux = self._once((bus[0], address), TCA9548A, self._i2c(bus), address, reset, self._clear_i2c)
        return Channel(mux, wiring["channel"])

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
