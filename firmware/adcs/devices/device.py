"""One sensor or wheel: started when it is wanted, stopped when it is not, and the result of its last use."""

from adcs import Any
from adcs.devices import TABLE
from adcs.devices.hardware import Hardware
from adcs.params import Parameters
from adcs.state import Status


class Device:
    def __init__(self, name: str, hardware: Hardware, params: Parameters, status: Status) -> None:
        self.name, self.kind, self.enable_parameter = name, TABLE[name][1], name + "_enabled"
        self._hardware, self._params, self._status = hardware, params, status
        self.driver: Any = None
        self.running = self._powered = False
        self.unresponsive = False  # its last failure was to give no answer, as against a wrong one
        self.fail_count = self.pass_count = 0  # results in a row
        self._left_out = ""
        self.retry_s = 0  # the uptime until which an isolated device stays off
        self.result: str | None = None  # for its monitor: text is a failure, "" a pass that counts, and None no news

    def open_early(self) -> None:
        """Builds the driver now, if the device is in use. A failure is left for `ready` to find and report."""
        if getattr(self._params, self.enable_parameter):
            try:
                self.driver = self.driver or self._hardware.open(self.name)
            except OSError:
                pass

    def ready(self, wanted: bool, uptime_s: int) -> bool:
        """Whether to read it this cycle. An isolated device is tried even if not wanted, so that it can be restored."""
        wanted = uptime_s >= self.retry_s if self.name in self._status.lost else wanted
        if wanted and getattr(self._params, self.enable_parameter):
            if not self.running:
                self._start()
        elif self._powered:
            self.stop()
        return self.running

    def _start(self) -> None:
        try:
            self.driver = self.driver or self._hardware.open(self.name)
            self._powered = True
            self.driver.start()
            self.running = True
        except OSError as error:
            self.no_answer(error)

    def stop(self) -> None:
        """Never raises, since it is also called while an exception is being handled."""
        if self._powered:
            self.running = self._powered = False
            try:
                self.driver.stop()
            except Exception:
                pass

    def release(self) -> None:
        """Forgets the driver without stopping the part, which is taken over again when it is next wanted."""
        self.driver, self.running, self._powered = None, False, False

    def report_pass(self) -> None:
        if (self.fail_count or self.name in self._status.lost) and self.result is None:
            self.result = ""

    def report_fail(self, reason: str) -> None:
        self.result, self.unresponsive = reason, False

    def report_left_out(self, parts: str) -> None:
        """For a device of several parts, which works without those. Each change is an event."""
        if parts != self._left_out:
            self._left_out = parts
            if parts:
                self._status.event("device_degraded", "%s: left out %s" % (self.name, parts))
            else:
                self._status.event("device_recovered", self.name)

    def no_answer(self, error: OSError) -> None:
        """The device is started again next cycle, which also recovers a part that has reset itself."""
        if self._hardware.clear_i2c() and not self.fail_count and self.name not in self._status.lost:
            self._status.event("i2c_held", self.name)
        self.result, self.running, self.unresponsive = "no answer (%s)" % error, False, True
