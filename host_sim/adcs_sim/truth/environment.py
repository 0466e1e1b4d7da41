"""What surrounds the spacecraft, from outside libraries, tabulated on a coarse grid for the dynamics to interpolate."""

from datetime import datetime, timedelta
from functools import lru_cache

import erfa
import numpy as np

from adcs_sim.scenario.elements import EARTH_RADIUS_KM
from adcs_sim.scenario.schema import FIELD_MODEL_END, Scenario
from adcs_sim.truth.dynamics import AIR, COLUMNS, DENSITY, FIELD, GRID_S, POSITION, SUN, SUN_PRESSURE, VELOCITY

EARTH_RATE_RAD_S = 7.2921150e-5
_UNIX_EPOCH_JD = 2440587.5
_TT_MINUS_UTC_DAYS = 69.184 / 86400
_SUN_PRESSURE_AT_1_AU_PA = 4.54e-6


def tabulate(scenario: Scenario, first: int, count: int) -> np.ndarray:
    """Rows of the environment at `count` grid times from number `first`."""
    return evaluate(scenario, (first + np.arange(count)) * GRID_S)


def evaluate(scenario: Scenario, t_s: np.ndarray) -> np.ndarray:
    """One row for each time, in GCRS or laboratory axes. The columns are named in `dynamics`."""
    table = np.zeros((len(t_s), COLUMNS))
    if scenario.bench:
        table[:, POSITION + 2] = EARTH_RADIUS_KM  # makes nadir point down
        table[:, FIELD : FIELD + 3] = np.array(scenario.bench.field_uT) * 1e-6
        table[:, SUN : SUN + 3] = scenario.bench.lamp
        return table

    start, disturbances = scenario.start, scenario.disturbances
    teme_to_gcrs, earth_to_gcrs = frames(start, t_s)
    position_km, velocity_km_s = (erfa.rxp(teme_to_gcrs, v) for v in scenario.orbit.elements.propagate(start, t_s))
    fixed_km = erfa.trxp(earth_to_gcrs, position_km)
    sun, distance_au = _sun(start, t_s, position_km)
    table[:, POSITION : POSITION + 3] = position_km
    table[:, VELOCITY : VELOCITY + 3] = velocity_km_s
    table[:, FIELD : FIELD + 3] = erfa.rxp(earth_to_gcrs, _field_T(start + timedelta(seconds=t_s.mean()), fixed_km))
    table[:, SUN : SUN + 3] = sun
    if disturbances.solar_pressure:
        table[:, SUN_PRESSURE] = _SUN_PRESSURE_AT_1_AU_PA / distance_au**2
    if disturbances.aerodynamic:
        corotation_km_s = np.cross(EARTH_RATE_RAD_S * earth_to_gcrs[:, :, 2], position_km)
        table[:, AIR : AIR + 3] = (corotation_km_s - velocity_km_s) * 1e3
        table[:, DENSITY] = _density_kg_m3(scenario, t_s, fixed_km) * disturbances.density_scale
    return table


def frames(start: datetime, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matrices to GCRS from TEME, and from the Earth-fixed frame. UT1 is taken as UTC, and the pole as fixed."""
    days = _unix_days(start, t_s)
    terrestrial = days + _TT_MINUS_UTC_DAYS
    to_teme = erfa.rz(erfa.ee00b(_UNIX_EPOCH_JD, terrestrial), erfa.pnm00b(_UNIX_EPOCH_JD, terrestrial))
    return erfa.tr(to_teme), erfa.tr(erfa.rz(erfa.gmst82(_UNIX_EPOCH_JD, days), to_teme))


def sun_strength(when: datetime) -> float:
    """Against its mean over the year."""
    return float(_sun(when, np.zeros(1), np.zeros((1, 3)))[1][0] ** -2)


def beta_angle_deg(scenario: Scenario) -> float:
    """The Sun's elevation above the orbit's plane at the start, positive on the side of the orbit normal."""
    start, t_s = scenario.start, np.zeros(1)
    normal = frames(start, t_s)[0][0] @ np.cross(*scenario.orbit.elements.propagate(start, t_s))[0]
    return float(90 - np.degrees(erfa.sepp(normal, _sun(start, t_s, np.zeros((1, 3)))[0][0])))


def _unix_days(start: datetime, t_s: np.ndarray) -> np.ndarray:
    return (start.timestamp() + t_s) / 86400


def _sun(start: datetime, t_s: np.ndarray, position_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Sun's apparent direction from the spacecraft, and its distance in au."""
    days = _unix_days(start, t_s) + _TT_MINUS_UTC_DAYS
    # The Earth's orbit is the dearest series here, and within half an hour a straight line is good to 0.01 arcsec.
    hours, nearest = np.unique(np.round(days * 24), return_inverse=True)
    earth = erfa.epv00(_UNIX_EPOCH_JD, hours / 24)[0][nearest]
    earth_au = earth["p"] + earth["v"] * (days - hours[nearest] / 24)[:, None]
    distance_au, direction = erfa.pn(-earth_au - position_km * 1e3 / erfa.DAU)
    return erfa.pn(direction + earth["v"] / erfa.DC)[1], distance_au


def _field_T(when: datetime, fixed_km: np.ndarray) -> np.ndarray:
    """IGRF-14 to degree 13 in Earth-fixed axes. After its last date, its last secular variation goes on."""
    longitude, latitude, radius_km = erfa.p2s(fixed_km)
    colatitude = np.clip(np.pi / 2 - latitude, 1e-9, np.pi - 1e-9)
    year = timedelta(days=365)
    last = min(when, FIELD_MODEL_END)
    dates = tuple(date.replace(tzinfo=None, microsecond=0) for date in (last - year, last))
    years_beyond = (when - last) / year
    up, south, east = (
        (at_last + (at_last - year_before) * years_beyond) * 1e-9
        for year_before, at_last in igrf_nT(
            *map(tuple, (radius_km, np.degrees(colatitude), np.degrees(longitude))), dates
        )
    )
    outward = up * np.sin(colatitude) + south * np.cos(colatitude)
    return np.column_stack(
        [
            outward * np.cos(longitude) - east * np.sin(longitude),
            outward * np.sin(longitude) + east * np.cos(longitude),
            up * np.cos(colatitude) - south * np.sin(colatitude),
        ]
    )


@lru_cache(maxsize=64)
def igrf_nT(radius_km: tuple, colatitude_deg: tuple, longitude_deg: tuple, dates: tuple) -> tuple[np.ndarray, ...]:
    """Kept for the next flight on this orbit, since `ppigrf` reads its coefficients afresh at every call."""
    import ppigrf  # brings pandas, half a second that a bench run can do without

    return ppigrf.igrf_gc(radius_km, colatitude_deg, longitude_deg, dates)


def _density_kg_m3(scenario: Scenario, t_s: np.ndarray, fixed_km: np.ndarray) -> np.ndarray:
    import pymsis

    longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, fixed_km * 1e3)
    dates = np.round(scenario.start.timestamp() + t_s).astype("datetime64[s]")
    # Without these indices pymsis would download them.
    f107 = np.full(len(t_s), scenario.disturbances.f107_sfu)
    ap = np.full((len(t_s), 7), scenario.disturbances.ap)
    air = pymsis.calculate(dates, np.degrees(longitude), np.degrees(latitude), height_m / 1e3, f107, f107, ap)
    return air.reshape(len(t_s), -1)[:, pymsis.Variable.MASS_DENSITY]
