"""The stages above B-dot. They need ulab, and `Flight` carries on without them if they fail to load or raise."""

from math import degrees

from adcs import Any
from adcs.core.controller import Controller
from adcs.core.detumbler import Detumbler
from adcs.core.navigator import Navigator
from adcs.craft import Craft
from adcs.devices import WHEELS
from adcs.devices.duties import fill_duties
from adcs.devices.sensors import Sensors
from adcs.fdir.coils import CoilMonitor
from adcs.fdir.responder import Responder
from adcs.fdir.sign_jump import sign_jumped
from adcs.fdir.tumble import TumbleMonitor
from adcs.guidance.guide import Guide
from adcs.heap import CompactImports
from adcs.maths import ZERO, Vector, add, add_scaled, apply, cross, scale, sub
from adcs.models.clock import Clock
from adcs.models.references import update_references
from adcs.modes import Mode
from adcs.modes.goals import Goals
from adcs.params import Parameters
from adcs.state import State, Status

_ENTRY_SHARE = 0.3  # of `attitude_lost_deg`, below which a mode may begin to point


class _NoWheels:
    """Stands in for `Wheels` until one is enabled, which spares a small spacecraft the RAM of their code."""

    working, coasting_s = (), 0.0

    def configure(self) -> None:
        pass

    def sense(self, state: State, uptime_s: int) -> bool:
        return False

    def momentum_N_m_s(self, craft: Craft, of_references: bool = False) -> Vector:
        return ZERO


