"""Chooses the mode: the one asked for, or the highest below it that nothing inhibits."""

from adcs import Callable
from adcs.modes import MODES, Mode
from adcs.modes.goals import Goals
from adcs.params import Parameters

# Name: (number as telemetry's `limit`, highest mode allowed, whether it cancels a commanded mode that is being flown).
INHIBITS = {
    "repeated_resets": (11, "safe", True),
    "fault": (10, "safe", True),
    "no_ulab": (1, "safe", False),
    "no_time": (2, "safe", False),
    "no_orbit": (3, "safe", False),
    "stale_time": (4, "safe", False),
    "stale_orbit": (5, "safe", False),
    "tumbling": (6, "safe", True),
    "no_attitude": (7, "safe", False),
    "no_actuators": (8, "safe", False),
    "no_star_tracker": (9, "nominal", False),
    "none": (0, "", False),
}


class ModeSelector:
    def __init__(self, params: Parameters, goals: Goals, event: "Callable[[str, str], None]") -> None:
        self._params, self._goals, self._event = params, goals, event
        self.mode, self.limit = MODES["idle"], "none"

    def update(self, inhibit: str, target_in_view: bool, uptime_s: int) -> Mode:
        goals = self._goals
        if 0 < goals.mode_until_s <= uptime_s:
            goals.mode, goals.mode_until_s = "auto", 0
        starting = self.mode.name == "idle" and uptime_s < self._params.startup_idle_s
        wanted = MODES.get(goals.mode) or MODES["idle" if starting else "imaging" if target_in_view else "nominal"]
        _, highest, cancels = INHIBITS[inhibit]
        mode = MODES[highest] if highest and MODES[highest].rank < wanted.rank else wanted
        inhibited = mode is not wanted
        if inhibited and cancels and self.mode.name == goals.mode:
            goals.mode, goals.mode_until_s = "auto", 0
        if mode is not self.mode:
            self._event("mode", "%s: %s" % (mode.name, inhibit) if inhibited else mode.name)
        elif inhibited and inhibit != self.limit:
            self._event("limit", inhibit)
        self.mode, self.limit = mode, inhibit
        return mode
