"""Everything above B-dot. It needs ulab, and `Flight` carries on without it if it fails to import or raises."""

from math import radians

from adcs.craft import Craft
from adcs.devices import WHEELS, sensors
from adcs.devices import coils as duties
from adcs.devices.wheels import Wheels
from adcs.estimation.estimator import Estimator
from adcs.estimation.field_rate import RATE_SCALE
from adcs.fdir import limits
from adcs.fdir.actuators import ActuatorMonitor
from adcs.fdir.device import Device
from adcs.fdir.field import FieldMonitor
from adcs.fdir.tumble import TumbleMonitor
from adcs.guidance.guide import Guide, in_view
from adcs.heap import CompactImports
from adcs.maths import ZERO, add, add_scaled, apply, cross, limit, norm, rows, scale, sub
from adcs.models.references import update_references
from adcs.modes import MODES
from adcs.state import State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.core.flight import Flight
    from adcs.maths import Vector

_SHORTEST_FILTERED_MS = 500  # a cycle shortened below this means a tumble too fast for the filters
_SPIN_DOWN_BELOW_RAD_S = radians(1.0)
_SPIN_DOWN_TORQUE_PER_DIPOLE = 4e-6  # N m per A m²: well within what B-dot can take off the body
_NOMINAL_GAINS = (1.0, 1.0, 1.0)
_FRICTION_WALK = 0.005  # share of a wheel's torque, per root second, while a lost one runs down


