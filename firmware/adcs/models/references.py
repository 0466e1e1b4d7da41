"""The reference directions: from the orbit and the clock, or constants on a bench."""

from adcs.maths import scale, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.models.clock import Clock
    from adcs.params import Parameters

_DAY_S = 86400


class Bench:
    """Stands in for the ephemeris."""

    position_km = None
    eclipse = False
    mean_motion_rad_s = inclination_rad = 0.0

    def __init__(self, params: "Parameters") -> None:
        self.field_T, self.sun = scale(params.bench_field_uT, 1e-6), unit(params.bench_sun)


def update_references(params: "Parameters", clock: "Clock", ephemeris: "Any") -> "tuple[Any, str]":
    """(the sky brought up to date, "none"), or (None, why not)."""
    if any(params.bench_field_uT):
        return Bench(params), "none"
    if not clock.valid:
        return None, "no_time"
    if ephemeris is None:
        return None, "no_orbit"
    if clock.age_s > params.time_max_age_days * _DAY_S:
        return None, "stale_time"
    if abs(clock.unix_s - ephemeris.epoch_unix_s) > params.orbit_max_age_days * _DAY_S:
        return None, "stale_orbit"
    try:
        ephemeris.update(clock.unix_s, clock.ms)
    except ValueError:  # by these elements the satellite has decayed
        return None, "stale_orbit"
    return ephemeris, "none"
