"""Time slicing: drive the coils, let their field die away, and only then return for the next sample."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

from micropython import const

from adcs import Any, Callable, Iterator
from adcs.devices import FULL_DUTY
from adcs.devices.hardware import Hardware
from adcs.params import Parameters
from adcs.state import Status

TICK_MS = const(5)
_TICK = const(163840)  # one tick, in duty x ms
_COLLECTION_MS = const(40)  # an RP2040 takes up to 35 ms
_LONGEST_SLEEP_MS = const(2000)  # well inside the watchdog's time-out


class Scheduler:
    """Samples fall on a grid of `period_ms`; the drive window ends `settle_ms` before each. No cycle allocates."""

    def __init__(self, hardware: Hardware, params: Parameters, status: Status) -> None:
        self._coils, self._timers = hardware.coils, hardware.timers
        self._params, self._status = params, status
        self._switch_off = [lambda _, axis=axis, set_coil=hardware.coils.set: set_coil(axis, 0) for axis in range(3)]
        self._remainder = [_TICK // 2] * 3  # starting half a tick ahead makes the division round to the nearest
        self._reserve_ms = 0  # for a cycle's work: the longest of late
        self.on_ms = status.on_ms
        self.collect_garbage: Callable[[], None] | None = None  # called while it waits for the sample
        self._on_at_ms, self._off_at_ms = [0, 0, 0], [0, 0, 0]  # into the window, for the axes on a bus
        self._fit_window(params.period_ms)
        self.restart()

    def restart(self) -> None:
        """As `begin`, but it returns only when the first sample is due."""
        self.begin()
        sleep_ms(self._params.settle_ms)
        self.step()

    def begin(self) -> None:
        """Begin a new grid, after a pause in which a coil may have been on."""
        self.stop()
        self.on_ms[0] = self.on_ms[1] = self.on_ms[2] = 0
        self._deadline: int | None = ticks_add(ticks_ms(), self._params.settle_ms)
        self._deadlines = self._slice_time()

    def stop(self) -> None:
        self._coils.off()
        for timer in self._timers:
            timer.stop()

    def plan(self, duty: list[int], period_ms: int) -> None:
        """Turn signed duties of any size into `on_ms`, in whole ticks, with the dipole's direction kept."""
        if period_ms != self._period_ms or self._revision != self._params.revision:
            self._fit_window(period_ms)
        x, y, z = duty
        widest = self._widest_duty
        peak = -x if x < 0 else x  # `max` and `abs` would take three times as long
        if y > peak or -y > peak:
            peak = -y if y < 0 else y
        if z > peak or -z > peak:
            peak = -z if z < 0 else z
        if peak > widest:
            excess = (peak >> 15) + 1  # taken out first, so that the products stay small ints
            peak //= excess
            x, y, z = x // excess * widest // peak, y // excess * widest // peak, z // excess * widest // peak
        a, b, c = owed = self._remainder
        x, y, z = a + x * period_ms, b + y * period_ms, c + z * period_ms
        on_ms = self.on_ms
        on_ms[0], on_ms[1], on_ms[2] = x // _TICK * TICK_MS, y // _TICK * TICK_MS, z // _TICK * TICK_MS
        owed[0], owed[1], owed[2] = x % _TICK, y % _TICK, z % _TICK

    def _fit_window(self, period_ms: int) -> None:
        params = self._params
        self._period_ms, self._revision = period_ms, params.revision
        room_ms = max(period_ms - params.settle_ms - self._reserve_ms, period_ms >> 2)
        self._window_ms = min(period_ms * params.drive_percent // 100, room_ms) // TICK_MS * TICK_MS
        self._widest_duty = self._window_ms * FULL_DUTY // period_ms

    def drive(self, watchdog: Any = None) -> None:
        """Carry out the plan, and return when the next sample is due and the coils have settled."""
        wait_ms = self.step()
        while wait_ms:
            sleep_ms(wait_ms if wait_ms < _LONGEST_SLEEP_MS else _LONGEST_SLEEP_MS)
            if watchdog and self._period_ms > _LONGEST_SLEEP_MS:  # A cycle may outlast the longest watchdog.
                watchdog.feed()
            wait_ms = self.step()

    def step(self) -> int:
        """As `drive`, but it never sleeps. Returns the time to wait before the next call, or 0 if the sample is due."""
        while True:
            if self._deadline is not None:
                wait_ms = ticks_diff(self._deadline, ticks_ms())
                if wait_ms > 0:
                    return wait_ms
            self._deadline = next(self._deadlines)
            if self._deadline is None:
                return 0

    def _slice_time(self) -> "Iterator[int | None]":
        """Yields each time to wait for, and None at each sample. A late return delays all that follows."""
        sample_due = ticks_ms()
        while True:
            yield None
            settle_ms = self._params.settle_ms
            self._coils.start()
            self._reserve_ms = max(ticks_diff(ticks_ms(), sample_due), self._reserve_ms - 1)
            sample_due = ticks_add(sample_due, self._period_ms)
            start = ticks_add(sample_due, -settle_ms - self._window_ms)
            self._fit_window(self._period_ms)  # the next cycle's, while there is time to spare
            yield start
            began = ticks_ms()
            longest_ms = max(abs(self.on_ms[0]), abs(self.on_ms[1]), abs(self.on_ms[2]))
            if longest_ms:
                self._switch_on(began, longest_ms)
                axis = self._next_on_bus()
                while axis >= 0:
                    yield ticks_add(began, self._off_at_ms[axis])
                    self._switch_off_on_bus(axis, began)
                    axis = self._next_on_bus()
                yield ticks_add(began, longest_ms)
                # The timers only make the edges punctual. This call, and settling timed from it, keep samples clean.
                self.stop()
                settled = ticks_add(ticks_ms(), settle_ms)
            if self.collect_garbage and ticks_diff(sample_due, ticks_ms()) > _COLLECTION_MS:
                self.collect_garbage()  # With the coils off this delays nothing, and the next cycle has all its room.
            if longest_ms:
                yield settled
            yield sample_due
            late = ticks_diff(began, start) > TICK_MS
            if ticks_diff(ticks_ms(), sample_due) > TICK_MS:
                late, sample_due = True, ticks_ms()
            self._status.overruns += late

    def _switch_on(self, began: int, longest_ms: int) -> None:
        for axis in range(3):
            on_ms = self.on_ms[axis]
            self._off_at_ms[axis] = 0
            if not on_ms:
                continue
            if not self._coils.set(axis, 1 if on_ms > 0 else -1):
                self.on_ms[axis] = 0
            elif self._coils.on_bus[axis]:
                self._on_at_ms[axis] = ticks_diff(ticks_ms(), began)
                self._off_at_ms[axis] = min(self._on_at_ms[axis] + abs(on_ms), longest_ms)
            else:
                self._timers[axis].start(abs(on_ms), self._switch_off[axis])

    def _next_on_bus(self) -> int:
        """Of the axes that no timer will switch off, the one that is due first; or -1."""
        first, off_at_ms = -1, self._off_at_ms
        for axis in range(3):
            if off_at_ms[axis] and (first < 0 or off_at_ms[axis] < off_at_ms[first]):
                first = axis
        return first

    def _switch_off_on_bus(self, axis: int, began: int) -> None:
        """The filters are told how long it really was on."""
        self._coils.set(axis, 0)
        self._off_at_ms[axis], on_ms = 0, ticks_diff(ticks_ms(), began) - self._on_at_ms[axis]
        self.on_ms[axis] = on_ms if self.on_ms[axis] > 0 else -on_ms