class Autopilot:
    def __init__(self, flight: "Flight") -> None:
        self._flight = flight
        params = self._params = flight.params
        self.state = State()
        self.state.lost = flight.lost
        devices = [Device(name, flight.hardware, flight.lost, flight.event) for name in sensors.NAMES + WHEELS]
        self.sensors = sensors.Sensors(params, devices[: len(sensors.NAMES)])
        self.wheels = Wheels(params, devices[len(sensors.NAMES) :], flight.lost, flight.event)
        self.estimator = Estimator(
            params, flight.detumbler.coils.polarity, flight.event, limits.DIVERGED_CYCLES, limits.DIVERGED_SLIPS
        )
        self.calibration: Any = None
        self.references: Any = None
        self._field = FieldMonitor(flight.event)
        self._tumble = TumbleMonitor(params)
        self._actuators = ActuatorMonitor(params, flight.detumbler, self.wheels, self.estimator)
        self._guide = Guide(params)
        self._law: Any = None
        self._law_name = ""
        self._has_pointed = self._expiry_reported = self._nutating = False
        self._torque: Vector = ZERO
        self._dipole: Vector = ZERO
        self._damping = False  # whether B-dot is to be added to the dipole
        self.configure()

    def configure(self) -> None:
        """After a change of parameters or of the working wheels."""
        self.craft = Craft(self._params, self.wheels.names())
        self._mag_matrix = rows(self._params.mag_matrix)
        self.state.wheel_momentum_N_m_s = self.wheels.momentum_N_m_s(self.craft)
        self.estimator.configure(self.craft, self.state)
        self._actuators.configure(self.craft)
        self._law = None

    def sense(self, elapsed_ms: int) -> None:
        flight, state = self._flight, self.state
        state.dt_s = max(elapsed_ms, 1) / 1000
        self._sense_field()
        x, y, z = flight.scheduler.on_ms
        a, b, c = self.craft.coil_dipoles_A_m2
        state.dipole_A_m2 = scale((a * x, b * y, c * z), 0.001 / state.dt_s) if x or y or z else ZERO
        if self.wheels.sense(state.dt_s, flight.clock.uptime_s):
            self.configure()
            self._guide.reset()
        state.wheel_momentum_N_m_s = self.wheels.momentum_N_m_s(self.craft)
        if state.mode == "safe" or self._nutating:
            nutation_rad_s = self.craft.nutation_rad_s(state.wheel_momentum_N_m_s) if state.mode == "safe" else 0.0
            self._nutating = flight.detumbler.adapt_to_nutation(int(1000 * nutation_rad_s))
        wanted = MODES[state.mode][0] if self.references and self._params.estimator == "ekf" else ()
        if wanted and state.mode == "safe" and flight.modes.limit == "no_attitude":
            wanted = MODES["imaging"][0]  # the tumble is over, and any sensor may be the one that finds the attitude
        if hasattr(self._law, "sensors"):
            wanted += self._law.sensors
        self.sensors.sense(state, wanted, flight.sample_ms, flight.clock.uptime_s)

    def _sense_field(self) -> None:
        detumbler, state = self._flight.detumbler, self.state
        state.field_fresh = detumbler.fresh
        if detumbler.field and detumbler.fresh:
            driver = detumbler.magnetometer.driver
            uT_per_count = 100 / driver.counts_per_100uT
            state.reading_uT = scale(driver.counts, uT_per_count)
            state.field_T = scale(add(apply(self._mag_matrix, state.reading_uT), self._params.mag_offset_uT), 1e-6)
            rate: Any = detumbler.field.rate
            state.field_rate_T_s = scale(apply(self._mag_matrix, rate), uT_per_count * 1e-6 / RATE_SCALE)

    def model(self) -> None:
        flight = self._flight
        self.references, self._references_limit = update_references(self._params, flight.clock, flight.ephemeris)
        if self.references:
            self.state.orbit_rate_rad_s = self.references.mean_motion_rad_s
            self.state.orbit_inclination_rad = self.references.inclination_rad
            if not self._expiry_reported and getattr(self.references, "field_expired", False):
                self._expiry_reported = True
                flight.event("field_model_expired", "extrapolating")

    def estimate(self) -> None:
        state, estimator, seen = self.state, self.estimator, self.references
        if seen and state.field_fresh and self._field.magnitude_fault(state, seen.field_T) and not self.calibration:
            state.field_fresh = False
        if self._flight.detumbler.period_ms < min(_SHORTEST_FILTERED_MS, self._params.period_ms):
            estimator.reset(state)
        else:
            if self.wheels.coasting_s:
                estimator.inflate_torque_covariance(_FRICTION_WALK * self.craft.wheel_torque_N_m * state.dt_s**0.5)
            estimator.update(state, (seen.field_T, seen.sun, seen.position_km) if seen else None)
        if estimator.recovery_timer_s > 0 or self.wheels.coasting_s:
            self._flight.detumbler.cap_period()  # a long cycle shows too little of what is going wrong
        state.period_s = self._flight.detumbler.period_ms / 1000  # nothing later in the cycle shortens it
        if self.calibration and estimator.ekf and state.attitude_known and state.field_fresh:
            self.calibration.update(state.reading_uT, scale(estimator.ekf.field_T, 1e6))

    def check(self) -> str:
        """Updates the health of every part, and names what limits the mode."""
        state, estimator, params = self.state, self.estimator, self._params
        gate_results = estimator.ekf.gate_results if estimator.ekf and state.attitude_known else {}
        self.sensors.monitor(gate_results)
        self._tumble.update(state, self.craft)
        if self._actuators.check_wheels(state, gate_results):
            self.configure()
            estimator.warm_restart(state)
            self._guide.reset()
        self._actuators.check_coils(state, gate_results, self._tumble.tumbling, self._field.distorted_s > 0)
        detumbler = self._flight.detumbler
        unchecked = self.references and not gate_results.get("star_tracker")
        if unchecked and self._field.reversed(state, self.references, gate_results, sum(detumbler.coils.polarity) < 0):
            detumbler.reverse_magnetometer()
            self.configure()
            estimator.reset(state)
        if not self.references:
            return self._references_limit
        if self._tumble.tumbling:
            return "tumbling"
        if not state.attitude_known:
            return "no_attitude"
        fitted = sum(getattr(params, wheel.parameter) for wheel in self.wheels.all) if self.craft.wheelless_axes else 0
        if len(self.craft.wheels) < min(fitted, 2):
            return "no_actuators"  # a spacecraft built around wheels is safer in B-dot than pointing on what is left
        if "star_tracker" in state.lost:
            return "no_star_tracker"
        return "none"

    def target_in_view(self) -> bool:
        return bool(self.references) and in_view(self._flight.commanded_target, self.references)

    def guide(self, mode: str) -> None:
        state, craft, params = self.state, self.craft, self._params
        state.mode, state.target = mode, "none"
        _, parameter, points = MODES[mode]
        self._has_pointed = points or (self._has_pointed and self._flight.modes.limit == "no_attitude")
        if mode == "safe" and self._has_pointed:
            self._load_law("field_pointing")  # the attitude is lost, but the magnetometer alone can hold one axis
        else:
            self._load_law(getattr(params, parameter) if parameter else "bdot")
        if not points:
            self._guide.reset()
            return
        # The rate once the wheels reach their references, but for the lag that a steady torque always leaves.
        steady = add(state.disturbance_N_m, cross(self._dipole, state.field_T))
        pending = sub(self.wheels.momentum_N_m_s(craft, True), state.wheel_momentum_N_m_s)
        pending = add_scaled(pending, steady, 0.5 * state.period_s - params.wheel_lag_s if craft.wheels else 0.0)
        settled_rate = sub(state.rate_rad_s, apply(craft.inverse_inertia, pending))
        profiled = getattr(self._law, "follows_profile", False)
        self._guide.update(state, craft, self.references, self._flight.commanded_target, settled_rate, profiled)

    def _load_law(self, name: str) -> None:
        if name == "bdot":
            self._law = None
        elif name != self._law_name or not self._law:
            with CompactImports():
                module = __import__("adcs.control." + name, None, None, ("Law",))
            self._law = module.Law(self._params, self.craft)
        self._law_name = name

    def control(self) -> None:
        state, law = self.state, self._law
        self._torque, self._dipole, self._damping = ZERO, ZERO, False
        if MODES[state.mode][2]:
            self._torque, self._dipole = law.update(state)
        elif state.mode == "safe":
            period_nominal = self._flight.detumbler.period_ms == self._params.period_ms
            no_sign_search = (
                not self._flight.detumbler.coils.sign_search_step
            )  # or this law, or the estimate, may have spun the body up
            inputs_valid = state.field_fresh and (state.rate_known or not getattr(law, "needs_rate", True))
            if law and no_sign_search and period_nominal and inputs_valid:
                self._dipole = law.update(state)[1]
                state.target = getattr(law, "target", "none")
            else:
                self._damping = True
            if no_sign_search and state.rate_known and self._params.cancel_dipole:
                self._dipole = sub(self._dipole, state.residual_dipole_A_m2)
            # Stopping the wheels at once would throw their momentum into the body.
            if self._slow():
                spin_down_limit_N_m = _SPIN_DOWN_TORQUE_PER_DIPOLE * self.craft.dipole_A_m2
                self._torque = limit(scale(self.wheels.momentum_N_m_s(self.craft, True), 0.01), spin_down_limit_N_m)

    def _slow(self) -> bool:
        state = self.state
        if state.rate_known:
            return norm(state.rate_rad_s) < _SPIN_DOWN_BELOW_RAD_S
        # No filter follows a quick nutation, which only slowing the wheels can end. The field's turn has to do.
        by_field = self._nutating and state.field_fresh
        return by_field and norm(state.field_rate_T_s) < _SPIN_DOWN_BELOW_RAD_S * norm(state.field_T)

    def actuate(self, duty: "list[int]") -> bool:
        """Commands the wheels and fills `duty`. False if B-dot is still to be added to it."""
        state, dipole = self.state, self._dipole
        self.wheels.apply(self.craft, self._torque, state.period_s)
        if dipole is not ZERO:
            running = self.estimator.active_filter()
            gains = running.coil_gains if running and state.rate_known and not self.craft.hangs else _NOMINAL_GAINS
            duties.fill(duty, dipole, gains, self._flight.detumbler.coils.signs, self.craft, state)
        return not self._damping
