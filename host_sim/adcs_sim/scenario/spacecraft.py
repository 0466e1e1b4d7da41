"""The tables that describe the body, its wheels and how it starts."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from adcs_sim.scenario.values import BoundedVector, Direction, Inertia, Number, Quaternion, Seconds, Table, within

SLOTS = "xyzw"
RAD_S_PER_RPM = math.pi / 30
_DENSITY_KG_M3 = 1330  # the CubeSat standard's 1.33 kg a litre
_DIPOLE_A_M2_PER_KG = (0.003, -0.003, 0.0025)  # the reference spacecraft's

Length = Annotated[Number, within(0.001, 10)]
ErrorPercent = Annotated[Number, within(-50, 50)]


class Spacecraft(Table):
    inertia_kg_m2: Inertia = ((0.33, 0.0023, 0.00034), (0.0023, 0.36, -0.00025), (0.00034, -0.00025, 0.13))
    inertia_error_percent: tuple[ErrorPercent, ErrorPercent, ErrorPercent] = (0.0, 0.0, 0.0)
    drag_coefficient: Annotated[Number, within(0, 10)] = 2.5
    sunlit_dipole_percent: Annotated[Number, within(0, 1000)] = 0.0
    reflectivity: Annotated[Number, within(0, 1)] = 0.6
    # Those left out are filled in from a uniform box of the same inertia.
    mass_kg: Annotated[Number, within(0.01, 2000)] = 0.0
    size_m: tuple[Length, Length, Length] = (0.0, 0.0, 0.0)
    centre_of_pressure_m: tuple[
        Annotated[Number, within(-5, 5)], Annotated[Number, within(-5, 5)], Annotated[Number, within(-5, 5)]
    ] = (0.0, 0.0, 0.0)
    residual_dipole_A_m2: BoundedVector = (0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        def default(key: str, value: Any) -> None:
            if key not in self.model_fields_set:
                object.__setattr__(self, key, value)

        moments = np.diagonal(self.inertia_kg_m2)
        mass_by_side_squared = 6 * np.maximum(moments.sum() - 2 * moments, 0.01 * moments.min())
        default("mass_kg", float((_DENSITY_KG_M3**2 * mass_by_side_squared.prod()) ** 0.2))
        default("size_m", tuple(np.sqrt(mass_by_side_squared / self.mass_kg).tolist()))
        default("centre_of_pressure_m", tuple(0.05 * side for side in self.size_m))
        default("residual_dipole_A_m2", tuple(self.mass_kg * part for part in _DIPOLE_A_M2_PER_KG))
        return self

    def true_inertia(self, nominal: Any) -> np.ndarray:
        scale = np.sqrt(1 + np.array(self.inertia_error_percent) / 100)
        return np.array(nominal) * np.outer(scale, scale)


class Deployment(Table):
    at_s: Seconds
    inertia_kg_m2: Inertia | None = None
    magnetometer_offset_uT: BoundedVector | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.inertia_kg_m2 is None and self.magnetometer_offset_uT is None:
            raise ValueError("inertia_kg_m2: expected it, or magnetometer_offset_uT, or both")
        return self


class Wheels(Table):
    fitted: tuple[Literal["x", "y", "z", "w"], ...] = ("x", "y", "z")
    x_axis: Direction = (1.0, 0.0, 0.0)
    y_axis: Direction = (0.0, 1.0, 0.0)
    z_axis: Direction = (0.0, 0.0, 1.0)
    w_axis: Direction = (3**-0.5, 3**-0.5, 3**-0.5)
    initial_rpm: tuple[Number, ...] = ()
    inertia_kg_m2: Annotated[Number, within(1e-8, 1)] = 47.3e-6
    max_rpm: Annotated[Number, within(100, 10000)] = 8000.0  # the CubeWheel takes no higher reference
    max_torque_N_m: Annotated[Number, within(1e-6, 1)] = 0.175 * 9.05e-3
    torque_constant_N_m_A: Annotated[Number, within(1e-4, 10)] = 9.05e-3
    settling_s: Annotated[Number, within(0.02, 30)] = 3.0
    loop_hz: Annotated[Number, within(1, 1000)] = 10.0
    encoder_noise_rpm: Annotated[Number, within(0, 100)] = 1.0
    # These three are relative, so that they stay plausible on a wheel of any size.
    viscous_friction_percent: Annotated[Number, within(0, 90)] = 6.82  # of the highest torque, at 8000 rpm
    coulomb_friction_percent: Annotated[Number, within(0, 50)] = 1.5  # of the highest torque
    imbalance_percent: Annotated[Number, within(0, 1)] = 0.02  # of the rotor's inertia

    @field_validator("fitted", mode="before")
    @classmethod
    def _all_or_none(cls, value: Any) -> Any:
        return (("x", "y", "z") if value else ()) if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.fitted)) < len(self.fitted):
            raise ValueError("fitted: expected each wheel once")
        if self.initial_rpm and len(self.initial_rpm) != len(self.fitted):
            raise ValueError(f"initial_rpm: expected {len(self.fitted)} speeds, one for each fitted wheel")
        if any(abs(rpm) > self.max_rpm for rpm in self.initial_rpm):
            raise ValueError(f"initial_rpm: expected speeds within max_rpm, {self.max_rpm:g}")
        if self.settling_s * self.loop_hz < 4:
            raise ValueError("settling_s: expected at least four periods of loop_hz")
        return self

    @property
    def slots(self) -> tuple[int, ...]:
        return tuple(sorted(SLOTS.index(name) for name in self.fitted))

    @property
    def axes(self) -> np.ndarray:
        """A row for each slot; zero where no wheel is fitted."""
        return np.array([getattr(self, f"{name}_axis") if name in self.fitted else (0.0, 0.0, 0.0) for name in SLOTS])

    def parameters(self) -> dict[str, Any]:
        return {
            **{f"wheel_{name}_enabled": name in self.fitted for name in SLOTS},
            **{f"wheel_{name}_axis": getattr(self, f"{name}_axis") for name in self.fitted},
            "wheel_inertia_kg_m2": self.inertia_kg_m2,
            "wheel_max_rpm": self.max_rpm,
            "wheel_max_torque_N_m": self.max_torque_N_m,
            "wheel_lag_s": 0.32 * self.settling_s,
        }


class Initial(Table):
    rate_deg_s: BoundedVector = (-3.0, 0.5, 2.0)
    quaternion: Quaternion = (1.0, 0.0, 0.0, 0.0)
    frame: Literal["inertial", "orbit"] = "inertial"
