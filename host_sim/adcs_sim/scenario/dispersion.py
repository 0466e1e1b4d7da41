"""The [dispersion] and [campaign] tables: how far a campaign's runs stray from the scenario, and how many there are."""

from typing import Annotated, Self

from pydantic import Field, model_validator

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
    raan_deg: HalfTurn = 0.0
    start_days: Annotated[Number, within(0, 183)] = 0.0
    inclination_deg: tuple[HalfTurn, HalfTurn] | None = None  # the lowest and the highest, instead of a bound

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.inclination_deg and self.inclination_deg[0] > self.inclination_deg[1]:
            raise ValueError("inclination_deg: expected the lowest first")
        return self


class Campaign(Table):
    runs: int = Field(10, ge=1, strict=True)
    goal: int | None = Field(None, ge=0, strict=True)  # how many of them are to pass

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if (self.goal or 0) > self.runs:
            raise ValueError(f"goal: expected at most the {self.runs} runs")
        return self
