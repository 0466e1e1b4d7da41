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
        self.silent = False  # its last failure was to give no answer, as against a wrong one
        self._hardware, self._lost, self._event = hardware, lost, event
        row = limits.DEVICES["wheel" if name.startswith("wheel") else name]
        self._to_lose, self._to_regain, self._first_wait_s, self._longest_wait_s, self._longest_relapse_s = row
        self._wait_s = self._relapse_s = self._first_wait_s
        self.strikes = self._now_s = self._retry_s = self._passes = self._watched_until_s = 0

    def ready(self, enabled: bool, wanted: bool, uptime_s: int) -> bool:
        """Whether to read it this cycle. A lost device is tried even when not wanted, so that it can be taken back."""
        self._now_s = uptime_s
        if not enabled:
            self._lost.discard(self.name)
            self._retry_s = self.strikes = self._watched_until_s = 0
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

    def good(self) -> None:
        self.strikes = 0
        if self.name in self._lost:
            self._passes += 1
            if self._passes >= self._to_regain:
                self._lost.discard(self.name)
                self._event("device_recovered", self.name)
                self._passes, self._watched_until_s = 0, self._now_s + limits.RELAPSE_S

    def no_answer(self, error: OSError) -> None:
        """It is started afresh next cycle, which also mends a part that has reset itself."""
        self.running = False
        if self._hardware.clear_i2c() and not self.strikes and self.name not in self._lost:
            self._event("i2c_held", self.name)
        self.bad("no answer (%s)" % error)
        self.silent = True

    def bad(self, reason: str) -> None:
        self.silent = False
        self._passes = 0
        self.strikes += 1
        if self.strikes >= self._to_lose:
            self.drop(reason)

    def drop(self, reason: str) -> None:
        if self.name in self._lost:
            self._wait_s = max(min(2 * self._wait_s, self._longest_wait_s), self._wait_s)
        else:
            # A reversed sensor agrees with the others at rest, and so passes its trial each time.
            relapsed = self._now_s < self._watched_until_s
            self._relapse_s = min(4 * self._relapse_s, self._longest_relapse_s) if relapsed else self._first_wait_s
            self._wait_s = self._relapse_s
            self._lost.add(self.name)
            self._event("device_lost", "%s: %s" % (self.name, reason))
        self._retry_s = self._now_s + self._wait_s
        self.strikes = self._passes = 0
        self.stop()
