"""Whether the reference vectors can be had: they need a time and an orbit, neither of them stale."""

from adcs.models.clock import Clock
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters

_DAY_S = 86400


def update_references(params: Parameters, clock: Clock, orbit: Ephemeris | None) -> tuple[Ephemeris | None, str]:
    """(the ephemeris brought up to date, "none"), or (None, the mode inhibit that says why not)."""
    if not clock.valid:
        return None, "no_time"
    if orbit is None:
        return None, "no_orbit"
    if clock.age_s > params.time_max_age_days * _DAY_S:
        return None, "stale_time"
    if abs(clock.unix_s - orbit.epoch_unix_s) > params.orbit_max_age_days * _DAY_S:
        return None, "stale_orbit"
    try:
        orbit.update(clock.unix_s, clock.ms)
    except ValueError:  # By these elements the satellite has decayed.
        return None, "stale_orbit"
    return orbit, "none"
