"""`machine.Pin`, `machine.ADC`, and the two ports' ways of making a PWM."""

from . import port, wires

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs_sim.wires import Id

_driven: "dict[Id, int]" = {}


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2

    def __init__(self, id: "Id | Pin", mode: int = -1, pull: "int | None" = -1, *, value: "int | None" = None) -> None:
        self._id: Id = id._id if isinstance(id, Pin) else id
        if isinstance(id, int) and (port == "stm32" or not 0 <= id < 48):
            raise ValueError("invalid pin")
        self._mode = Pin.IN
        self.init(mode, pull, value=value)

    def init(self, mode: int = -1, pull: "int | None" = -1, *, value: "int | None" = None) -> None:
        if mode != -1:
            self._mode = mode
        if value is not None:
            self.value(value)

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return _driven.get(self._id, 0) if self._mode == Pin.OUT else wires.pin_read(self._id)
        level = _driven[self._id] = 1 if level else 0
        if self._mode != Pin.IN:
            wires.pin_write(self._id, level)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    high, low = on, off


class ADC:
    def __init__(self, pin: "Pin | Id") -> None:
        self._pin = Pin(pin)._id

    def read_u16(self) -> int:
        counts = wires.adc_read(self._pin)
        return counts << 4 | counts >> 8


class PWM:
    """`machine.PWM`, on rp2."""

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


class PwmTimer:
    """`pyb.Timer` as a source of PWM, on stm32."""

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
