"""The meaning of each telecommand. A command changes the goals, the clock or the parameters, and nothing else."""

from math import radians
from time import ticks_diff

from adcs import TYPE_CHECKING
from adcs.heap import CompactImports, import_uncached
from adcs.maths import from_euler, normalise
from adcs.models.clock import Clock
from adcs.modes import MODES, Idle
from adcs.modes.goals import Goals
from adcs.params import Parameters, check
from adcs.state import Status

if TYPE_CHECKING:
    from adcs.estimation.mag_calibration import MagCalibration
    from adcs.fdir.resets import BootRecord

_UNIT_TOLERANCE = 0.05  # on a quaternion's squared length, for one typed with two digits
_TIME_STEP_S = 2  # a smaller change only trims the clock, and leaves the field model where it was


class Commands:
    def __init__(
        self, params: Parameters, clock: Clock, goals: Goals, status: Status, record: "BootRecord | None"
    ) -> None:
        self._params, self._clock, self._goals, self._status, self._record = params, clock, goals, status, record
        self._calibration: MagCalibration | None = None

    def dispatch(self, name: str, args: dict) -> tuple | None:
        """Returns the packet that answers the command, if any. A ValueError refuses it, with nothing changed.

        `name` comes from the dictionary, never from the wire.
        """
        return getattr(self, "_" + name)(**args)

    def _set_mode(self, mode: str, timeout_s: int) -> None:
        """A mode that cannot be flown yet is held as the goal; the state packet's limit says what is in the way."""
        if mode in MODES and MODES[mode].target and self._status.limit == "no_ulab":
            raise ValueError("this MicroPython has no ulab that will do")
        self._goals.mode, self._goals.mode_until_s = mode, self._clock.uptime_s + timeout_s if timeout_s else 0
        if self._record:
            self._record.clear_reset_count(mode == Idle.name and not timeout_s)

    def _point(self, roll_deg: float, pitch_deg: float, yaw_deg: float) -> None:
        self._goals.target = ("offset", from_euler(radians(roll_deg), radians(pitch_deg), radians(yaw_deg)))

    def _point_inertial(self, q_w: float, q_x: float, q_y: float, q_z: float) -> None:
        if abs(q_w * q_w + q_x * q_x + q_y * q_y + q_z * q_z - 1) > _UNIT_TOLERANCE:
            raise ValueError("the quaternion must have unit length")
        self._goals.target = ("inertial", normalise((q_w, q_x, q_y, q_z)))

    def _track(self, lat_deg: float, lon_deg: float, alt_km: float) -> None:
        self._goals.target = ("ground", (lat_deg, lon_deg, alt_km))

    def _set_time(self, unix_s: int, ms: int, at_ticks_ms: int) -> None:
        clock, before_s = self._clock, self._clock.unix_s
        clock.set(unix_s, ms + (ticks_diff(clock.ticks_ms, at_ticks_ms) if at_ticks_ms >= 0 else 0))
        self._goals.reset_field_monitor |= abs(clock.unix_s - before_s) > _TIME_STEP_S

    def _set_orbit(self, **elements: int) -> None:
        if self._status.limit != "no_ulab":
            with CompactImports():
                from adcs.models.ephemeris import Ephemeris

            self._goals.orbit = Ephemeris(elements)
        self._goals.orbit_received = self._goals.reset_field_monitor = True

    def _get_parameter(self, parameter: str) -> tuple:
        return "parameter", parameter, self._params.get(parameter)

    def _set_parameter(self, parameter: str, value: object) -> None:
        if value == "custom" and parameter.endswith("_law"):
            try:
                with CompactImports():
                    __import__("adcs.control.custom")
            except ImportError as error:
                raise ValueError("adcs/control/custom.py: %s" % error)
        self._params.set(parameter, value)

    def _save_parameters(self) -> None:
        try:
            self._params.save()
        except OSError as error:
            raise ValueError("flash: %s" % error)

    def _load_parameters(self, source: str) -> None:
        self._status.deployed_parameters = source == "deployed"
        refused = self._params.load(self._status.deployed_parameters)
        if refused:
            self._status.event("parameters_refused", " ".join(refused))

    def _set_device(self, device: str, enabled: bool) -> None:
        self._params.set(device + "_enabled", enabled)

    def _reset_estimator(self) -> None:
        self._require_autopilot()
        self._goals.reset_estimator = self._goals.reset_field_monitor = True

    def _calibrate_mag(self, action: str) -> None:
        self._require_autopilot()
        if action == "adopt":
            if not self._calibration:
                raise ValueError("no calibration is running")
            matrix, offset_uT, rms_uT = self._calibration.result()
            check("mag_offset_uT", offset_uT)  # first, so that neither changes unless both can
            self._params.set("mag_matrix", matrix)
            self._params.set("mag_offset_uT", offset_uT)
            self._params.set("mag_offset_error_uT", max(min(rms_uT, self._params.mag_offset_error_uT), 0.01))
            self._status.event("mag_calibrated", "%.3f uT RMS" % rms_uT)
        self._calibration = self._goals.calibrate = None
        if action == "start":
            from adcs.estimation.mag_calibration import MagCalibration

            self._calibration = MagCalibration()
            self._goals.calibrate = self._calibration.update

    def _learning(self, action: str) -> None:
        status, calibration = self._status, self._status.calibration
        if action in ("freeze", "save") and calibration:
            calibration.remember()  # so that a restart of the filters keeps them
        if action in ("freeze", "resume"):
            self._goals.frozen = action == "freeze"
            return
        if action == "save" and not status.remembered:
            raise ValueError("nothing has been learnt yet")
        try:
            import_uncached("adcs.params.learnt").save(status.remembered if action == "save" else {})
        except OSError as error:
            raise ValueError("flash: %s" % error)
        if action == "clear":
            status.remembered.clear()
            self._goals.clear_calibration = True

    def _reboot(self) -> None:
        self._goals.reboot = True  # once the answer has gone out

    def _require_autopilot(self) -> None:
        if not self._status.autopilot_running:
            raise ValueError("only B-dot is running: " + self._status.limit)
