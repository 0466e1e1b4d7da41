"""`machine`: what the firmware imports in place of the real one."""

from . import Reset, port, wires
from . import reset_cause as _cause
from .buses import I2C, SPI, UART  # noqa: F401
from .clock import Timer, sleep_us  # noqa: F401
from .pins import ADC, Pin  # noqa: F401

if port == "rp2":
    from .pwm import PWM  # noqa: F401
else:
    HARD_RESET = 2

PWRON_RESET = 1
WDT_RESET = 3


class WDT:
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if timeout > (8388 if port == "rp2" else 32768):
            raise ValueError("WDT timeout too long")
        wires.watchdog_arm(timeout)

    def feed(self) -> None:
        wires.watchdog_feed()


def reset() -> None:
    raise Reset("software")


def reset_cause() -> int:
    if _cause == "software":
        return WDT_RESET if port == "rp2" else HARD_RESET  # rp2 resets itself through its watchdog
    return WDT_RESET if _cause == "watchdog" else PWRON_RESET


def idle() -> None:
    sleep_us(1000)


def disable_irq() -> int:
    return 0


def enable_irq(state: int) -> None:
    """Nothing interrupts the virtual processor while it computes."""
