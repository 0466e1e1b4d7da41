"""What the on-board computer sees: the meaning of each telecommand, and the telemetry of each cycle."""

import gc
from math import radians
from time import sleep_ms, ticks_diff

import machine

from adcs.devices import DEVICES
from adcs.heap import CompactImports
from adcs.link import Link
from adcs.maths import from_euler, normalise, scale
from adcs.params import check

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.core.flight import Flight

_UNKNOWN = (float("nan"),) * 4
_NO_VECTOR = _UNKNOWN[:3]
_DEGREES = 57.29578
_UART_FLUSH_MS = 100
_WEIGH_EVERY_S = 60  # counting the free heap takes an RP2040 7 ms


class Operations:
    def __init__(self, flight: "Flight") -> None:
        self._flight = flight
        self.link = Link(flight.hardware.link)
        self._dispatch = self.dispatch  # bound once, so that an idle poll allocates nothing
        self._has_elements = self._rebooting = False
        self._cycles = self._free_bytes = self._heap_check_due_s = 0

    def announce_boot(self, refused: "list[str]") -> None:
        by_watchdog = machine.reset_cause() == machine.WDT_RESET
        self.link.event(
            "boot", "%d recent resets%s" % (self._flight.record.resets, ", watchdog" if by_watchdog else "")
        )
        if refused:
            self.link.event("parameters_refused", " ".join(refused))

    def process_commands(self) -> None:
        self.link.poll(self._dispatch)
        if self._rebooting:
            self._flight.record.expect_reset()
            sleep_ms(_UART_FLUSH_MS)
            machine.reset()

    def dispatch(self, name: str, args: "dict[str, Any]") -> None:
        """`name` comes from the dictionary, never from the wire. A ValueError refuses, with nothing changed."""
        getattr(self, "_" + name)(**args)

    def _set_mode(self, mode: str, timeout_s: int) -> None:
        """A mode that cannot be flown yet is held as the goal; the state packet's limit says what is in the way."""
        flight = self._flight
        if mode in ("nominal", "imaging") and flight.modes.limit == "no_ulab":
            raise ValueError("this MicroPython has no ulab")
        flight.modes.command(mode, flight.clock.uptime_s + timeout_s if timeout_s else 0)
        flight.record.clear_reset_count(mode == "idle" and not timeout_s)

    def _point(self, roll_deg: float, pitch_deg: float, yaw_deg: float) -> None:
        self._flight.commanded_target = ("offset", from_euler(radians(roll_deg), radians(pitch_deg), radians(yaw_deg)))

    def _point_inertial(self, q_w: float, q_x: float, q_y: float, q_z: float) -> None:
        if abs(q_w * q_w + q_x * q_x + q_y * q_y + q_z * q_z - 1) > 0.05:
            raise ValueError("the quaternion must have unit length")
        self._flight.commanded_target = ("inertial", normalise((q_w, q_x, q_y, q_z)))

    def _track(self, lat_deg: float, lon_deg: float, alt_km: float) -> None:
        self._flight.commanded_target = ("ground", (lat_deg, lon_deg, alt_km))

    def _set_time(self, unix_s: int, ms: int, at_ticks_ms: int) -> None:
        since_ms = ticks_diff(self._flight.sample_ms, at_ticks_ms) if at_ticks_ms >= 0 else 0
        self._flight.clock.set(unix_s, ms + since_ms)

    def _set_orbit(self, **elements: float) -> None:
        if self._flight.modes.limit != "no_ulab":
            with CompactImports():
                from adcs.models.ephemeris import Ephemeris

            self._flight.ephemeris = Ephemeris(elements)
        self._has_elements = True

    def _get_parameter(self, parameter: str) -> None:
        self.link.parameter(parameter, self._flight.params.get(parameter))

    def _set_parameter(self, parameter: str, value: "Any") -> None:
        if value == "custom" and parameter.endswith("_law"):
            try:
                with CompactImports():
                    __import__("adcs.control.custom")
            except ImportError as error:
                raise ValueError("adcs/control/custom.py: %s" % error)
        self._flight.params.set(parameter, value)

    def _save_parameters(self) -> None:
        try:
            self._flight.params.save()
        except OSError as error:
            raise ValueError("flash: %s" % error)

    def _set_device(self, device: str, enabled: bool) -> None:
        self._flight.params.set(device + "_enabled", enabled)

    def _reset_estimator(self) -> None:
        autopilot = self._autopilot()
        autopilot.estimator.reset(autopilot.state)

    def _calibrate_mag(self, action: str) -> None:
        autopilot, params = self._autopilot(), self._flight.params
        if action == "start":
            from adcs.estimation.mag_calibration import MagCalibration

            autopilot.calibration = MagCalibration()
            return
        if action == "adopt":
            if not autopilot.calibration:
                raise ValueError("no calibration is running")
            matrix, offset_uT, rms_uT = autopilot.calibration.result()
            check("mag_offset_uT", offset_uT)
            params.set("mag_matrix", matrix)
            params.set("mag_offset_uT", offset_uT)
            self.link.event("mag_calibrated", "%.3f uT RMS" % rms_uT)
        autopilot.calibration = None

    def _reboot(self) -> None:
        self._rebooting = True  # after the answer has gone out

    def _autopilot(self) -> "Any":
        if not self._flight.autopilot:
            raise ValueError("only B-dot is running: " + self._flight.modes.limit)
        return self._flight.autopilot

    def report(self) -> None:
        flight = self._flight
        autopilot, modes = flight.autopilot, flight.modes
        state = autopilot.state if autopilot else None
        estimator = state.estimator if state else "none"
        head = (modes.mode, state.target if state else "none", estimator, modes.limit, flight.clock.valid)
        flags = (self._has_elements, bool(autopilot and autopilot.references and autopilot.references.eclipse))
        attitude = state.attitude if state and state.attitude_known else _UNKNOWN
        rate = scale(state.rate_rad_s, _DEGREES) if state and estimator != "none" else _NO_VECTOR
        self.link.send("state", *(head + flags + attitude + rate + (flight.cycle_us,)))
        # One housekeeping packet a cycle, where there is room, keeps the worst cycle short.
        every = flight.params.housekeeping_cycles
        turn = self._cycles = (self._cycles + 1) % every
        if turn == 0:
            self._report_health()
        if turn == 1 % every:
            self._report_actuators()
        if turn == 2 % every and state:
            star = state.star[0] if state.star else _UNKNOWN
            field = scale(state.field_T, 1e6) if state.field_fresh else _NO_VECTOR
            gyro = scale(state.gyro_rad_s, _DEGREES) if state.gyro_rad_s else _NO_VECTOR
            sun, nadir = (seen[0] if seen else _NO_VECTOR for seen in (state.sun, state.nadir))
            self.link.send("sensors", *(field + gyro + sun + nadir + star))

    def _report_actuators(self) -> None:
        autopilot = self._flight.autopilot
        speeds = [_UNKNOWN[0] if w.rpm is None else w.rpm for w in autopilot.wheels.all] if autopilot else _UNKNOWN
        dipole = autopilot.state.residual_dipole_A_m2 if autopilot else _NO_VECTOR
        self.link.send("actuators", *(tuple(self._flight.scheduler.on_ms) + tuple(speeds) + dipole))

    def _report_health(self) -> None:
        flight = self._flight
        if flight.clock.uptime_s >= self._heap_check_due_s:
            self._heap_check_due_s = flight.clock.uptime_s + _WEIGH_EVERY_S
            self._free_bytes = gc.mem_free()  # type: ignore[attr-defined]
        self.link.send(
            "health",
            flight.clock.uptime_s,
            flight.clock.unix_s,
            flight.record.resets,
            sum(1 << DEVICES.index(name) for name in flight.lost),
            flight.scheduler.overruns,
            flight.exceptions,
            flight.detumbler.rejected,
            flight.detumbler.period_ms,
            flight.worst_cycle_us,
            self._free_bytes,
        )
