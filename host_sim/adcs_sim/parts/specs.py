"""The scenario tables that describe sensors and coils.

Defaults are the reference spacecraft's, or for a low-cost part those of an uncalibrated one.
Errors are 1 sigma per axis, drawn once a run from the seed. The firmware is never told the drawn values.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from adcs.params import LIGHT_SENSORS

Vector = tuple[float, float, float]


def _unit(what: str) -> AfterValidator:
    def normalised(parts: tuple[float, ...]) -> tuple[float, ...]:
        length = math.hypot(*parts)
        if not 1e-6 <= length < math.inf:
            raise ValueError(f"expected a non-zero {what}")
        return tuple(part / length for part in parts)

    return AfterValidator(normalised)


_FACES = ((1.0, 0.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, -1.0))
_FEWEST_LIGHT_SENSORS = 4

Normal = Annotated[Vector, _unit("direction [x, y, z]")]
Mounting = Annotated[tuple[float, float, float, float], _unit("quaternion [w, x, y, z]")]
SmallAngle = Annotated[float, Field(ge=0, le=30)]
Percent = Annotated[float, Field(ge=0, le=25)]
Latency = Annotated[float, Field(ge=0, le=2.5)]
Dipole = Annotated[float, Field(ge=-100, le=100)]
Share = Annotated[float, Field(ge=0, le=100)]
BridgeState = Annotated[int, Field(ge=0, le=3)]


class _Device(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    fitted: bool = Field(True, description="Whether the spacecraft carries it.")

    def _stated(self, noise: str) -> float:
        """0, which leaves the firmware its driver's figure, unless the scenario gives a noise of 0.01 or more."""
        return max(getattr(self, noise), 0.01) if noise in self.model_fields_set else 0.0


def _with_defaults(data: Any, applies: Callable[[dict[str, Any]], bool], defaults: dict[str, Any]) -> Any:
    return defaults | data if isinstance(data, dict) and applies(data) else data


class Magnetometer(_Device):
    part: Literal["rm3000", "rm3100", "lis2mdl"] = Field("rm3000", description="Which part is fitted.")
    bus: Literal["spi", "i2c"] = Field("spi", description="That of an RM3100. The other parts have only one.")
    noise_uT: float = Field(
        0.1, ge=0, le=10, description="Noise of one sample; on a PNI part, at a cycle count of 200."
    )
    offset_drift_uT_K: float = Field(0.0, ge=0, le=10, description="Change of the offset with temperature.")
    offset_error_uT: float = Field(0.1, ge=0, le=100, description="Offset left after calibration.")
    scale_error_percent: Percent = Field(0.2, description="Scale and cross-axis error left after calibration.")
    matrix: tuple[Vector, Vector, Vector] = Field(
        ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
        description="An uncalibrated part: field = matrix x reading + offset. The firmware is not told.",
    )
    offset_uT: Vector = Field((0.0, 0.0, 0.0), description="The offset that goes with `matrix`.")
    position_m: Vector = Field((0.04, 0.03, 0.14), description="Where it sits, seen from the coils, in body axes.")

    @model_validator(mode="before")
    @classmethod
    def _low_cost_defaults(cls, data: Any) -> Any:
        errors = {"noise_uT": 0.4, "offset_error_uT": 20, "scale_error_percent": 2, "offset_drift_uT_K": 0.03}
        return _with_defaults(data, lambda keys: keys.get("part") == "lis2mdl" or keys.get("bus") == "i2c", errors)

    @property
    def driver(self) -> str:
        return "rm3100_i2c" if (self.part, self.bus) == ("rm3100", "i2c") else self.part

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
            "magnetometer_part": self.driver,
            "mag_noise_uT": max(self.noise_uT, 0.01),
            "mag_offset_error_uT": max(self.offset_error_uT, 0.01),
            "mag_offset_drift_uT_K": self.offset_drift_uT_K,
            "mag_matrix_error_percent": self.scale_error_percent,
            "coil_coupling_signs": tuple(1 if k > 0 else -1 for k in self.coupling_uT_per_A_m2().diagonal()),
        }


