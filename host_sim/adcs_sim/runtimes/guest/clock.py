"""`time`, and the timers that fire while the firmware sleeps. Time jumps from one edge to the next."""

from . import port, uptime_ms, wires

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_TICKS_MASK = (1 << 30) - 1
_TICKS_HALF = 1 << 29
# With no battery, the real-time clock starts on 1 January 2021 (rp2, epoch 1970) or 2015 (stm32, epoch 2000).
_POWER_ON_S = 1609459200 if port == "rp2" else 473385600
_MOST_READS_OF_ONE_INSTANT = 500

_offset_us = uptime_ms * 1000 - wires.now_us
_armed: "list[Timer]" = []
_reads = 0


def _uptime_us() -> int:
    # Computing takes no virtual time, so a loop that waits by watching the clock would never end.
    global _reads
    _reads += 1
    if _reads > _MOST_READS_OF_ONE_INSTANT:
        sleep_us(100)
    return wires.now_us + _offset_us


def ticks_us() -> int:
    return _uptime_us() & _TICKS_MASK


def ticks_ms() -> int:
    return _uptime_us() // 1000 & _TICKS_MASK


def ticks_add(ticks: int, delta: int) -> int:
    if not -_TICKS_HALF < delta < _TICKS_HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) & _TICKS_MASK


def ticks_diff(end: int, start: int) -> int:
    return ((end - start + _TICKS_HALF) & _TICKS_MASK) - _TICKS_HALF


def time() -> int:
    return _POWER_ON_S + _uptime_us() // 1000000


def sleep_us(duration_us: int) -> None:
    global _reads
    _reads = 0
    end_us = wires.now_us + (duration_us | 0)  # like the board, refuses a float
    while _armed:
        timer = _armed[0]
        for other in _armed:
            if other._due_us < timer._due_us:
                timer = other
        if timer._due_us > end_us:
            break
        if timer._due_us > wires.now_us:
            wires.sleep_us(timer._due_us - wires.now_us)
        timer._fire()
    if end_us > wires.now_us:
        wires.sleep_us(end_us - wires.now_us)


def sleep_ms(duration_ms: int) -> None:
    sleep_us(duration_ms * 1000)


def sleep(duration_s: float) -> None:
    sleep_us(int(duration_s * 1000000))


class Timer:
    """`machine.Timer`. Its callbacks are soft: one that falls due in a blocking bus call waits for the next sleep."""

    ONE_SHOT = 0 if port == "rp2" else 1
    PERIODIC = ONE_SHOT + 1
    _due_us = 0

    def __init__(self, id: int = -1, **settings) -> None:  # type: ignore[no-untyped-def]  # noqa: ANN003
        if id != -1:
            raise ValueError("Timer doesn't exist")
        if settings:
            self.init(**settings)

    def init(
        self, *, mode: int = PERIODIC, period: int = 0, freq: float = 0, callback: "Callable | None" = None
    ) -> None:
        self._period_us = int(1000000 / freq) if freq else (period | 0) * 1000
        self._period_us = max(self._period_us, 1 if port == "rp2" else 1000)
        self._due_us = wires.now_us + self._period_us
        if port == "stm32":  # its soft timers run on the millisecond tick
            self._due_us -= (self._due_us + _offset_us) % 1000
        self._repeats = mode == self.PERIODIC
        self._callback = callback
        if self not in _armed:
            _armed.append(self)

    def deinit(self) -> None:
        if self in _armed:
            _armed.remove(self)

    def _fire(self) -> None:
        if self._repeats:
            self._due_us += self._period_us
        else:
            _armed.remove(self)
        if self._callback:
            self._callback(self)
