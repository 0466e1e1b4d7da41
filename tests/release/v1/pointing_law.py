"""A pointing law as a user of version 1 wrote one: on the bundled law, with every attribute that it was offered."""

from adcs.control import quaternion
from adcs.craft import Craft
from adcs.maths import ZERO, add, apply, limit, scale

STATE = (
    "mode dt_s period_s lost field_fresh reading_uT field_T field_rate_T_s gyro_rad_s sun nadir star "
    "wheel_momentum_N_m_s dipole_A_m2 estimator rate_known attitude_known attitude rate_rad_s residual_dipole_A_m2 "
    "disturbance_N_m orbit_rate_rad_s orbit_inclination_rad target error_rad rate_error_rad_s acceleration_rad_s2"
)
CRAFT = (
    "inertia inverse_inertia smallest_inertia largest_inertia coil_dipoles_A_m2 most_dipoles_A_m2 dipole_A_m2 wheels "
    "wheel_axes wheel_torque_N_m wheel_momentum_N_m_s wheelless_axes hangs coil_axes wheel_shares nutation_rad_s "
    "wheel_load"
)


class Law(quaternion.Law):
    sensors = ("star_tracker",)

    def __init__(self, params, craft):
        super().__init__(params, Craft(params, craft.wheels))
        for name in CRAFT.split():
            getattr(craft, name)

    def feedback_N_m(self, error_rad, state):
        for name in STATE.split():
            getattr(state, name)
        assert state.mode in ("nominal", "imaging")
        wanted = add(scale(limit(error_rad, 0.3), -0.04), scale(state.rate_error_rad_s, -0.36))
        return apply(self.craft.inertia, wanted)

    def share(self, torque_N_m, state):
        return super().share(torque_N_m, state)[0] if state.star else torque_N_m, ZERO
