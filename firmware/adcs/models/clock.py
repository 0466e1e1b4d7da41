"""UTC and uptime in integers: a 32-bit float holds today's Unix time only to 128 s."""


class Clock:
    """Counts whole seconds and milliseconds apart, so neither the tick wrap nor a long uptime costs resolution."""

    def __init__(self) -> None:
        self.valid = False
        self.unix_s = 0
        self.ms = 0
        self.age_s = 0
        self.uptime_s = 0
        self._uptime_ms = 0
        self.ticks_ms = 0  # the tick counter at the instant that the clock shows: this cycle's magnetometer sample

    def set(self, unix_s: int, ms: int) -> None:
        """UTC is now unix_s plus ms, which may be negative or more than a second."""
        self.unix_s = unix_s + ms // 1000
        self.ms = ms % 1000
        self.age_s = 0
        self.valid = True

    def advance(self, elapsed_ms: int) -> None:
        ms = self._uptime_ms + elapsed_ms
        self.uptime_s += ms // 1000
        self._uptime_ms = ms % 1000
        if self.valid:
            ms = self.ms + elapsed_ms
            self.unix_s += ms // 1000
            self.age_s += ms // 1000
            self.ms = ms % 1000
