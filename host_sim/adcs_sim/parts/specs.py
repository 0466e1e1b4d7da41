"""The scenario tables that describe sensors, coils and faults. Defaults are the reference spacecraft's.

Errors are 1 sigma per axis, drawn once a run from the seed. The firmware is never told the drawn values.
"""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

Vector = tuple[float, float, float]


def _unit(q: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*q)
    if length < 1e-6:
        raise ValueError("expected a non-zero quaternion [w, x, y, z]")
    return tuple(part / length for part in q)


Mounting = Annotated[tuple[float, float, float, float], AfterValidator(_unit)]
SmallAngle = Annotated[float, Field(ge=0, le=30)]
Percent = Annotated[float, Field(ge=0, le=25)]
Latency = Annotated[float, Field(ge=0, le=2.5)]
Dipole = Annotated[float, Field(ge=-100, le=100)]
BridgeState = Annotated[int, Field(ge=0, le=3)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class _Device(_Table):
    fitted: bool = Field(True, description="Whether the spacecraft carries it.")


class Magnetometer(_Device):
    part: Literal["rm3000", "rm3100"] = Field("rm3000", description="Which part is fitted.")
    noise_uT: float = Field(0.1, ge=0, le=10, description="Noise of one sample at a cycle count of 200.")
    offset_error_uT: float = Field(0.1, ge=0, le=100, description="Offset left after calibration.")
    scale_error_percent: Percent = Field(0.2, description="Scale and cross-axis error left after calibration.")
    matrix: tuple[Vector, Vector, Vector] = Field(
        ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
        description="An uncalibrated part: field = matrix x reading + offset. The firmware is not told.",
    )
    offset_uT: Vector = Field((0.0, 0.0, 0.0), description="The offset that goes with `matrix`.")
    position_m: Vector = Field((0.04, 0.03, 0.14), description="Where it sits, seen from the coils, in body axes.")

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        if np.linalg.svd(self.matrix, compute_uv=False)[-1] < 1e-3:
            raise ValueError("matrix: expected an invertible matrix")
        if not 0.01 <= math.hypot(*self.position_m) <= 100:
            raise ValueError("position_m: expected a point between 0.01 and 100 m from the coils")
        return self

    def coupling_uT_per_A_m2(self) -> np.ndarray:
        """The matrix that turns the coils' dipole into their field at the sensor."""
        distance_m = math.hypot(*self.position_m)
        direction = np.array(self.position_m) / distance_m
        return 0.1 * (3 * np.outer(direction, direction) - np.eye(3)) / distance_m**3

    def parameters(self) -> dict[str, Any]:
        return {
            "magnetometer_enabled": self.fitted,
            "magnetometer_part": self.part,
            "mag_noise_uT": max(self.noise_uT, 0.01),
            "coil_coupling_signs": tuple(1 if k > 0 else -1 for k in self.coupling_uT_per_A_m2().diagonal()),
        }


class Gyro(_Device):
    mounting: Mounting = Field((1.0, 0.0, 0.0, 0.0), description="Quaternion from gyro axes to body axes.")
    random_walk_deg_sqrt_h: float = Field(0.15, ge=0, le=100, description="Angle random walk.")
    bias_arcsec_s: float = Field(
        5.0, ge=0, le=36000, description="Each axis's bias is uniform within plus or minus this."
    )
    bias_drift_deg_h: float = Field(0.5, ge=0, le=1000, description="Wander of the bias, correlated over an hour.")
    scale_error_percent: Percent = Field(0.05, description="Scale error.")
    misalignment_deg: SmallAngle = Field(0.05, description="Error of the mounting.")

    def parameters(self) -> dict[str, Any]:
        return {"gyro_enabled": self.fitted, "gyro_mounting": self.mounting}


class _Camera(_Device):
    misalignment_deg: SmallAngle = Field(0.05, description="Error of the mounting.")
    latency_s: Latency = Field(0.25, description="From the capture command, which exposes the image, to the result.")


class SunSensor(_Camera):
    mounting: Mounting = Field(
        (0.70710678, 0.70710678, 0.0, 0.0), description="Quaternion from camera axes (boresight +Z) to body axes."
    )
    noise_deg: SmallAngle = Field(0.133, description="Noise of each angle.")
    field_of_view_deg: float = Field(
        180.0, gt=0, le=200, description="Full angle of the cone in which it finds the Sun."
    )

    def parameters(self) -> dict[str, Any]:
        return {"sun_sensor_enabled": self.fitted, "sun_sensor_mounting": self.mounting}


class NadirSensor(_Camera):
    mounting: Mounting = Field(
        (1.0, 0.0, 0.0, 0.0), description="Quaternion from camera axes (boresight +Z) to body axes."
    )
    noise_deg: SmallAngle = Field(0.1, description="Noise of each angle.")
    field_of_view_deg: float = Field(130.0, gt=0, le=200, description="Full angle of the cone in which it finds nadir.")

    def parameters(self) -> dict[str, Any]:
        return {"nadir_sensor_enabled": self.fitted, "nadir_sensor_mounting": self.mounting}


class StarTracker(_Device):
    mounting: Mounting = Field(
        (0.38268343, -0.92387953, 0.0, 0.0), description="Quaternion from tracker axes (boresight +Z) to body axes."
    )
    noise_deg: tuple[Annotated[float, Field(ge=0, le=5)], Annotated[float, Field(ge=0, le=5)]] = Field(
        (0.01, 0.03), description="Noise across and about the boresight."
    )
    misalignment_deg: SmallAngle = Field(0.003, description="Error of the mounting.")
    latency_s: Latency = Field(0.8, description="From the capture command, which exposes the image, to the result.")
    max_rate_deg_s: float = Field(0.3, gt=0, description="No solution above this body rate.")
    sun_exclusion_deg: float = Field(
        30.0, ge=0, le=180, description="No solution with the Sun this near the boresight. 0 lifts the limit."
    )
    earth_exclusion_deg: float = Field(
        30.0, ge=0, le=180, description="No solution with the Earth's limb this near the boresight. 0 lifts the limit."
    )
    scalar: Literal["first", "last"] = Field("last", description="Where its quaternion has the scalar.")

    def parameters(self) -> dict[str, Any]:
        return {
            "star_tracker_enabled": self.fitted,
            "star_tracker_mounting": self.mounting,
            # The 1e-4 steps of its quaternion add 0.0033 degrees.
            "star_tracker_noise_deg": tuple(min(math.hypot(noise, 0.0033), 5.0) for noise in self.noise_deg),
            "star_tracker_scalar": self.scalar,
        }


class Coils(_Device):
    dipole_A_m2: tuple[Dipole, Dipole, Dipole] = Field(
        (1.0, 1.0, 1.0), description="Nominal dipole of the X, Y and Z coils at full voltage. 0 is no coil."
    )
    dipole_error_percent: Percent = Field(3.0, description="Error of each dipole.")
    time_constant_ms: float = Field(5.0, gt=0, le=1000, description="Rise and decay of a coil's field.")
    bridge_states: tuple[BridgeState, BridgeState, BridgeState] = Field(
        (0, 1, 2), description="Bridge inputs for off, forward and reverse, each as IN1 + 2 IN2."
    )

    @model_validator(mode="after")
    def _states_differ(self) -> Self:
        if len(set(self.bridge_states)) < 3:
            raise ValueError("bridge_states: expected three different states")
        return self

    def parameters(self) -> dict[str, Any]:
        return {
            **{f"coil_{axis}_enabled": self.fitted and m != 0 for axis, m in zip("xyz", self.dipole_A_m2, strict=True)},
            "coil_dipole_A_m2": tuple(m or 1.0 for m in self.dipole_A_m2),
            "coil_bridge_states": self.bridge_states,
        }


_COMMON_KINDS = ("dead", "stuck", "spike", "reversed", "reset")
FAULT_KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("magnetometer", "gyro"), (*_COMMON_KINDS, "scaled")),
    **dict.fromkeys(("sun_sensor", "nadir_sensor", "star_tracker"), _COMMON_KINDS),
    **dict.fromkeys(("wheel_x", "wheel_y", "wheel_z", "wheel_w"), _COMMON_KINDS),
    **dict.fromkeys(("coil_x", "coil_y", "coil_z"), ("dead", "stuck", "reversed", "scaled")),
    "i2c": ("dead", "stuck", "spike"),
    "processor": ("dead", "stuck", "spike", "reset"),
}


class Fault(_Table):
    at_s: float = Field(ge=0, le=1e9, description="When it begins.")
    until_s: float | None = Field(None, le=1e9, description="When it ends, if ever.")
    device: str = Field(description="What fails: " + ", ".join(FAULT_KINDS) + ".")
    kind: str = Field(description="How: dead, stuck, spike, reversed, reset or scaled, where it applies.")
    gain: float | None = Field(None, ge=-1000, le=1000, description="For `scaled`: what the output is multiplied by.")

    @model_validator(mode="after")
    def _applies(self) -> Self:
        if self.device not in FAULT_KINDS:
            raise ValueError(f"device: expected one of {', '.join(FAULT_KINDS)}, not {self.device!r}")
        kinds = FAULT_KINDS[self.device]
        if self.kind not in kinds:
            raise ValueError(f"kind: for {self.device}, expected one of {', '.join(kinds)}, not {self.kind!r}")
        if (self.gain is None) == (self.kind == "scaled"):
            raise ValueError('gain: expected with kind = "scaled", and only there')
        if self.until_s is not None and self.until_s <= self.at_s:
            raise ValueError("until_s: expected a time after at_s")
        return self
