"""B-dot with integral and derivative terms on the field's rate (Mohsen and others, 2023).

The integral of that rate is the field's change since the law began, so it cannot wind up. It damps nothing: its
torque is that of a magnet fixed in the body, and its derived gain is zero.
"""

from adcs.control import bdot
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, add_scaled, scale, sub
from adcs.params import Parameters
from adcs.state import State


class Law:
    needs_rate = False

    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._gains = params.bdot_pid_gains
        if not any(self._gains):
            # The dipole acts about a cycle after the rate that it answers, and this much lead makes that up.
            gain = bdot.gain(params)
            self._gains = (gain, 0.0, gain * params.period_ms / 1000)
        self._first_field_T: Vector | None = None
        self._last_rate_T_s: Vector = ZERO

    def update(self, state: State) -> tuple[Vector, Vector]:
        proportional, integral, derivative = self._gains
        rate = state.field_rate_T_s
        if self._first_field_T is None:
            self._first_field_T, self._last_rate_T_s = state.field_T, rate
        dipole = add_scaled(scale(rate, -proportional), sub(state.field_T, self._first_field_T), -integral)
        dipole = add_scaled(dipole, sub(rate, self._last_rate_T_s), -derivative / state.dt_s)
        self._last_rate_T_s = rate
        return ZERO, dipole
