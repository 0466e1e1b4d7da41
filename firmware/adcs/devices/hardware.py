"""Builds drivers from a board's `PARTS` table. The only module that knows how the ports differ."""

import time

from machine import I2C, SPI, UART, Pin, Timer
from micropython import const

from adcs import Any, Callable, ModuleType
from adcs.devices import TABLE
from adcs.heap import CompactImports, import_uncached
from adcs.params import Parameters

_PWM_HZ = const(20000)  # inaudible, and far quicker than a coil's time constant
_SPI_HZ = const(1000000)  # the most that the PNI magnetometers allow
_I2C_TIMEOUT_US = const(5000)  # bounds what a held bus costs a cycle
_LINK_BUFFER_BYTES = const(512)  # holds a cycle's telemetry, or a burst of commands
# What a row's wiring may name, in the order in which a driver's constructor takes them.
_ROLES = ("pins", "pwm", "spi", "i2c", "uart", "address", "camera", "select", "ready", "power")


class Hardware:
    def __init__(self, board: ModuleType, params: Parameters) -> None:
        self._board, self._params, self._rp2 = board, params, board.PORT == "rp2"
        self._i2c: dict[tuple, I2C] = {}
        self._work_ahead: Callable[[], bool] = bool
        self.coils = self.open("coils")
        self.coils.configure(params)
        self.timers = [Timer(-1) for _ in range(3)]

    def open(self, device: str) -> Any:
        """A new driver, not yet started. It is imported here, so that a part that is not fitted costs no RAM."""
        params, kind = self._params, TABLE[device][1] if device in TABLE else "coil"
        part = import_uncached("adcs.devices.parts").find(self._board, device, getattr(params, device + "_part", ""))
        if not part:
            raise OSError("the board has no port for " + device)
        name, wiring = part
        with CompactImports():
            module = __import__("adcs.drivers." + name.lower(), None, None, (name,))
            driver = getattr(module, name)
            if kind not in driver.kinds:
                raise OSError("%s is no driver for %s" % (name, device))
            connections = [self._connect(role, wiring, module) for role in _ROLES if role in wiring]
            driver = driver(*(connections + [params.get(setting) for setting in getattr(driver, "settings", ())]))
        # While one driver waits for its measurement, another can work on its own.
        self._work_ahead = getattr(driver, "work_ahead", self._work_ahead)
        if hasattr(driver, "idle_callback"):
            driver.idle_callback = lambda: self._work_ahead()
        return driver

    def open_link(self) -> UART:
        return self._uart(self._board.LINK_UART, self._board.LINK_BAUD, _LINK_BUFFER_BYTES, _LINK_BUFFER_BYTES)

    def clear_i2c(self) -> bool:
        """Whether SDA was held low on a bus in use. If so, frees the device that holds it and restarts the bus."""
        held = [bus for bus in self._i2c if not Pin(bus[2]).value()]
        for bus in held:
            scl, sda = Pin(bus[1], Pin.OPEN_DRAIN, value=1), Pin(bus[2], Pin.OPEN_DRAIN, value=1)
            # Nine clocks end any byte. SDA falling and rising under a high clock then resets every device's interface.
            for pin in (scl,) * 9 + (sda,):
                for level in (0, 1):
                    pin.value(level)
                    time.sleep_us(5)
            self._start_i2c(bus)
        return bool(held)

    def _connect(self, role: str, wiring: dict, module: ModuleType) -> object:
        """The object that a driver is handed for one entry of its wiring."""
        value = wiring[role]
        if role == "spi":
            pins = self._pins(sck=value[1], mosi=value[2], miso=value[3])
            return SPI(value[0], baudrate=_SPI_HZ, polarity=0, phase=0, **pins)
        if role == "i2c":
            return self._i2c.get(tuple(value)) or self._start_i2c(tuple(value))
        if role == "uart":
            return self._uart(value, wiring["baud"], module.UART_BUFFER_BYTES, 32)
        if role == "pwm":
            return self._pwm(wiring)
        if role == "pins":
            return [Pin(pin, Pin.OUT, value=0) for pair in value for pin in pair]
        if role == "ready":
            return Pin(value, Pin.IN, Pin.PULL_DOWN)
        return Pin(value, Pin.OUT, value=role == "select") if role in ("select", "power") else value

    def _start_i2c(self, bus: tuple) -> I2C:
        """Each port keeps one object a bus, so the drivers that hold it see a restart."""
        pins = self._pins(scl=bus[1], sda=bus[2])
        self._i2c[bus] = I2C(bus[0], freq=self._board.I2C_HZ, timeout=_I2C_TIMEOUT_US, **pins)
        return self._i2c[bus]

    def _uart(self, bus: tuple, baud: int, receive_bytes: int, transmit_bytes: int) -> UART:
        options = self._pins(tx=bus[1], rx=bus[2])
        if self._rp2:
            options["txbuf"] = transmit_bytes
        return UART(bus[0], baud, rxbuf=receive_bytes, timeout=0, **options)

    def _pins(self, **pins: int | str) -> dict:
        """A bus's pins as keyword arguments. On stm32 they are fixed, and naming them is an error."""
        return {role: Pin(pin) for role, pin in pins.items()} if self._rp2 else {}

    def _pwm(self, wiring: dict) -> "Callable[[int], object]":
        """A function that sets the line's duty in percent."""
        if self._rp2:
            from machine import PWM

            pwm = PWM(Pin(wiring["pwm"]), freq=_PWM_HZ, duty_u16=0)
            return lambda percent: pwm.duty_u16(percent * 65535 // 100)
        import pyb

        pin, (timer, channel) = pyb.Pin(wiring["pwm"]), wiring["timer"]
        output = pyb.Timer(timer, freq=_PWM_HZ).channel(channel, pyb.Timer.PWM, pin=pin, pulse_width_percent=0)
        return output.pulse_width_percent
