"""Loads the mode's law and runs it. In a mode that detumbles, it also decides when plain B-dot must take over."""

from math import radians

from adcs import Any
from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.heap import CompactImports
from adcs.maths import AXES, ZERO, Vector, add_scaled, apply, cross, dot, limit, norm, scale, sub
from adcs.modes import Mode
from adcs.params import Parameters
from adcs.state import State, Status

_RUN_DOWN_BELOW_RAD_S = radians(1.0)  # above it, B-dot has enough to do without the wheels' momentum
_RUN_DOWN_PER_S = 0.01  # decay rate of the wheels' momentum
_RUN_DOWN_N_M_PER_A_M2 = 4e-6  # the most torque for that: well within what B-dot can take off the body
_NUTATION_DAMPING_PER_S = 0.04  # decay rate about the lightest axis


class Controller:
    def __init__(self, params: Parameters, status: Status) -> None:
        self._params, self._status = params, status
        self.law: Any = None
        self._has_pointed = self.follows_profile = False
        self.sensors: tuple[str, ...] = ()

    def configure(self, craft: Craft) -> None:
        self._craft, self._law_name = craft, ""  # The law is built anew.
        self._major_axis = max(AXES, key=lambda axis: dot(axis, apply(craft.inertia, axis)))

    def select_law(self, mode: Mode) -> None:
        self._has_pointed = bool(mode.target) or (self._has_pointed and self._status.limit == "no_attitude")
        name = getattr(self._params, mode.law) if mode.law else "bdot"
        name = mode.lost_attitude_law or name if self._has_pointed else name
        if name != self._law_name:
            self._law_name, self.law = name, None
            if name != "bdot":
                with CompactImports():
                    module = __import__("adcs.control." + name, None, None, ("Law",))
                self.law = module.Law(self._params, self._craft)
        self.sensors = getattr(self.law, "sensors", ())
        self.follows_profile = getattr(self.law, "follows_profile", False)

    def detumble(self, state: State, period_shortened: bool) -> tuple[Vector, bool]:
        """The dipole, and whether B-dot is to be added to it."""
        law, status = self.law, self._status
        if status.sign_search_step:  # The law, or the estimate that it uses, may have caused the spin-up.
            return ZERO, True
        inputs_valid = state.field_fresh and (state.rate_known or not getattr(law, "needs_rate", True))
        law_runs, dipole = law and inputs_valid and not period_shortened, ZERO
        if law_runs:
            dipole, state.target = law.update(state)[1], getattr(law, "target", "none")
        elif inputs_valid and not (period_shortened or status.field_distorted):
            dipole = self._nutation_dipole_A_m2(state)
        # In a tumble the residual dipole does no net work. That, or a distorted field, also spoils its estimate.
        slow = state.rate_known and norm(state.rate_rad_s) < radians(self._params.safe_rate_deg_s)
        if self._params.cancel_dipole and slow and not status.field_distorted:
            dipole = sub(dipole, state.residual_dipole_A_m2)
        return dipole, not law_runs

    def _nutation_dipole_A_m2(self, state: State) -> Vector:
        """Damps the estimated rate across the major axis. A B-dot with the user's own gain or coils flies without it.

        B-dot is slow to remove momentum along the field. This turns the major axis onto that momentum, so that what
        remains is a steady spin and not a tumble.
        """
        params, craft, rate = self._params, self._craft, state.rate_rad_s
        if params.bdot_gain or params.bdot_coils != "xyz" or not craft.free_flying:
            return ZERO
        nutation = add_scaled(rate, self._major_axis, -dot(rate, self._major_axis))
        dipole = dipole_against(nutation, state.field_T, _NUTATION_DAMPING_PER_S * craft.smallest_inertia)
        # Like B-dot, it may only take energy out: the monitors read a gain of energy as a fault.
        return limit(dipole, craft.dipole_A_m2) if dot(cross(dipole, state.field_T), rate) < 0 else ZERO

    def run_wheels_down(self, state: State, momentum_N_m_s: Vector, nutating: bool) -> Vector:
        """The torque that stops the wheels gently, once the body is slow."""
        if state.rate_known:
            slow = norm(state.rate_rad_s) < _RUN_DOWN_BELOW_RAD_S
        else:  # No filter follows a quick nutation, which only slowing the wheels can end. The field gives the rate.
            slow = nutating and state.field_fresh
            slow = slow and norm(state.field_rate_T_s) < _RUN_DOWN_BELOW_RAD_S * norm(state.field_T)
        largest_N_m = _RUN_DOWN_N_M_PER_A_M2 * self._craft.dipole_A_m2
        return limit(scale(momentum_N_m_s, _RUN_DOWN_PER_S), largest_N_m) if slow else ZERO
