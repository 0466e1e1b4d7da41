"""One device's life: powered when wanted, dropped when it keeps failing, retried, and taken back."""

from adcs.fdir import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adcs.devices.hardware import Hardware


class Device:
    def __init__(self, name: str, hardware: "Hardware", lost: "set[str]", event: "Callable[[str, str], None]") -> None:
        self.name = name
        self.driver: Any = None
        self.running = False
        self.unresponsive = False  # its last failure was to give no answer, as against a wrong one
        self._hardware, self._lost, self._event = hardware, lost, event
        row = limits.DEVICES["wheel" if name.startswith("wheel") else name]
        self._fail_limit, self._recovery_limit, self._first_wait_s, self._longest_wait_s, self._longest_relapse_s = row
        self._wait_s = self._backoff_s = self._first_wait_s
        self.fail_count = self._now_s = self._retry_s = self.pass_count = self._probation_end_s = 0

    def ready(self, enabled: bool, wanted: bool, uptime_s: int) -> bool:
        """Whether to read it this cycle. A lost device is tried even when not wanted, so that it can be taken back."""
        self._now_s = uptime_s
        if not enabled:
            self._lost.discard(self.name)
            self._retry_s = self.fail_count = self._probation_end_s = 0
        if not (enabled and (wanted or self.name in self._lost) and uptime_s >= self._retry_s):
            self.stop()
        elif not self.running:
            try:
                self.driver = self.driver or self._hardware.open(self.name)
                self.driver.start()
                self.running = True
            except OSError as error:
                self.no_answer(error)
        return self.running

    def stop(self) -> None:
        if self.running:
            self.running = False
            try:
                self.driver.stop()
            except OSError:
                pass  # It is being given up anyway.

    def report_pass(self) -> None:
        self.fail_count = 0
        if self.name in self._lost:
            self.pass_count += 1
            if self.pass_count >= self._recovery_limit:
                self._lost.discard(self.name)
                self._event("device_recovered", self.name)
                self.pass_count, self._probation_end_s = 0, self._now_s + limits.RELAPSE_S

    def no_answer(self, error: OSError) -> None:
        """It is started afresh next cycle, which also mends a part that has reset itself."""
        self.running = False
        if self._hardware.clear_i2c() and not self.fail_count and self.name not in self._lost:
            self._event("i2c_held", self.name)
        self.report_fail("no answer (%s)" % error)
        self.unresponsive = True

    def report_fail(self, reason: str) -> None:
        self.unresponsive = False
        self.pass_count = 0
        self.fail_count += 1
        if self.fail_count >= self._fail_limit:
            self.isolate(reason)

    def isolate(self, reason: str) -> None:
        if self.name in self._lost:
            self._wait_s = max(min(2 * self._wait_s, self._longest_wait_s), self._wait_s)
        else:
            # A reversed sensor agrees with the others at rest, and so passes its trial each time.
            relapsed = self._now_s < self._probation_end_s
            self._backoff_s = min(4 * self._backoff_s, self._longest_relapse_s) if relapsed else self._first_wait_s
            self._wait_s = self._backoff_s
            self._lost.add(self.name)
            self._event("device_lost", "%s: %s" % (self.name, reason))
        self._retry_s = self._now_s + self._wait_s
        self.fail_count = self.pass_count = 0
        self.stop()
