"""What the ground has asked for. Telecommands write this record, and the stages of the cycle read it."""

from adcs import TYPE_CHECKING, Callable
from adcs.maths import Vector

if TYPE_CHECKING:
    from adcs.models.ephemeris import Ephemeris


class Goals:
    def __init__(self, mode: str) -> None:
        self.mode = mode  # a mode's name, or "auto"
        self.mode_until_s = 0  # the uptime at which it returns to "auto"; 0 is never
        self.target: tuple[str, tuple] = ("offset", ())  # its kind, and its quaternion or site
        self.orbit: Ephemeris | None = None
        self.orbit_received = False  # also without ulab, where no `orbit` can be built
        self.calibrate: Callable[[Vector, Vector], None] | None = None  # takes each reading and the field in uT
        self.frozen = False  # The filters are to learn no more of the parts' errors.
        # Requests, each cleared by the stage that acts on it.
        self.reset_estimator = self.reset_field_monitor = self.clear_calibration = self.reboot = False
