"""Chooses the mode: the one asked for, or the best below it that nothing limits."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.params import Parameters

# limit: (highest mode that it allows, whether it cancels a commanded mode that was being flown)
INHIBITS = {
    "repeated_resets": ("safe", True),
    "fault": ("safe", True),
    "no_ulab": ("safe", False),
    "no_time": ("safe", False),
    "no_orbit": ("safe", False),
    "stale_time": ("safe", False),
    "stale_orbit": ("safe", False),
    "tumbling": ("safe", True),
    "no_attitude": ("safe", False),
    "no_actuators": ("safe", False),
    "no_star_tracker": ("nominal", False),
    "none": ("imaging", False),
}
_RANK = {"idle": 0, "safe": 1, "nominal": 2, "imaging": 3}


class ModeSelector:
    def __init__(self, params: "Parameters", idle: bool, event: "Callable[[str, str], None]") -> None:
        self._params, self._event = params, event
        self.mode = "idle"
        self.limit = "none"
        self.commanded = "idle" if idle else "auto"
        self._until_s = 0

    def command(self, mode: str, until_s: int) -> None:
        """`until_s` is an uptime, or 0 for no end."""
        self.commanded, self._until_s = mode, until_s

    def update(self, limit: str, target_in_view: bool, uptime_s: int) -> str:
        if self._until_s and uptime_s >= self._until_s:
            self.command("auto", 0)
        wanted = self.commanded
        if wanted == "auto":
            wanted = "imaging" if target_in_view else "nominal"
            if uptime_s < self._params.startup_idle_s and self.mode == "idle":
                wanted = "idle"
        allowed, cancels = INHIBITS[limit]
        limited = _RANK[allowed] < _RANK[wanted]
        mode = allowed if limited else wanted
        if limited and cancels and self.mode == self.commanded:
            self.command("auto", 0)
        if mode != self.mode:
            self._event("mode", "%s: %s" % (mode, limit) if limited else mode)
        elif limited and limit != self.limit:
            self._event("limit", limit)
        self.mode, self.limit = mode, limit
        return mode
