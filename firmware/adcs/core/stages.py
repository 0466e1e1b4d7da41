"""The stages of a cycle that need no link, watchdog or flash. Both `Flight` and `Task` run them."""

from time import ticks_diff, ticks_ms

from adcs import TYPE_CHECKING, Any, Callable
from adcs.core.detumbler import Detumbler
from adcs.core.scheduler import Scheduler
from adcs.devices import SENSORS, WHEELS
from adcs.devices.device import Device
from adcs.devices.hardware import Hardware
from adcs.fdir import limits
from adcs.fdir.device import count_result
from adcs.fdir.responder import Responder
from adcs.heap import CompactImports, import_uncached
from adcs.models.clock import Clock
from adcs.modes.goals import Goals
from adcs.modes.transitions import ModeSelector
from adcs.params import Parameters
from adcs.state import Status

if TYPE_CHECKING:
    from adcs.core.autopilot import Autopilot


class Stages:
    """Only what B-dot needs is imported above. The autopilot is loaded later, and may fail."""

    def __init__(self, hardware: Hardware, params: Parameters, status: Status, mode: str = "auto") -> None:
        self.hardware, self.params, self.status = hardware, params, status
        self.clock, self.goals = Clock(), Goals(mode)
        self._device_list = [Device(name, hardware, params, status) for name in SENSORS + WHEELS]
        self.devices = {device.name: device for device in self._device_list}
        self._fdir = Responder(params, status, self.clock)
        self.detumbler = Detumbler(self.devices["magnetometer"], params, status, self._fdir)
        self._modes = ModeSelector(params, self.goals, status.event)
        self.scheduler = Scheduler(hardware, params, status)
        self.autopilot: Autopilot | None = None
        self.fallback_reason = "fault"  # why there is no autopilot
        self._duty = [0, 0, 0]
        self._revision = params.revision
        self._autopilot_retry_s, self._autopilot_wait_s = 0, limits.EXCEPTION_WAIT_S
        self._add_bdot, self._elapsed_ms = False, 0

    def sense(self) -> None:
        """Samples the magnetometer. The autopilot reads the other sensors."""
        spoilt = self.hardware.coils.would_spoil_sample()
        now_ms = ticks_ms()
        self._elapsed_ms, self.clock.ticks_ms = ticks_diff(now_ms, self.clock.ticks_ms), now_ms
        self.clock.advance(self._elapsed_ms)
        if spoilt:
            self.detumbler.skip(self._elapsed_ms)
        else:
            self.detumbler.sense(self._elapsed_ms, self.clock.uptime_s)

    def apply_parameters(self) -> None:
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
        autopilot = self.autopilot or self.load_autopilot()
        if not autopilot:
            self._choose_mode(self.fallback_reason, False)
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
        if True in self.hardware.coils.on_bus:
            self._fdir.check_coil_drivers(self.hardware.coils)
        spin_deg2_s2 = self.autopilot.spin_deg2_s2 if self.autopilot else 0
        self.detumbler.check_spin_up("spin_up" in self._modes.mode.monitors, spin_deg2_s2)

    def plan_coils(self) -> None:
        if self._add_bdot:
            self.detumbler.damp(self._duty)
        self.status.period_ms = self.detumbler.period_ms
        self.scheduler.plan(self._duty, self.detumbler.period_ms)

    def attempt(self, stage: "Callable[[Any], object]") -> bool:
        """Whether the stage completed."""
        try:
            stage(self)
        except Exception as error:
            self.fall_back(error)
            return False
        return True

    def fall_back(self, error: Exception) -> None:
        """B-dot flies alone for a while."""
        self.drop_autopilot()
        status, uptime_s = self.status, self.clock.uptime_s
        status.exceptions, status.last_exception = status.exceptions + 1, error
        status.event("exception", repr(error))
        if uptime_s > self._autopilot_retry_s + limits.LONGEST_EXCEPTION_WAIT_S:
            self._autopilot_wait_s = limits.EXCEPTION_WAIT_S
        self._autopilot_retry_s = uptime_s + self._autopilot_wait_s
        self._autopilot_wait_s = min(2 * self._autopilot_wait_s, limits.LONGEST_EXCEPTION_WAIT_S)
        self.fallback_reason, self._add_bdot = "fault", self._modes.mode.detumbles
        self._duty[0] = self._duty[1] = self._duty[2] = 0

    def load_autopilot(self) -> "Autopilot | None":
        if self.fallback_reason != "no_ulab" and self.clock.uptime_s >= self._autopilot_retry_s:
            try:
                defect = import_uncached("adcs.core.ulab_check").ulab_defect()
            except ImportError:
                defect = None
            if defect != "":
                self.fallback_reason = "no_ulab"
                if defect:
                    self.status.event("limit", "no_ulab: " + defect)
                return None
            with CompactImports():
                from adcs.core.autopilot import Autopilot

                params, goals = self.params, self.goals
                self.autopilot = Autopilot(params, goals, self.status, self.devices, self.detumbler, self._fdir)
            self.status.autopilot_running = True
        return self.autopilot

    def drop_autopilot(self) -> None:
        """Its sensors are turned off. The wheels keep their speeds by themselves, so B-dot alone is a safe fallback."""
        self.autopilot = self.status.calibration = None
        self.status.autopilot_running = self.status.eclipse = self.status.field_distorted = False
        for name in SENSORS[1:]:  # all but the magnetometer
            self.devices[name].stop()

    def _choose_mode(self, inhibit: str, target_in_view: bool) -> None:
        mode = self._modes.update(inhibit, target_in_view, self.clock.uptime_s)
        self.status.mode, self.status.limit, self._add_bdot = mode.name, inhibit, mode.detumbles
