"""A whole scenario, and the checks that span its tables."""

import difflib
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, field_validator, model_validator

from adcs.params import check
from adcs.params.checks import check_together
from adcs.params.table import PARAMETERS
from adcs_sim.errors import InputError
from adcs_sim.ground.packets import encode_command
from adcs_sim.parts.fault import Fault
from adcs_sim.parts.specs import Coils, Gyro, LightSensors, Magnetometer, NadirSensor, StarTracker, SunSensor
from adcs_sim.runtimes.sources import board_file
from adcs_sim.scenario.dispersion import Campaign, Dispersion
from adcs_sim.scenario.elements import LOWEST_KM
from adcs_sim.scenario.requirement import Requirement
from adcs_sim.scenario.spacecraft import Deployment, Initial, Spacecraft, Wheels
from adcs_sim.scenario.surroundings import DEFAULT_START, Bench, Disturbances, Environment, Orbit
from adcs_sim.scenario.values import MAX_DURATION_S, Number, Seconds, Table, within

_BOARD_FIELD_START = datetime(2020, 1, 1, tzinfo=UTC)
FIELD_MODEL_END = datetime(2030, 1, 1, tzinfo=UTC)
_FAR_FROM_EPOCH = timedelta(days=14)
_PARAMETER_NAMES = [row[0] for row in PARAMETERS]


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` was most likely meant to be. A key is often typed without its unit."""
    by_lower = {name.lower(): name for name in known}
    word = word.lower().replace("-", "_")
    close = difflib.get_close_matches(word, by_lower, 1, 0.8) or [name for name in by_lower if name.startswith(word)]
    close = close or difflib.get_close_matches(word, by_lower, 1)
    return by_lower[close[0]] if close else None


def _flat(value: Any) -> Any:
    """A matrix may be written as rows; the firmware keeps it flat."""
    if isinstance(value, list | tuple) and value and all(isinstance(row, list | tuple) for row in value):
        return [number for row in value for number in row]
    return value


class Command(Table):
    """A telecommand. Every key but these two is one of its arguments."""

    model_config = ConfigDict(extra="allow")

    at_s: Seconds
    name: str

    @property
    def args(self) -> dict[str, Any]:
        return {key: _flat(value) for key, value in (self.model_extra or {}).items()}

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        encode_command(self.name, self.args)
        return self


class OnBoardComputer(Table):
    sends_time: bool = True
    sends_orbit: bool = True


class Scenario(Table):
    format_version: Literal[1] = 1  # a file without one is always version 1
    name: str = "scenario"
    description: str = ""
    duration_s: Annotated[Number, Field(gt=0, le=MAX_DURATION_S)] = 17000.0
    seed: int = Field(1, ge=0, lt=2**64, strict=True)
    board: str = "rpi_pico"
    uptime_s: Seconds = 0.0
    clock_error_ppm: Annotated[Number, within(-1000, 1000)] = 0.0
    orbit: Orbit = Orbit()
    bench: Bench | None = None
    spacecraft: Spacecraft = Spacecraft()
    deployment: tuple[Deployment, ...] = ()
    initial: Initial = Initial()
    disturbances: Disturbances = Disturbances()
    environment: Environment = Environment()
    wheels: Wheels = Wheels()
    coils: Coils = Coils()
    magnetometer: Magnetometer = Magnetometer()
    gyro: Gyro = Gyro()
    light_sensors: LightSensors = LightSensors(fitted=False)
    sun_sensor: SunSensor = SunSensor()
    nadir_sensor: NadirSensor = NadirSensor()
    star_tracker: StarTracker = StarTracker()
    obc: OnBoardComputer = OnBoardComputer()
    flight: dict[str, Any] = {}
    command: tuple[Command, ...] = ()
    fault: tuple[Fault, ...] = ()
    requirement: tuple[Requirement, ...] = ()
    dispersion: Dispersion = Dispersion()
    campaign: Campaign = Campaign()
    # The loader sets this to the duration in force where the requirements were stated.
    requirements_duration_s: Seconds = 0.0

    @model_validator(mode="before")
    @classmethod
    def _bench_defaults(cls, data: Any) -> Any:
        """A laboratory has no Earth and no stars to see, and the platform starts at rest."""
        if not isinstance(data, dict) or "bench" not in data:
            return data
        if "orbit" in data:
            raise ValueError("bench: expected either [orbit] or [bench], not both")
        unfitted = {"fitted": False}
        defaults: dict[str, dict[str, Any]] = {
            "nadir_sensor": unfitted,
            "star_tracker": unfitted,
            "initial": {"rate_deg_s": (0, 0, 0)},
        }
        return data | {
            key: table | data.get(key, {}) for key, table in defaults.items() if isinstance(data.get(key, {}), dict)
        }

    @field_validator("board")
    @classmethod
    def _board_exists(cls, board: str) -> str:
        try:
            board_file(board)
        except InputError as error:
            raise ValueError(str(error).removeprefix("board ")) from None
        return board

    @field_validator("flight")
    @classmethod
    def _parameters_are_valid(cls, flight: dict[str, Any]) -> dict[str, Any]:
        checked = {}
        for name, value in flight.items():
            if name not in _PARAMETER_NAMES:
                close = suggestion(name, _PARAMETER_NAMES)
                raise ValueError(f"{name}: unknown parameter" + (f"; did you mean {close}?" if close else ""))
            try:
                checked[name] = check(name, _flat(value))
            except ValueError as error:
                raise ValueError(f"{name}: {str(error).removeprefix(name).lstrip(': ')}") from None
        return checked

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        if self.bench is None and (decay_s := self.orbit.elements.decay_s(self.start, self.duration_s)) is not None:
            when = f"after {decay_s:.0f} s of duration_s = {self.duration_s:g}" if decay_s > 0 else "before the start"
            raise ValueError(
                f"orbit.{self.orbit.source}: the orbit decays below {LOWEST_KM} km {when}; expected it to last the run"
            )
        rotors = self.wheels.inertia_kg_m2 * self.wheels.axes.T @ self.wheels.axes
        for inertia in self.nominal_inertias:
            if np.linalg.eigvalsh(self.spacecraft.true_inertia(inertia) - 2 * rotors)[0] <= 0:
                raise ValueError("wheels.inertia_kg_m2: expected rotors with under half of the spacecraft's inertia")
        for number, fault in enumerate(self.fault, 1):
            if fault.device.startswith("wheel_") and fault.device[-1] not in self.wheels.fitted:
                raise ValueError(f"fault[{number}].device: expected a fitted wheel, not {fault.device}")
            if fault.device.startswith("coil_") and fault.kind == "reset" and self.coils.driver != "drv2605":
                raise ValueError(f"fault[{number}].kind: expected another, since a bridge has nothing to reset")
        parameters = self.parameters()
        try:
            check_together(parameters)
        except ValueError as error:
            raise ValueError(f"flight: {error}") from None
        return self

    @property
    def start(self) -> datetime:
        return DEFAULT_START if self.bench else self.orbit.start_utc

    @property
    def nominal_inertias(self) -> list[Any]:
        """At the start, and after each deployment that changes it."""
        return [self.spacecraft.inertia_kg_m2, *(each.inertia_kg_m2 for each in self.deployment if each.inertia_kg_m2)]

    def parameters(self) -> dict[str, Any]:
        """What a ground team would load into the firmware: nominal values, overlaid by [flight]."""
        values = {"inertia_kg_m2": _flat(self.spacecraft.inertia_kg_m2)}
        values["sunlit_dipole_percent"] = self.spacecraft.sunlit_dipole_percent
        values |= self.environment.model_dump()
        sensors = (self.magnetometer, self.gyro, self.sun_sensor, self.nadir_sensor, self.star_tracker)
        for table in (*sensors, self.light_sensors, self.coils, self.wheels, self.bench):
            values |= table.parameters() if table else {}
        return {name: check(name, value) for name, value in (values | self.flight).items()}

    def warnings(self) -> list[str]:
        found = []
        if self.bench is None:
            gap = abs(self.start - self.orbit.elements.epoch)
            if gap > _FAR_FROM_EPOCH:
                found.append(
                    f"the orbit's elements are {gap.days} days from the start date, "
                    "so the simulated position is not where the real satellite would be"
                )
            if self.start + timedelta(seconds=self.duration_s) > FIELD_MODEL_END:
                found.append(f"the IGRF-14 field model has expired by {FIELD_MODEL_END.year} and is extrapolated")
            elif self.start < _BOARD_FIELD_START:
                found.append(
                    f"the run starts in {self.start.year}, but the board's field model covers "
                    f"{_BOARD_FIELD_START.year} to {FIELD_MODEL_END.year}, so it is extrapolated backwards"
                )
        return found
