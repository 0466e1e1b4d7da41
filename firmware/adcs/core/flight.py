"""One cycle, top to bottom: sense, listen, estimate, check, guide, control, actuate, report, drive the coils."""

from time import ticks_diff, ticks_ms, ticks_us

from adcs.core.detumbler import Detumbler
from adcs.core.scheduler import Scheduler
from adcs.devices.hardware import Hardware
from adcs.fdir import limits
from adcs.fdir.resets import BootRecord
from adcs.models.clock import Clock
from adcs.modes.transitions import ModeSelector
from adcs.params import Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.core.autopilot import Autopilot
    from adcs.link.commands import Operations


class Flight:
    """Only what B-dot needs is imported above. The link and the autopilot are extras that may fail."""

    def __init__(self, board: "Any") -> None:
        self.params = Parameters()
        refused = self.params.load()
        self.hardware = Hardware(board, self.params)
        self.watchdog: Any = None
        self.operations: Operations | None = None
        self.autopilot: Autopilot | None = None
        self.ephemeris: Any = None
        self.commanded_target: tuple[str, Any] = ("offset", None)
        self.lost: set[str] = set()
        self.exceptions = self.cycle_us = self.worst_cycle_us = 0
        self.clock = Clock()
        self.record = BootRecord()
        self.detumbler = Detumbler(self.hardware, self.params, self.lost, self.event)
        self.modes = ModeSelector(self.params, self.record.idle, self.event)
        self._duty = [0, 0, 0]
        self._revision = self.params.revision
        self._fallback_reason = "fault"  # why there is no autopilot
        self._retry_s, self._wait_s = 0, limits.EXCEPTION_WAIT_S
        try:
            from adcs.link import commands as operations

            self.operations = operations.Operations(self)
            self.operations.announce_boot(refused)
        except Exception as error:
            self.record_exception(error)
        self._start_autopilot()
        self.scheduler = Scheduler(self.hardware, self.params, self._feed_watchdog)
        self.sample_ms = ticks_ms()

    def cycle(self) -> None:
        """Starts with the coils off and settled, and ends the same way."""
        started_us = ticks_us()
        duty = self._duty
        duty[0] = duty[1] = duty[2] = 0
        elapsed_ms = self.sense()
        try:
            self.process_commands()
            steered = self.run_gnc(elapsed_ms)
        except Exception as error:
            self.fall_back(error)
            steered = False
        self._plan(steered)
        self.report()
        self.cycle_us = ticks_diff(ticks_us(), started_us)
        self.worst_cycle_us = max(self.worst_cycle_us, self.cycle_us)
        self.scheduler.drive()
        self._feed_watchdog()

    def sense(self) -> int:
        """Samples the magnetometer, and returns the measured time since the last sample."""
        now_ms = ticks_ms()
        elapsed_ms, self.sample_ms = ticks_diff(now_ms, self.sample_ms), now_ms
        self.clock.advance(elapsed_ms)
        self.detumbler.sense(elapsed_ms, self.clock.uptime_s)
        return elapsed_ms

    def process_commands(self) -> None:
        """Commands act here, where the coils are off and flash may be written."""
        if self.operations:
            self.operations.process_commands()
        record = self.record
        calm = record.resets and not record.in_boot_loop() and self.clock.uptime_s > limits.STABLE_UPTIME_S
        if calm:
            record.clear_reset_count(record.idle)
        if self._revision != self.params.revision:
            self._revision = self.params.revision
            self.hardware.coils.configure(self.params)
            self.detumbler.configure()
            if self.autopilot:
                self.autopilot.configure()

    def run_gnc(self, elapsed_ms: int) -> bool:
        """Chooses the mode and flies it. False if B-dot is still to be added to the duties."""
        uptime_s = self.clock.uptime_s
        if not self.autopilot:
            self._start_autopilot()
        autopilot = self.autopilot
        if not autopilot:
            self.modes.update(self._fallback_reason, False, uptime_s)
            return False
        autopilot.sense(elapsed_ms)
        autopilot.model()
        autopilot.estimate()
        autopilot.guide(self.modes.update(autopilot.check(), autopilot.target_in_view(), uptime_s))
        autopilot.control()
        return autopilot.actuate(self._duty)

    def _plan(self, steered: bool) -> None:
        if not steered and self.modes.mode == "safe":
            self.detumbler.damp(self._duty)
        self.scheduler.plan(self._duty, self.detumbler.period_ms)
        if not self.autopilot and self.modes.mode == "safe":
            self.detumbler.watch_spin()

    def report(self) -> None:
        if self.operations:
            try:
                self.operations.report()
            except Exception as error:
                self.fall_back(error)
                self._plan(False)

    def event(self, name: str, detail: str) -> None:
        if self.operations:
            try:
                self.operations.link.event(name, detail)
            except Exception:
                self.exceptions += 1

    def record_exception(self, error: Exception) -> None:
        self.exceptions += 1
        self.last_exception = error
        self.event("exception", repr(error))

    def fall_back(self, error: Exception) -> None:
        """The wheels keep their speeds by themselves, so B-dot alone is a safe place to wait."""
        self._duty[0] = self._duty[1] = self._duty[2] = 0
        self.autopilot = None
        self.record_exception(error)
        uptime_s = self.clock.uptime_s
        if uptime_s > self._retry_s + limits.LONGEST_EXCEPTION_WAIT_S:
            self._wait_s = limits.EXCEPTION_WAIT_S
        self._retry_s = uptime_s + self._wait_s
        self._wait_s = min(2 * self._wait_s, limits.LONGEST_EXCEPTION_WAIT_S)
        self._fallback_reason = "fault"
        self.modes.update("fault", False, uptime_s)

    def _start_autopilot(self) -> None:
        if self.record.in_boot_loop():
            self._fallback_reason = "repeated_resets"
        elif self._fallback_reason != "no_ulab" and self.clock.uptime_s >= self._retry_s:
            try:
                import ulab  # noqa: F401
            except ImportError:
                self._fallback_reason = "no_ulab"
                return
            try:
                from adcs.core.autopilot import Autopilot

                self.autopilot = Autopilot(self)
            except Exception as error:
                self.fall_back(error)

    def _feed_watchdog(self) -> None:
        if self.watchdog:
            self.watchdog.feed()
