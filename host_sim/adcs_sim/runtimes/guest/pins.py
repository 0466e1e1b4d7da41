"""`machine.Pin` and `machine.ADC`."""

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
