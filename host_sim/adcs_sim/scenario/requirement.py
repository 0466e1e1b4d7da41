"""The [[requirement]] table: a statistic of a signal, over a window, and its limit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adcs_sim.scenario.values import Number, Seconds, Table

Mode = Literal["idle", "safe", "nominal", "imaging"]
Target = Literal["none", "sun", "nadir", "offset", "inertial", "ground", "field"]

# signal: (unit, its axes)
SIGNALS = {
    "rate": ("deg/s", "xyz"),
    "orbit_rate": ("deg/s", "xyz"),
    "rate_error": ("deg/s", "xyz"),
    "pointing_error": ("deg", "xyz"),
    "rate_estimate_error": ("deg/s", "xyz"),
    "attitude_estimate_error": ("deg", "xyz"),
    "error_over_sigma": ("", "x"),
    "wheel_speed": ("rpm", "xyzw"),
    "wheel_momentum": ("%", "xyzw"),
    "coil_time": ("s", "xyz"),
    "out_of_mode": ("", "x"),
    "fault_events": ("", "x"),
    "fall_backs": ("", "x"),
}
TIME_STATISTICS = ("settling_time", "first_time")
SHARE_STATISTICS = ("share_inside", "share_outside")


class Requirement(Table):
    name: str = Field("", max_length=200)
    signal: str
    axes: str | None = None
    total: bool = False
    reference: Number = 0.0
    statistic: Literal[
        "max", "rms", "mean", "bias", "sum", "settling_time", "first_time", "share_inside", "share_outside"
    ] = "max"
    band: Annotated[Number, Field(ge=0)] | None = None
    limit: Annotated[Number, Field(ge=0)]
    from_s: Seconds = 0.0
    to_s: Seconds | None = None
    last_s: Seconds | None = None
    mode: Mode | None = None
    target: Target | None = None
    daylight: bool | None = None
    settle_s: Seconds = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.signal not in SIGNALS:
            raise ValueError(f"signal: expected one of {', '.join(SIGNALS)}, not {self.signal!r}")
        allowed = SIGNALS[self.signal][1]
        if self.axes is not None and (not self.axes or not set(self.axes) <= set(allowed)):
            raise ValueError(f"axes: expected some of the letters {allowed!r}, not {self.axes!r}")
        if self.signal == "out_of_mode" and self.mode is None:
            raise ValueError("mode: expected with the signal out_of_mode")
        banded = TIME_STATISTICS + SHARE_STATISTICS
        if self.signal != "out_of_mode" and (self.band is None) == (self.statistic in banded):
            raise ValueError(f"band: expected with {', '.join(banded)}, and only there")
        if self.last_s is not None and (self.from_s or self.to_s is not None):
            raise ValueError("last_s: expected instead of from_s and to_s, not with them")
        if self.to_s is not None and self.to_s <= self.from_s:
            raise ValueError("to_s: expected a time after from_s")
        return self

    @property
    def title(self) -> str:
        return self.name or f"{self.statistic} of {self.signal}"

    @property
    def unit(self) -> str:
        if self.statistic in SHARE_STATISTICS:
            return "%"
        return "s" if self.statistic in TIME_STATISTICS else SIGNALS[self.signal][0]
