"""The hardware abstraction layer: the only module that uses `machine`, or knows how the ports differ.

Pins and buses are named as in a board file. A pin is returned as a function that sets or reads its level.
"""

import time

import machine
from micropython import const

from adcs import I2C, SPI, UART, Any, Callable, Pin

_PWM_HZ = const(20000)  # inaudible, and far quicker than a coil's time constant
_SPI_HZ = const(1000000)  # the most that the PNI magnetometers allow
_I2C_TIMEOUT_US = const(5000)  # bounds what a held bus costs a cycle


def output(pin: int | str, level: int) -> Pin:
    return machine.Pin(pin, machine.Pin.OUT, value=level)


def input(pin: int | str) -> Pin:
    return machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_DOWN)


def adc(pin: int | str) -> "Callable[[], int]":
    """A function that converts the pin's voltage, from 0 to 65535."""
    return machine.ADC(machine.Pin(pin)).read_u16


def pwm(port: str, pin: int | str, timer: tuple[int, int]) -> "Callable[[int], object]":
    """A function that sets the line's duty in percent. Only stm32 needs the `timer` and its channel."""
    if port == "rp2":
        line = machine.PWM(machine.Pin(pin), freq=_PWM_HZ, duty_u16=0)
        return lambda percent: line.duty_u16(percent * 65535 // 100)
    import pyb

    channel = pyb.Timer(timer[0], freq=_PWM_HZ).channel(timer[1], pyb.Timer.PWM, pin=pyb.Pin(pin))
    channel.pulse_width_percent(0)
    return channel.pulse_width_percent


def spi(port: str, bus: tuple) -> SPI:
    return machine.SPI(
        bus[0], baudrate=_SPI_HZ, polarity=0, phase=0, **_pins(port, sck=bus[1], mosi=bus[2], miso=bus[3])
    )


def i2c(port: str, bus: tuple, hertz: int) -> I2C:
    """Each port keeps one object a bus, so calling this again restarts the bus for all who hold it."""
    return machine.I2C(bus[0], freq=hertz, timeout=_I2C_TIMEOUT_US, **_pins(port, scl=bus[1], sda=bus[2]))


def free_i2c(bus: tuple) -> bool:
    """Whether SDA was held low. If so, frees the device that holds it, and the bus must be started again."""
    if machine.Pin(bus[2]).value():
        return False
    scl, sda = (
        machine.Pin(bus[1], machine.Pin.OPEN_DRAIN, value=1),
        machine.Pin(bus[2], machine.Pin.OPEN_DRAIN, value=1),
    )
    # Nine clocks end any byte. SDA falling and rising under a high clock then resets every device's interface.
    for pin in (scl,) * 9 + (sda,):
        for level in (0, 1):
            pin(level)
            time.sleep_us(5)
    return True


def uart(port: str, bus: tuple, baud: int, receive_bytes: int, transmit_bytes: int) -> UART:
    options = _pins(port, tx=bus[1], rx=bus[2])
    if port == "rp2":
        options["txbuf"] = transmit_bytes
    return machine.UART(bus[0], baud, rxbuf=receive_bytes, timeout=0, **options)


def _pins(port: str, **pins: int | str) -> dict:
    """A bus's pins as keyword arguments. On stm32 they are fixed, and naming them is an error."""
    return {role: machine.Pin(pin) for role, pin in pins.items()} if port == "rp2" else {}


class Timer:
    def __init__(self) -> None:
        self._timer = machine.Timer(-1)

    def start(self, after_ms: int, callback: "Callable[[Any], Any]", repeat: bool = False) -> None:
        mode = machine.Timer.PERIODIC if repeat else machine.Timer.ONE_SHOT
        self._timer.init(mode=mode, period=after_ms, callback=callback)

    def stop(self) -> None:
        self._timer.deinit()


def arm_watchdog(timeout_ms: int) -> "Callable[[], None]":
    """Returns the function that feeds it. Arming it again is the only way to get hold of one that is running."""
    return machine.WDT(timeout=timeout_ms).feed


def backup_register(value: int | None = None) -> int | None:
    """Reads, or first sets, a word that outlives a reset. None on a port that has none."""
    try:
        from stm import RTC, RTC_BKP10R, mem32
    except ImportError:
        return None
    time.time()  # The port finishes starting the RTC only at its first use.
    if value is not None:
        mem32[RTC + RTC_BKP10R] = value
    return mem32[RTC + RTC_BKP10R]


def reset() -> None:
    machine.reset()


def reset_by_watchdog() -> bool:
    return machine.reset_cause() == machine.WDT_RESET
