"""The tables that say where the spacecraft is: in orbit, or on an air bearing."""

import math
from datetime import UTC, date, datetime, time
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from adcs_sim.scenario import orbit_files
from adcs_sim.scenario.elements import EARTH_RADIUS_KM, MU_KM3_S2, Elements
from adcs_sim.scenario.values import Angle, BoundedVector, Direction, Number, Table, within

DEFAULT_START = datetime(2026, 3, 20, tzinfo=UTC)
ELEMENT_KEYS = (
    "altitude_km",
    "inclination_deg",
    "raan_deg",
    "eccentricity",
    "arg_perigee_deg",
    "arg_latitude_deg",
    "bstar",
)

Offset = Annotated[Number, within(-0.05, 0.05)]


class Orbit(Table):
    tle: str | None = None
    file: str | None = None
    satellite: str | int | None = None
    altitude_km: Annotated[Number, within(100, 5800)] = 500.0
    inclination_deg: Annotated[Number, within(0, 180)] = 97.4
    raan_deg: Angle = 150.0
    eccentricity: Annotated[Number, within(0, 0.5)] = 0.0
    arg_perigee_deg: Angle = 0.0
    arg_latitude_deg: Angle = 0.0
    bstar: Annotated[Number, within(-1, 1)] = 1e-4
    error_km: Annotated[Number, within(-1000, 1000)] = 0.0  # along track, of the elements that the firmware is sent
    start: datetime | None = Field(None, strict=True)

    @field_validator("start", mode="before")
    @classmethod
    def _in_utc(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = orbit_files.parse_time(value)
        if not isinstance(value, date):
            raise ValueError("expected a date and time such as 2026-03-20T00:00:00Z")
        if not 1971 <= value.year <= 2098:
            raise ValueError("expected a year from 1971 to 2098")
        if not isinstance(value, datetime):
            value = datetime.combine(value, time())
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("tle", "file", *ELEMENT_KEYS) if key in self.model_fields_set]
        if self.source != "altitude_km" and len(sources) > 1:
            raise ValueError(f"{sources[1]}: expected only one of tle, file and the elements, but {sources[0]} is set")
        if self.source == "altitude_km" and self.satellite is not None:
            raise ValueError("satellite: expected only with tle or file")
        try:
            self.elements.check()
        except ValueError as error:
            raise ValueError(f"{'eccentricity' if self.eccentricity else self.source}: {error}") from None
        return self

    @property
    def source(self) -> str:
        """The key to blame when the orbit cannot be flown."""
        return "tle" if self.tle is not None else "file" if self.file is not None else "altitude_km"

    @property
    def start_utc(self) -> datetime:
        return self.start or self.elements.epoch

    @cached_property
    def elements(self) -> Elements:
        if self.tle is not None:
            return orbit_files.parse(self.tle, self.satellite)
        if self.file is not None:
            return orbit_files.read(self.file, self.satellite)
        return Elements.rounded(
            self.start or DEFAULT_START,
            math.sqrt(MU_KM3_S2 / (EARTH_RADIUS_KM + self.altitude_km) ** 3) * 86400 / math.tau,
            self.eccentricity,
            self.inclination_deg,
            self.raan_deg,
            self.arg_perigee_deg,
            self.arg_latitude_deg - self.arg_perigee_deg,
            self.bstar,
        )


class Bench(Table):
    field_uT: BoundedVector = (40.0, 40.0, 40.0)
    lamp: Direction = (0.0, -1.0, 0.0)
    centre_of_mass_m: tuple[Offset, Offset, Offset] = (0.0, 0.0, -1e-5)
    drag_N_m_s: Annotated[Number, within(0, 1)] = 1e-5
    tilt_limit_deg: Annotated[Number, within(1, 180)] = 30.0
    vertical_only: bool = False

    @field_validator("field_uT")
    @classmethod
    def _measurable(cls, field_uT: BoundedVector) -> BoundedVector:
        if not 2 <= math.hypot(*field_uT) <= 780:
            raise ValueError("expected a strength from 2 to 780 uT")
        return field_uT

    def parameters(self) -> dict[str, Any]:
        strength_uT = math.hypot(*self.field_uT)
        return {
            "bench_field_uT": self.field_uT,
            "bench_sun": self.lamp,
            "field_min_uT": max(1.0, strength_uT / 8),
            "field_max_uT": min(800.0, 2 * strength_uT),
        }


class Environment(Table):
    """These act only on light sensors, and on parts whose errors drift with temperature."""

    albedo: Annotated[Number, within(0, 0.5)] = 0.3
    temperature_swing_K: Annotated[Number, within(0, 60)] = 15.0
    temperature_lag_s: Annotated[Number, within(1, 1e6)] = 600.0


class Disturbances(Table):
    gravity_gradient: bool = True
    aerodynamic: bool = True
    solar_pressure: bool = True
    f107_sfu: Annotated[Number, within(60, 300)] = 150.0
    ap: Annotated[Number, within(0, 400)] = 15.0
    density_scale: Annotated[Number, within(0, 100)] = 1.0
