"""Whether the wheels and coils do to the body what they are told to. Each check runs only where it has evidence."""

from math import radians

from adcs.estimation.field_rate import TURN_SCALE
from adcs.fdir.reversal import ReversalMonitor
from adcs.heap import import_uncached
from adcs.maths import dot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.core.detumbler import Detumbler
    from adcs.craft import Craft
    from adcs.devices.wheels import Wheels
    from adcs.estimation.estimator import Estimator
    from adcs.fdir.energy import EnergyBalanceMonitor
    from adcs.params import Parameters
    from adcs.state import State

_AUDIT_ABOVE_RAD_S = radians(1.0)  # below it, safe mode moves the wheels
_AUDIT_RATE_SIGMAS = 3.0  # in a fast tumble the filter overstates its doubt several times
_JUDGE_EVERY_S = 4.5


class ActuatorMonitor:
    def __init__(self, params: "Parameters", detumbler: "Detumbler", wheels: "Wheels", estimator: "Estimator") -> None:
        self._params, self._detumbler, self._wheels, self._estimator = params, detumbler, wheels, estimator
        self._unjudged_s = 0.0

    def configure(self, craft: "Craft") -> None:
        self._reversal = ReversalMonitor(self._params, craft, self._wheels.working)
        self._craft = craft
        self._audit: EnergyBalanceMonitor | None = None  # in RAM only during a tumble

    def check_wheels(self, state: "State", gate_results: "dict[str, bool]") -> bool:
        """True if a wheel's sign has been changed."""
        if not self._wheels.working:
            return False
        wheel = self._reversal.update(state, gate_results.get("gyro", False) and "gyro" not in state.lost)
        if wheel:
            self._wheels.reverse(wheel)
        return wheel is not None

    def check_coils(self, state: "State", gate_results: "dict[str, bool]", tumbling: bool, distorted: bool) -> None:
        """No coil is judged in a `distorted` field, nor on an air bearing, whose pendulum would be put down to it."""
        monitor_enabled = not (distorted or self._craft.hangs or self._wheels.coasting_s)
        coils, running = self._detumbler.coils, self._estimator.active_filter()
        self._unjudged_s += state.dt_s
        if self._unjudged_s > _JUDGE_EVERY_S:
            if (
                monitor_enabled
                and running
                and state.rate_known
                and state.field_fresh
                and False not in gate_results.values()
            ):
                coils.monitor(running, self._unjudged_s)
            self._unjudged_s = 0.0
            if coils.sign_search_step and not tumbling:
                coils.end_trials()
            if state.mode != "safe":
                self._detumbler.spin.reset()
                self._audit = None
        if state.mode == "safe":
            self._check_detumbling(state, monitor_enabled)

    def _check_detumbling(self, state: "State", monitor_enabled: bool) -> None:
        detumbler, running = self._detumbler, self._estimator.active_filter()
        squared = dot(state.rate_rad_s, state.rate_rad_s)
        rate_usable = running and (state.rate_known or (_AUDIT_RATE_SIGMAS * running.rate_sigma_rad_s()) ** 2 < squared)
        if rate_usable:
            detumbler.spin.update(int(squared * TURN_SCALE), int(state.dt_s * 1000) or 1, state.rate_known)
        else:
            detumbler.watch_spin()
        if not (rate_usable and monitor_enabled) or squared < _AUDIT_ABOVE_RAD_S**2:
            if self._audit:
                self._audit.reset()
            return
        audit = self._audit = self._audit or import_uncached("adcs.fdir.energy").EnergyBalanceMonitor(self._craft)
        strengths = audit.update(state, detumbler.coils.strengths())
        if strengths:
            for axis in range(3):
                detumbler.coils.set_status(axis, strengths[axis])
            detumbler.spin.reset()
            self._estimator.set_coil_gains(detumbler.coils.strengths())