class Gyro(_Device):
    part: Literal["stim300", "lsm6dsox"] = Field("stim300", description="Which part is fitted.")
    mounting: Mounting = Field((1.0, 0.0, 0.0, 0.0), description="Quaternion from gyro axes to body axes.")
    random_walk_deg_sqrt_h: float = Field(0.15, ge=0, le=100, description="Angle random walk.")
    bias_arcsec_s: float = Field(
        5.0, ge=0, le=36000, description="Each axis's bias is uniform within plus or minus this."
    )
    bias_drift_deg_h: float = Field(0.5, ge=0, le=1000, description="Wander of the bias, correlated over an hour.")
    bias_drift_deg_s_K: float = Field(0.0, ge=0, le=1, description="Change of the bias with temperature.")
    scale_error_percent: Percent = Field(0.05, description="Scale error.")
    misalignment_deg: SmallAngle = Field(0.05, description="Error of the mounting.")

    @model_validator(mode="before")
    @classmethod
    def _low_cost_defaults(cls, data: Any) -> Any:
        errors = {"random_walk_deg_sqrt_h": 0.3, "bias_arcsec_s": 3600, "bias_drift_deg_h": 50}
        errors |= {"bias_drift_deg_s_K": 0.01, "scale_error_percent": 1, "misalignment_deg": 1}
        return _with_defaults(data, lambda keys: keys.get("part") == "lsm6dsox", errors)

    @property
    def driver(self) -> str:
        return self.part

    def parameters(self) -> dict[str, Any]:
        return {
            "gyro_enabled": self.fitted,
            "gyro_part": self.part,
            "gyro_mounting": self.mounting,
            "gyro_noise_deg_sqrt_h": self._stated("random_walk_deg_sqrt_h"),
            "gyro_bias_deg_s": max(self.bias_arcsec_s / 3600, 0.005),
            "gyro_bias_wander_deg_h": self.bias_drift_deg_h,
            "gyro_bias_drift_deg_s_K": self.bias_drift_deg_s_K,
            "gyro_matrix_error_percent": round(
                math.hypot(self.scale_error_percent, 100 * math.radians(self.misalignment_deg)), 2
            ),
        }


class LightSensors(_Device):
    part: Literal["veml6031", "veml7700", "photodiode"] = Field("veml6031", description="Which part they all are.")
    normals: tuple[Normal, ...] = Field(_FACES, description="Where each looks, in body axes, in the board's order.")
    gain_error_percent: Percent = Field(3.0, description="Error of each one's gain.")
    gain_drift_percent_K: float = Field(0.0, ge=-1, le=1, description="Change of every gain with temperature.")
    misalignment_deg: SmallAngle = Field(1.0, description="Error of each normal.")
    noise_percent: Percent = Field(0.5, description="Noise of one reading, against full Sun.")
    field_of_view_deg: float = Field(
        180.0, gt=0, le=180, description="Full angle beyond which the response falls short of the part's cosine law."
    )
    curve: tuple[float, float, float, float] = Field(
        (1.0, 0.0, 0.0, 0.0), description="True light = a x + b x² + c x³ + d x⁴, for a reading x; full Sun is 1."
    )

    @model_validator(mode="before")
    @classmethod
    def _photodiode_defaults(cls, data: Any) -> Any:
        errors = {"field_of_view_deg": 120, "gain_drift_percent_K": 0.15}
        return _with_defaults(data, lambda keys: keys.get("part") == "photodiode", errors)

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if not _FEWEST_LIGHT_SENSORS <= len(self.normals) <= LIGHT_SENSORS:
            raise ValueError(f"normals: expected {_FEWEST_LIGHT_SENSORS} to {LIGHT_SENSORS}, not {len(self.normals)}")
        if max(map(abs, self.curve)) > 10000 or np.diff(self.curve_table()[1]).min() <= 0:
            raise ValueError("curve: expected terms within 10000, for a curve that rises while x goes from 0 to 2")
        return self

    def curve_table(self) -> tuple[np.ndarray, np.ndarray]:
        """Readings, and the true light for each."""
        readings = np.linspace(0, 2, 2001)
        return readings, np.polynomial.polynomial.polyval(readings, (0.0, *self.curve))

    @property
    def driver(self) -> str:
        return self.part

    def parameters(self) -> dict[str, Any]:
        if not self.fitted:
            return {}
        normals = self.normals + ((0.0, 0.0, 0.0),) * (LIGHT_SENSORS - len(self.normals))
        return {
            "light_sensors_enabled": True,
            "light_sensors_part": self.part,
            "light_sensor_curve": self.curve,
            "light_field_of_view_deg": max(self.field_of_view_deg, 1),
            "light_noise_percent": max(self.noise_percent, 0.01),
            "light_gain_error_percent": max(self.gain_error_percent, 0.1),
            "light_misalignment_deg": self.misalignment_deg,
            **{f"light_{number}_normal": normal for number, normal in enumerate(normals)},
        }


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
        return {
            "sun_sensor_enabled": self.fitted,
            "sun_sensor_mounting": self.mounting,
            "sun_sensor_noise_deg": self._stated("noise_deg"),
            "sun_sensor_misalignment_deg": self.misalignment_deg,
        }


