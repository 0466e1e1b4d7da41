"""The [dispersion] table: how far a campaign's runs stray from the scenario."""

from typing import Annotated

from adcs_sim.scenario.values import Number, Table, within

HalfTurn = Annotated[Number, within(0, 180)]
Factor = Annotated[Number, within(1, 100)]


class Dispersion(Table):
    """Each is a bound on a uniform draw around the scenario's own value; a factor's draw is uniform in its log."""

    attitude_deg: HalfTurn = 180.0
    rate_deg_s: Annotated[Number, within(0, 360)] = 1.0
    inertia_percent: Annotated[Number, within(0, 40)] = 5.0
    residual_dipole_percent: Annotated[Number, within(0, 100)] = 30.0
    residual_dipole_deg: HalfTurn = 180.0
    density_factor: Factor = 3.0
    magnetometer_offset_uT: Annotated[Number, within(0, 100)] = 0.1
    gyro_bias_factor: Factor = 2.0
    orbit_phase_deg: HalfTurn = 180.0
