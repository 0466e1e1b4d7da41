"""Cross-product damping of the estimated body rate.

The torque opposes the rate and not the momentum. That always takes energy out, and does not spare the light axis.
"""

from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.maths import ZERO, Vector
from adcs.params import Parameters
from adcs.state import State

_DAMPING_PER_S = 0.015  # above B-dot's, since an inertial rate cannot lock the body to the field


class Law:
    def __init__(self, params: Parameters, craft: Craft) -> None:
        self._gain_N_m_s = _DAMPING_PER_S * craft.smallest_inertia

    def update(self, state: State) -> tuple[Vector, Vector]:
        return ZERO, dipole_against(state.rate_rad_s, state.field_T, self._gain_N_m_s)