class Autopilot:
    def __init__(
        self, params: Parameters, goals: Goals, status: Status, devices: dict, detumbler: Detumbler, fdir: Responder
    ) -> None:
        self._params, self._goals, self._status = params, goals, status
        self._detumbler, self._responder = detumbler, fdir
        self.state = State()
        self.state.lost = status.lost
        self._devices, self._sensors = devices, Sensors(params, devices)
        self._wheels: Any = _NoWheels()
        self._navigator = Navigator(params, goals, status, self.state)
        self._estimator, self._tumble_monitor = self._navigator.estimator, TumbleMonitor(params)
        self._guide, self._controller = Guide(params), Controller(params, status)
        self.spin_deg2_s2 = 0  # for the monitors of a tumble
        self._nutating, self._coils_observable = False, True
        self._torque_N_m = self._dipole_A_m2 = ZERO
        self.configure()
        self._load_ahead()

    def _load_ahead(self) -> None:
        """Imports what pointing will need. Once the filters have run, the heap may have no block large enough."""
        params = self._params
        cameras = params.sun_sensor_enabled or params.nadir_sensor_enabled or params.star_tracker_enabled
        needed = (
            ("estimation.cameras", cameras),
            ("estimation.light", params.light_sensors_enabled),
            ("control." + params.pointing_law, params.pointing_law != "custom"),
            ("control.split", self._fitted_wheels < 3),
            ("guidance.slew", self._fitted_wheels > 1),
        )
        with CompactImports():
            for name, wanted in needed:
                if wanted:
                    __import__("adcs." + name)

    def configure(self) -> None:
        """After a change of parameters or of the working wheels."""
        params = self._params
        self._fitted_wheels = sum(getattr(params, name + "_enabled") for name in WHEELS)
        if self._fitted_wheels and isinstance(self._wheels, _NoWheels):
            with CompactImports():
                from adcs.devices.wheels import Wheels

            self._wheels = Wheels(params, self._devices, self._status)
        wheels = self._wheels
        craft_type, guide_type, self._update_references = Craft, Guide, update_references
        if any(params.bench_field_uT):
            from adcs.bench.air_bearing import BenchCraft, BenchGuide, bench_references

            craft_type, guide_type, self._update_references = BenchCraft, BenchGuide, bench_references
        craft = self._craft = craft_type(params, tuple(wheel.name for wheel in wheels.working))
        if type(self._guide) is not guide_type:
            self._guide = guide_type(params)
        if self._sensors.configure(self.state):
            self._goals.reset_field_monitor = True
        wheels.configure()
        self.state.wheel_momentum_N_m_s = wheels.momentum_N_m_s(craft)
        self._estimator.configure(craft, self.state)
        if wheels.working:
            with CompactImports():
                from adcs.fdir.wheels import WheelMonitor

            self._wheel_monitor = WheelMonitor(craft, wheels.N_m_s_per_rpm)
        self._coil_monitor = CoilMonitor(craft, self._status)
        self._controller.configure(craft)

    def sense(self, elapsed_ms: int, clock: Clock) -> None:
        state, mode = self.state, self.state.mode_record()
        state.dt_s = max(elapsed_ms, 1) / 1000
        state.measurements.clear()
        field = self._detumbler.field if self._detumbler.fresh else None
        state.field_fresh = bool(field)
        if field:
            self._sensors.sense_field(state, field, self._estimator.calibration)
        if field and not field.interval_ms:
            state.field_steps += 1
        x, y, z = self._status.on_ms
        a, b, c = self._craft.coil_dipoles_A_m2
        state.dipole_A_m2 = scale((a * x, b * y, c * z), 0.001 / state.dt_s) if x or y or z else ZERO
        self._sense_wheels(clock.uptime_s)
        if mode.detumbles or self._nutating:
            nutation_rad_s = self._craft.nutation_rad_s(state.wheel_momentum_N_m_s) if mode.detumbles else 0.0
            self._nutating = self._detumbler.adapt_to_nutation(int(1000 * nutation_rad_s))
        wanted = self._controller.sensors
        if self._navigator.references and self._params.estimator == "ekf":
            wanted += mode.sensors + mode.search_sensors if self._status.limit == "no_attitude" else mode.sensors
        self._sensors.sense_others(state, wanted, clock.ticks_ms, clock.uptime_s)

    def _sense_wheels(self, uptime_s: int) -> None:
        """A speed whose sign has jumped is corrected here, before the filters see it."""
        state, wheels = self.state, self._wheels
        if wheels.sense(state, uptime_s):
            self.configure()
            self._guide.reset()
        for wheel in wheels.working:
            if wheel.outliers and len(wheel.outliers) == 3:
                before, first, second = wheel.outliers[:1], wheel.outliers[1:2], wheel.outliers[2:]
                reach_rpm = wheels.max_rpm_s * state.dt_s + wheels.tolerance_rpm
                jumped = sign_jumped(before, first, second, wheels.tolerance_rpm, reach_rpm)
                if jumped and self._responder.reverse(wheel.name):
                    wheels.take_over_reversed(wheel, state)
        state.wheel_momentum_N_m_s = wheels.momentum_N_m_s(self._craft)

    def model(self, clock: Clock) -> None:
        self._navigator.model(clock, self._update_references)

    def estimate(self) -> None:
        self._navigator.estimate(self._detumbler, self._wheels.coasting_s > 0)
        if self._estimator.restarted:  # The filter was wrong, so a sensor that it rejected may have been right.
            self._estimator.restarted = False
            self._sensors.retry_isolated()

    def check(self) -> str:
        """Runs the monitors, and returns what inhibits a higher mode."""
        state, craft = self.state, self._craft
        self._sensors.report_gate_results(state)
        self._tumble_monitor.update(state, craft)
        if self._status.sign_search_step and not self._tumble_monitor.tumbling:
            self._responder.end_sign_search()
        monitored = state.mode_record().monitors and not self._status.field_distorted
        self.spin_deg2_s2 = self._estimator.spin_deg2_s2(state) if monitored else 0
        self._check_polarities()
        if not self._navigator.references:
            return self._navigator.references_limit
        if self._tumble_monitor.tumbling:
            return "tumbling"
        allowed_deg = self._params.attitude_lost_deg * (1.0 if state.mode_record().target else _ENTRY_SHARE)
        if not state.attitude_known or degrees(state.attitude_sigma_rad) > allowed_deg:
            return "no_attitude"
        # A spacecraft that is built around wheels is safer in B-dot than pointing on too few of them.
        if len(craft.wheels) < min(self._fitted_wheels, 2):
            return "no_actuators"
        return "no_star_tracker" if "star_tracker" in state.lost else "none"

    def _check_polarities(self) -> None:
        state, status, wheels, estimator = self.state, self._status, self._wheels, self._estimator
        # A wheel that runs down unread, or a distorted field, would be taken for a fault of another actuator.
        if wheels.working:
            speeds = [wheel.rpm or 0.0 for wheel in wheels.working]
            index = self._wheel_monitor.update(state, speeds, status.field_distorted)
            if index >= 0 and not wheels.coasting_s and self._responder.reverse(wheels.working[index].name):
                wheels.take_over_reversed(wheels.working[index], state)
                self.configure()
                estimator.warm_restart(state)
                self._guide.reset()
        observable = self._craft.free_flying and not (status.field_distorted or wheels.coasting_s)
        if observable and not self._coils_observable:
            estimator.forget_coil_gains()  # They have taken up those other torques.
        self._coils_observable = observable
        learnt = estimator.calibration if observable and estimator.filter else None
        strengths = self._coil_monitor.update(state, learnt, self.spin_deg2_s2)
        if strengths and self._responder.set_coil_strengths(strengths):
            estimator.adopt_coil_strengths()
        references = self._navigator.references
        reversed_field = references and self._navigator.field_monitor.reversed(state, references)
        if reversed_field and self._responder.reverse("magnetometer"):
            estimator.reset(state)
            self._goals.clear_calibration = True  # It was learnt with the other sign.

    def target_in_view(self) -> bool:
        references = self._navigator.references
        return bool(references and self._guide.in_view(self._goals.target, references))

    def guide(self, mode: Mode) -> None:
        state, craft, references = self.state, self._craft, self._navigator.references
        state.mode, state.target = mode.name, "none"
        self._controller.select_law(mode)
        if not (mode.target and references):
            self._guide.reset()
            return
        settled_rate = state.rate_rad_s
        if craft.wheels:
            # Guidance works with the rate that the body will have once the wheels reach their references. A steady
            # torque always leaves them lagging, and that part is left out.
            steady_N_m = add(state.disturbance_N_m, cross(self._dipole_A_m2, state.field_T))
            lag_s = 0.5 * state.period_s - self._params.wheel_lag_s
            pending = sub(self._wheels.momentum_N_m_s(craft, True), state.wheel_momentum_N_m_s)
            settled_rate = sub(settled_rate, apply(craft.inverse_inertia, add_scaled(pending, steady_N_m, lag_s)))
        profiled = self._controller.follows_profile
        self._guide.update(state, craft, references, self._goals.target, settled_rate, profiled)

    def control(self, mode: Mode) -> bool:
        """True if B-dot is to be added to the law's dipole."""
        self._torque_N_m, self._dipole_A_m2, add_bdot = ZERO, ZERO, False
        if mode.target:
            self._torque_N_m, self._dipole_A_m2 = self._controller.law.update(self.state)
        elif mode.detumbles:
            shortened = self._detumbler.period_ms != self._params.period_ms
            self._dipole_A_m2, add_bdot = self._controller.detumble(self.state, shortened)
            momentum = self._wheels.momentum_N_m_s(self._craft, True)
            self._torque_N_m = self._controller.run_wheels_down(self.state, momentum, self._nutating)
        return add_bdot

    def actuate(self, duty: list[int]) -> None:
        """Commands the wheels, and fills `duty` for the coils."""
        state, craft = self.state, self._craft
        if craft.wheels:
            self._wheels.apply(craft, self._torque_N_m, state.period_s)
        if self._dipole_A_m2 is not ZERO:
            learnt = state.rate_known and craft.free_flying
            gains = self._estimator.calibration.values["coil_gain"] if learnt else (1.0, 1.0, 1.0)
            fill_duties(duty, self._dipole_A_m2, gains, self._status.coil_signs, craft, state)
