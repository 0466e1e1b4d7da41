"""`machine.PWM`, on rp2 only."""

from . import wires
from .pins import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs_sim.wires import Id


class PWM:
    def __init__(self, pin: "Pin | Id", *, freq: int = 0, duty_u16: "int | None" = None) -> None:
        self._pin = Pin(pin)._id
        if freq:
            self.freq(freq)
        if duty_u16 is not None:
            self.duty_u16(duty_u16)

    def freq(self, hertz: int) -> None:
        if hertz < 8:
            raise ValueError("freq too small")

    def duty_u16(self, duty: int) -> None:
        wires.pwm_write(self._pin, min(duty | 0, 65535) / 65535)

    def deinit(self) -> None:
        wires.pwm_write(self._pin, 0.0)
