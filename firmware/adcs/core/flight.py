"""One cycle, top to bottom. Whichever stage raises, the board goes on hearing commands and sending telemetry."""

from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

import machine

from adcs import TYPE_CHECKING, Callable, ModuleType
from adcs.core.detumbler import Detumbler
from adcs.core.scheduler import Scheduler
from adcs.devices import SENSORS, WHEELS
from adcs.devices.device import Device
from adcs.devices.hardware import Hardware
from adcs.fdir import limits
from adcs.fdir.device import count_result
from adcs.fdir.resets import BootRecord, in_maintenance
from adcs.fdir.responder import Responder
from adcs.models.clock import Clock
from adcs.modes.goals import Goals
from adcs.modes.transitions import ModeSelector
from adcs.params import Parameters
from adcs.state import Status

if TYPE_CHECKING:
    from adcs.core.autopilot import Autopilot

_UART_FLUSH_MS = 100  # for the answer to `reboot` to leave


class Flight:
    """Only what B-dot needs is imported above. The link and the autopilot are loaded later, and may fail."""

    def __init__(self, board: ModuleType, watchdog: "machine.WDT | None" = None) -> None:
        self.watchdog = watchdog
        status = self.status = Status()
        status.maintenance = in_maintenance()
        record = self.record = BootRecord(counted=not status.maintenance)
        params = self.params = Parameters()
        status.deployed_parameters = record.in_boot_loop()
        self._announce_boot(params.load(deployed=status.deployed_parameters))
        hardware = self.hardware = Hardware(board, params)
        self.clock, self.goals = Clock(), Goals("idle" if record.idle else "auto")
        self._device_list = [Device(name, hardware, params, status) for name in SENSORS + WHEELS]
        self.devices = {device.name: device for device in self._device_list}
        self._fdir = Responder(params, status, self.clock)
        self.detumbler = Detumbler(self.devices["magnetometer"], params, status, self._fdir)
        self._modes = ModeSelector(params, self.goals, status.event)
        self.scheduler = Scheduler(hardware, params, status, self._feed_watchdog)
        self.autopilot: Autopilot | None = None
        self._duty = [0, 0, 0]
        self._revision = params.revision
        self._fallback_reason = "fault"  # why there is no autopilot
        self._autopilot_retry_s, self._autopilot_wait_s = 0, limits.EXCEPTION_WAIT_S
        self._link_loaded = self._add_bdot = False
        self._link_worked_s = self._link_tried_s = self._elapsed_ms = 0
        self._attempt(Flight._load_link)
        self._attempt(Flight._load_autopilot)
        self.clock.ticks_ms = ticks_ms()

    def cycle(self) -> None:
        """Starts with the coils off and settled, and ends the same way."""
        started_us, status = ticks_us(), self.status
        sensed = self._attempt(Flight.sense)
        listened = self._link_loaded and self._attempt(Flight.process_commands)
        self._attempt(Flight.run_gnc)
        checked = self._attempt(Flight.check_health)
        planned = self._attempt(Flight.plan_coils)
        reported = self._link_loaded and self._attempt(Flight.report)
        self._supervise_link(listened and reported and not self._link.uart_errors)
        status.cycle_us = ticks_diff(ticks_us(), started_us)
        status.worst_cycle_us = max(status.worst_cycle_us, status.cycle_us)
        if sensed and checked and planned and self._attempt(Flight.drive_coils):
            self._feed_watchdog()
        else:  # B-dot itself has failed. If that goes on, the watchdog resets the board.
            self.scheduler.restart()

    def sense(self) -> None:
        """Samples the magnetometer. The autopilot reads the other sensors."""
        now_ms = ticks_ms()
        self._elapsed_ms, self.clock.ticks_ms = ticks_diff(now_ms, self.clock.ticks_ms), now_ms
        self.clock.advance(self._elapsed_ms)
        self.detumbler.sense(self._elapsed_ms, self.clock.uptime_s)

    def process_commands(self) -> None:
        """Commands act here, where the coils are off and flash may be written."""
        record = self.record
        self._link.uart_errors = 0
        self._link.poll(self.dispatch)
        if self.goals.reboot:
            self._telemetry.send_events()
            record.expect_reset()
            sleep_ms(_UART_FLUSH_MS)
            machine.reset()
        if record.resets and not record.in_boot_loop() and self.clock.uptime_s > limits.STABLE_UPTIME_S:
            record.clear_reset_count(record.idle)
        if self._revision != self.params.revision:
            self._revision = self.params.revision
            self.hardware.coils.configure(self.params)
            self._fdir.configure()
            self.detumbler.configure()
            if self.autopilot:
                self.autopilot.configure()

    def run_gnc(self) -> None:
        """Guidance, navigation and control: chooses the mode and flies it, or leaves the coils to B-dot."""
        duty = self._duty
        duty[0] = duty[1] = duty[2] = 0
        autopilot = self.autopilot or self._load_autopilot()
        if not autopilot:
            self._choose_mode(self._fallback_reason, False)
            return
        autopilot.sense(self._elapsed_ms, self.clock)
        autopilot.model(self.clock)
        autopilot.estimate()
        self._choose_mode(autopilot.check(), self.goals.mode == "auto" and autopilot.target_in_view())
        autopilot.guide(self._modes.mode)
        self._add_bdot = autopilot.control(self._modes.mode)
        autopilot.actuate(duty)

    def check_health(self) -> None:
        for device in self._device_list:
            if device.result is not None:
                count_result(device, device.name in self.status.lost, self._fdir)
        spin_deg2_s2 = self.autopilot.spin_deg2_s2 if self.autopilot else 0
        self.detumbler.check_spin_up("spin_up" in self._modes.mode.monitors, spin_deg2_s2)

    def plan_coils(self) -> None:
        if self._add_bdot:
            self.detumbler.damp(self._duty)
        self.status.period_ms = self.detumbler.period_ms
        self.scheduler.plan(self._duty, self.detumbler.period_ms)

    def report(self) -> None:
        self.status.resets = self.record.resets
        self._telemetry.report(self.autopilot.state if self.autopilot else None)

    def drive_coils(self) -> None:
        self.scheduler.drive()

    def drop_autopilot(self) -> None:
        """Its sensors are turned off. The wheels keep their speeds by themselves, so B-dot alone is a safe fallback."""
        self.autopilot = None
        self.status.autopilot_running = self.status.eclipse = self.status.field_distorted = False
        for name in SENSORS[1:]:  # all but the magnetometer
            self.devices[name].stop()

    def _attempt(self, stage: "Callable[[Flight], object]") -> bool:
        """Whether the stage completed."""
        try:
            stage(self)
        except Exception as error:
            self._fall_back(error)
            return False
        return True

    def _fall_back(self, error: Exception) -> None:
        """B-dot flies alone for a while."""
        self.drop_autopilot()
        status, uptime_s = self.status, self.clock.uptime_s
        status.exceptions, status.last_exception = status.exceptions + 1, error
        status.event("exception", repr(error))
        if uptime_s > self._autopilot_retry_s + limits.LONGEST_EXCEPTION_WAIT_S:
            self._autopilot_wait_s = limits.EXCEPTION_WAIT_S
        self._autopilot_retry_s = uptime_s + self._autopilot_wait_s
        self._autopilot_wait_s = min(2 * self._autopilot_wait_s, limits.LONGEST_EXCEPTION_WAIT_S)
        self._fallback_reason, self._add_bdot = "fault", self._modes.mode.detumbles
        self._duty[0] = self._duty[1] = self._duty[2] = 0

    def _choose_mode(self, inhibit: str, target_in_view: bool) -> None:
        mode = self._modes.update(inhibit, target_in_view, self.clock.uptime_s)
        self.status.mode, self.status.limit, self._add_bdot = mode.name, inhibit, mode.detumbles

    def _announce_boot(self, refused: list[str]) -> None:
        status, by_watchdog = self.status, machine.reset_cause() == machine.WDT_RESET
        status.event("boot", "%d recent resets%s" % (self.record.resets, ", watchdog" if by_watchdog else ""))
        if refused:
            status.event("parameters_refused", " ".join(refused))
        if status.maintenance:
            status.event("boot", "maintenance: the watchdog is not armed")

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
            machine.reset()
        elif uptime_s - self._link_tried_s >= limits.LINK_RELOAD_S:
            self._link_tried_s = uptime_s
            self._attempt(Flight._load_link)

    def _load_autopilot(self) -> "Autopilot | None":
        if self.record.in_boot_loop():
            self._fallback_reason = "repeated_resets"
        elif self._fallback_reason != "no_ulab" and self.clock.uptime_s >= self._autopilot_retry_s:
            try:
                import ulab  # noqa: F401
            except ImportError:
                self._fallback_reason = "no_ulab"
                return None
            from adcs.core.autopilot import Autopilot

            self.autopilot = Autopilot(self.params, self.goals, self.status, self.devices, self.detumbler, self._fdir)
            self.status.autopilot_running = True
        return self.autopilot

    def _feed_watchdog(self) -> None:
        if self.watchdog:
            self.watchdog.feed()
