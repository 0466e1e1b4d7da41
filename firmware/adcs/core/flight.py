"""One cycle, top to bottom. Whichever stage raises, the board goes on hearing commands and sending telemetry."""

import gc
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

from adcs import Any, ModuleType, hal
from adcs.core.stages import Stages
from adcs.devices.hardware import Hardware
from adcs.fdir import limits
from adcs.fdir.resets import BootRecord, Watchdog, in_maintenance
from adcs.heap import import_uncached, limit_garbage
from adcs.params import Parameters
from adcs.state import Status

_UART_FLUSH_MS = 100  # for the answer to `reboot` to leave
_HEAP_CHECK_EVERY_S = 10  # counting the free heap takes an RP2040 7 ms


class Flight(Stages):
    """The firmware with a processor to itself: `Stages`, with the link, the watchdog and the count of resets."""

    def __init__(self, board: ModuleType, watchdog: Watchdog | None = None) -> None:
        self.watchdog, status, params = watchdog, Status(), Parameters()
        status.maintenance = in_maintenance()
        record = self.record = BootRecord(counted=not status.maintenance)
        status.deployed_parameters = record.in_boot_loop()
        try:
            refused = params.load(deployed=status.deployed_parameters)
            hardware = Hardware(board, params)  # It stops any coil that the reset left on, before flash is written.
        finally:
            record.count_boot()
        if not status.deployed_parameters:
            status.remembered = import_uncached("adcs.params.learnt").load()
        super().__init__(hardware, params, status, "idle" if record.idle else "auto")
        import_uncached("adcs.fdir.boot_record").announce(status, record.resets, refused)
        self._link_loaded = False
        self._link_worked_s = self._link_tried_s = self._heap_check_s = 0
        self.scheduler.collect_garbage = self._collect_garbage
        self.attempt(Flight._load_link)
        self.attempt(Flight.load_autopilot)
        self.clock.ticks_ms = ticks_ms()

    def cycle(self) -> None:
        """Starts with the coils off and settled, and ends the same way."""
        started_us, status = ticks_us(), self.status
        sensed = self.attempt(Flight.sense)
        listened = self._link_loaded and self.attempt(Flight.process_commands)
        self.attempt(Flight.run_gnc)
        checked = self.attempt(Flight.check_health)
        planned = self.attempt(Flight.plan_coils)
        reported = self._link_loaded and self.attempt(Flight.report)
        self._supervise_link(listened and reported and not self._link.uart_errors)
        status.cycle_us = ticks_diff(ticks_us(), started_us)
        status.worst_cycle_us = max(status.worst_cycle_us, status.cycle_us)
        if sensed and checked and planned and self.attempt(Flight.drive_coils):
            self._feed_watchdog()
        else:  # B-dot itself has failed. If that goes on, the watchdog resets the board.
            self.scheduler.restart()

    def process_commands(self) -> None:
        """Commands act here, where the coils are off and flash may be written."""
        record = self.record
        self._link.uart_errors = 0
        self._link.poll(self._obey)
        if self.goals.reboot:
            self._telemetry.send_events()
            record.expect_reset()
            sleep_ms(_UART_FLUSH_MS)
            hal.reset()
        if record.resets and not record.in_boot_loop() and self.clock.uptime_s > limits.STABLE_UPTIME_S:
            record.clear_reset_count(record.idle)
        self.apply_parameters()

    def report(self) -> None:
        self.status.resets = self.record.resets
        self._telemetry.report(self.autopilot.state if self.autopilot else None)

    def drive_coils(self) -> None:
        gc.disable()  # A collection while a coil is on would delay its switch-off.
        try:
            self.scheduler.drive(self.watchdog)
        finally:
            gc.enable()

    def load_autopilot(self) -> Any:
        if self.record.in_boot_loop():
            self.fallback_reason = "repeated_resets"
            return None
        return Stages.load_autopilot(self)

    def _collect_garbage(self) -> None:
        if self.clock.uptime_s >= self._heap_check_s:
            self._heap_check_s, self.status.free_heap_bytes = self.clock.uptime_s + _HEAP_CHECK_EVERY_S, limit_garbage()
        elif self.autopilot:  # B-dot alone leaves little garbage.
            gc.collect()

    def _obey(self, name: str, args: dict) -> tuple | None:
        if name in ("save_parameters", "learning"):  # Each takes an stm32 seconds, and several may come at once.
            self._feed_watchdog()
        return self.dispatch(name, args)

    def _load_link(self) -> None:
        from adcs.link import Link
        from adcs.link.commands import Commands
        from adcs.link.telemetry import Telemetry

        self._link = Link(self.hardware.open_link())
        self.dispatch = Commands(self.params, self.clock, self.goals, self.status, self.record).dispatch
        self._telemetry = Telemetry(self._link, self.params, self.clock, self.goals, self.status)
        self._link_loaded = True
        self._feed_watchdog()  # The autopilot, which loads next, gets the watchdog's whole time-out.

    def _supervise_link(self, worked: bool) -> None:
        uptime_s = self.clock.uptime_s
        if worked:
            self._link_worked_s = self._link_tried_s = uptime_s
        elif uptime_s - self._link_worked_s >= limits.LINK_RESET_S:
            hal.reset()
        elif uptime_s - self._link_tried_s >= limits.LINK_RELOAD_S:
            self._link_tried_s = uptime_s
            self.attempt(Flight._load_link)

    def _feed_watchdog(self) -> None:
        if self.watchdog:
            self.watchdog.feed()
