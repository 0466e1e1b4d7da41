"""Time slicing: drive the coils, let their field die away, and only then return for the next sample."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

from machine import Timer
from micropython import const

from adcs import Callable
from adcs.devices import FULL_DUTY
from adcs.devices.hardware import Hardware
from adcs.params import Parameters
from adcs.state import Status

TICK_MS = const(5)
_TICK = const(163840)  # one tick, in duty x ms
_LONGEST_SLEEP_MS = const(2000)  # well inside the watchdog's time-out


class Scheduler:
    """Samples fall on a grid of `period_ms`; the drive window ends `settle_ms` before each. Allocates nothing."""

    def __init__(self, hardware: Hardware, params: Parameters, status: Status, feed: "Callable[[], None]") -> None:
        self._coils, self._timers = hardware.coils, hardware.timers
        self._params, self._status, self._feed_watchdog = params, status, feed
        self._switch_off = [lambda _, axis=axis, set_coil=hardware.coils.set: set_coil(axis, 0) for axis in range(3)]
        self._remainder = [_TICK // 2] * 3  # starting half a tick ahead makes the division round to the nearest
        self._reserve_ms = 0  # for a cycle's work: the longest of late
        self.on_ms = status.on_ms
        self._fit_window(params.period_ms)
        self.restart()

    def restart(self) -> None:
        """Begin a new grid, after a pause in which a coil may have been on."""
        self.stop()
        sleep_ms(self._params.settle_ms)
        self._sample_due = ticks_ms()

    def stop(self) -> None:
        self._coils.off()
        for timer in self._timers:
            timer.deinit()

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

    def drive(self) -> None:
        """Carry out the plan, and return when the next sample is due and the coils have settled."""
        settle_ms = self._params.settle_ms
        now = ticks_ms()
        self._reserve_ms = max(ticks_diff(now, self._sample_due), self._reserve_ms - 1)
        due = ticks_add(self._sample_due, self._period_ms)
        start = ticks_add(due, -settle_ms - self._window_ms)
        self._fit_window(self._period_ms)  # the next cycle's, while there is time to spare
        self._sleep_until(start)
        late = ticks_diff(ticks_ms(), start) > TICK_MS
        longest_ms = 0
        for axis in range(3):
            on_ms = self.on_ms[axis]
            if on_ms:
                self._coils.set(axis, 1 if on_ms > 0 else -1)
                self._timers[axis].init(mode=Timer.ONE_SHOT, period=abs(on_ms), callback=self._switch_off[axis])
                longest_ms = max(longest_ms, abs(on_ms))
        if longest_ms:
            self._sleep_until(ticks_add(ticks_ms(), longest_ms))
            # The timers only make the edges punctual. This call, and settling timed from it, keep samples clean.
            self.stop()
            sleep_ms(settle_ms)
        self._sleep_until(due)
        now = ticks_ms()
        if ticks_diff(now, due) > TICK_MS:
            late, due = True, now
        if late:
            self._status.overruns += 1
        self._sample_due = due

    def _sleep_until(self, deadline: int) -> None:
        left_ms = ticks_diff(deadline, ticks_ms())
        while left_ms > _LONGEST_SLEEP_MS:
            # A cycle may outlast the longest watchdog. Only a completed cycle gets here.
            sleep_ms(_LONGEST_SLEEP_MS)
            self._feed_watchdog()
            left_ms = ticks_diff(deadline, ticks_ms())
        if left_ms > 0:
            sleep_ms(left_ms)
