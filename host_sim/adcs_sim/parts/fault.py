"""A scenario's [[fault]] table."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

_COMMON_KINDS = ("dead", "stuck", "spike", "reversed", "reset")
# A device's place here picks its stream of noise, so a new one goes last.
FAULT_KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("magnetometer", "gyro"), (*_COMMON_KINDS, "scaled")),
    **dict.fromkeys(("sun_sensor", "nadir_sensor", "star_tracker"), _COMMON_KINDS),
    **dict.fromkeys(("wheel_x", "wheel_y", "wheel_z", "wheel_w"), _COMMON_KINDS),
    **dict.fromkeys(("coil_x", "coil_y", "coil_z"), ("dead", "stuck", "reversed", "scaled", "reset")),
    "i2c": ("dead", "stuck", "spike"),
    "processor": ("dead", "stuck", "spike", "reset"),
    "light_sensors": ("dead", "stuck", "spike", "reset", "scaled"),
}


class Fault(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    at_s: float = Field(ge=0, le=1e9, description="When it begins.")
    until_s: float | None = Field(None, le=1e9, description="When it ends, if ever.")
    device: str = Field(description="What fails: " + ", ".join(FAULT_KINDS) + ".")
    kind: str = Field(description="How: dead, stuck, spike, reversed, reset or scaled, where it applies.")
    gain: float | None = Field(None, ge=-1000, le=1000, description="For `scaled`: what the output is multiplied by.")
    index: int | None = Field(None, ge=0, description="Only this light sensor, or this coil of a pair, from 0.")
    bus: int | None = Field(None, ge=0, description="For `i2c`: only the bus with this number.")
    channel: int | None = Field(None, ge=0, le=7, description="For `i2c`: only this channel of a multiplexer.")

    @model_validator(mode="after")
    def _applies(self) -> Self:
        if self.device not in FAULT_KINDS:
            raise ValueError(f"device: expected one of {', '.join(FAULT_KINDS)}, not {self.device!r}")
        kinds = FAULT_KINDS[self.device]
        if self.kind not in kinds:
            raise ValueError(f"kind: for {self.device}, expected one of {', '.join(kinds)}, not {self.kind!r}")
        if (self.gain is None) == (self.kind == "scaled"):
            raise ValueError('gain: expected with kind = "scaled", and only there')
        for key in ("index",) if self.device == "i2c" else ("bus", "channel"):
            if getattr(self, key) is not None:
                raise ValueError(f"{key}: does not apply to {self.device}")
        if self.until_s is not None and self.until_s <= self.at_s:
            raise ValueError("until_s: expected a time after at_s")
        return self
