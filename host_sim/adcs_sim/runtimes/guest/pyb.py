"""`pyb`, on stm32 only."""

from . import wires
from .pins import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs_sim.wires import Id


class Timer:
    """As a source of PWM."""

    PWM = 0

    def __init__(self, id: int, *, freq: int) -> None:
        # The system keeps 5 for servos, and 6 and 7 have no outputs.
        if not 1 <= id <= 14 or id in (5, 6, 7):
            raise ValueError("Timer(%d) has no PWM outputs" % id)

    def channel(self, number: int, mode: int, *, pin: Pin, pulse_width_percent: float = 0) -> "_Channel":
        if not 1 <= number <= 4:
            raise ValueError("invalid channel (%d)" % number)
        channel = _Channel(pin._id)
        channel.pulse_width_percent(pulse_width_percent)
        return channel


class _Channel:
    def __init__(self, pin: "Id") -> None:
        self._pin = pin

    def pulse_width_percent(self, percent: float) -> None:
        wires.pwm_write(self._pin, min(max(percent, 0), 100) / 100)