class NadirSensor(_Camera):
    mounting: Mounting = Field(
        (1.0, 0.0, 0.0, 0.0), description="Quaternion from camera axes (boresight +Z) to body axes."
    )
    noise_deg: SmallAngle = Field(0.1, description="Noise of each angle.")
    field_of_view_deg: float = Field(130.0, gt=0, le=200, description="Full angle of the cone in which it finds nadir.")

    def parameters(self) -> dict[str, Any]:
        return {
            "nadir_sensor_enabled": self.fitted,
            "nadir_sensor_mounting": self.mounting,
            "nadir_sensor_noise_deg": self._stated("noise_deg"),
            "nadir_sensor_misalignment_deg": self.misalignment_deg,
        }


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
            "star_tracker_misalignment_deg": self.misalignment_deg,
        }


class Coils(_Device):
    driver: Literal["lv8411", "bridge", "drv2605"] = Field("lv8411", description="What switches them.")
    dipole_A_m2: tuple[Dipole, Dipole, Dipole] = Field(
        (1.0, 1.0, 1.0),
        description="Nominal dipole along X, Y and Z at full voltage, of a pair together. 0 is no coil.",
    )
    first_share_percent: tuple[Share, Share, Share] = Field(
        (50.0, 50.0, 50.0),
        description="Where the board has two coils on an axis, the first one's share of that dipole.",
    )
    dipole_error_percent: Percent = Field(3.0, description="Error of each dipole.")
    time_constant_ms: float = Field(5.0, gt=0, le=1000, description="Rise and decay of a coil's field.")
    bridge_states: tuple[BridgeState, BridgeState, BridgeState] = Field(
        (0, 1, 2), description="Bridge inputs for off, forward and reverse, each as IN1 + 2 IN2."
    )

    @model_validator(mode="before")
    @classmethod
    def _low_cost_defaults(cls, data: Any) -> Any:
        return _with_defaults(data, lambda keys: keys.get("driver", "lv8411") != "lv8411", {"dipole_error_percent": 10})

    @model_validator(mode="after")
    def _states_differ(self) -> Self:
        if len(set(self.bridge_states)) < 3:
            raise ValueError("bridge_states: expected three different states")
        return self

    def parameters(self) -> dict[str, Any]:
        return {
            **{f"coil_{axis}_enabled": self.fitted and m != 0 for axis, m in zip("xyz", self.dipole_A_m2, strict=True)},
            "coils_part": self.driver,
            "coil_dipole_A_m2": tuple(m or 1.0 for m in self.dipole_A_m2),
            "coil_bridge_states": self.bridge_states,
            "coil_error_percent": self.dipole_error_percent,
        }
