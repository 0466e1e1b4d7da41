"""The on-board models against sgp4, ppigrf and ERFA, in 64-bit floats and in the board's 32.

Run with -s to print the worst error of each comparison: those are the figures in docs/models.md.
"""

from datetime import UTC, datetime
from types import SimpleNamespace

import erfa
import numpy as np
import ppigrf
import pytest
from sgp4.api import WGS72, Satrec

from adcs.models.ephemeris import Ephemeris
from adcs_sim.runtimes.loader import Sandbox

pytestmark = pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")  # Leap seconds to come are unknown.

DAY_S = 86400
ARCSEC = np.radians(1 / 3600)


def unix(year, month=1, day=1):
    return int(datetime(year, month, day, tzinfo=UTC).timestamp())


def orbit(rev_day=15.22, e=0.001, inclination=97.4, bstar=2e-4, angles=(150, 80, 300), epoch=1_773_964_800):
    return {
        "epoch_unix_s": epoch,
        "epoch_us": 654_321,
        "mean_motion_e8": round(rev_day * 1e8),
        "eccentricity_e7": round(e * 1e7),
        "inclination_e6": round(inclination * 1e6),
        "raan_e6": round(angles[0] * 1e6),
        "arg_perigee_e6": round(angles[1] * 1e6),
        "mean_anomaly_e6": round(angles[2] * 1e6),
        "bstar": bstar,
    }


def random_orbits(count):
    rng = np.random.default_rng(1)
    for _ in range(count):
        e = 10 ** rng.uniform(-5, -1)
        axis_km = (6378 + rng.uniform(300, 1500)) / (1 - e)
        rev_day = np.sqrt(398600.8 / axis_km**3) * DAY_S / (2 * np.pi)
        epoch = int(rng.integers(unix(2020), unix(2040)))
        yield orbit(rev_day, e, rng.uniform(0, 180), rng.uniform(-1e-4, 1e-3), rng.uniform(0, 360, 3), epoch)


ODD_ORBITS = [
    orbit(e=0, inclination=0, bstar=0.0),
    orbit(inclination=180),
    orbit(inclination=179.9),
    orbit(inclination=90),
    orbit(inclination=63.4349),
    orbit(e=1e-4),
    orbit(rev_day=6.5, e=0.45),
    orbit(rev_day=15.9, bstar=1e-3),
    orbit(rev_day=14, e=0.095, bstar=1e-4),  # Perigees under 220, 156 and 98 km each change the drag model.
    orbit(rev_day=14, e=0.1, bstar=1e-5),
    orbit(rev_day=14, e=0.1085, bstar=1e-6),
]


@pytest.fixture(scope="module", params=[False, True], ids=["float64", "float32"])
def models(request):
    sandbox = Sandbox(float32=request.param)
    names = ("ephemeris", "frames", "igrf", "sgp4", "sun")
    return SimpleNamespace(**{name: sandbox.load(f"adcs.models.{name}") for name in names})


def check(what, errors, limit):
    worst = np.max(np.abs(errors))
    print(f"\n{what}: {worst:.3g}", end=" ")
    assert worst < limit, what


def distance(a, b):
    return np.linalg.norm(np.subtract(a, b), axis=-1)


def library_teme(elements, unix_s):
    satellite = Satrec()
    angles = [np.radians(elements[f"{key}_e6"] / 1e6) for key in ("arg_perigee", "inclination", "mean_anomaly")]
    satellite.sgp4init(
        *(WGS72, "i", 1, elements["epoch_unix_s"] / DAY_S + 7306, elements["bstar"], 0, 0),
        elements["eccentricity_e7"] / 1e7,
        *angles,
        elements["mean_motion_e8"] / 1e8 * 2 * np.pi / 1440,
        np.radians(elements["raan_e6"] / 1e6),
    )
    minutes = (np.asarray(unix_s) - elements["epoch_unix_s"] - elements["epoch_us"] / 1e6) / 60
    errors, positions, velocities = zip(*map(satellite.sgp4_tsince, minutes), strict=True)
    assert not any(errors)
    return np.array(positions), np.array(velocities)


def julian(unix_s, ahead_s=0.0):
    return 2440587.5, (np.asarray(unix_s) + ahead_s) / DAY_S


def erfa_to_earth(unix_s):
    return erfa.c2t00b(*julian(unix_s, 69.184), *julian(unix_s), 0, 0)


def erfa_from_teme(unix_s):
    return erfa.rxr(erfa.tr(erfa_to_earth(unix_s)), erfa.rz(erfa.gmst82(*julian(unix_s)), np.eye(3)))


def library_gcrs(elements, unix_s):
    return [erfa.rxp(erfa_from_teme(unix_s), vectors) for vectors in library_teme(elements, unix_s)]


def erfa_sun(unix_s):
    heliocentric, barycentric = erfa.epv00(*julian(unix_s, 69.184))
    au, direction = erfa.pn(-heliocentric["p"])
    return erfa.ab(direction, barycentric["v"] / erfa.DC, au, 1.0)


def ppigrf_nT(earth_fixed_km, unix_s):
    longitude, latitude, r = erfa.p2s(earth_fixed_km)
    date = datetime.fromtimestamp(unix_s, UTC).replace(tzinfo=None)
    up, south, east = (
        b.reshape(-1, 1) for b in ppigrf.igrf_gc(r, 90 - np.degrees(latitude), np.degrees(longitude), date)
    )
    return (
        up * erfa.s2c(longitude, latitude)
        + south * erfa.s2c(longitude, latitude - np.pi / 2)
        + east * erfa.s2c(longitude + np.pi / 2, 0)
    )


def field_nT(models, position_km, unix_s):
    steps = models.igrf.field_in_steps(tuple(map(float, position_km)), unix_s)
    for _ in range(models.igrf.FIELD_STEPS):
        next(steps)
    with pytest.raises(StopIteration) as finished:
        next(steps)
    return np.array(finished.value.value) * 1e9


def fly(ephemeris, times_ms):
    rows = []
    for ms in times_ms:
        ephemeris.update(*divmod(int(ms), 1000))
        rows.append((ephemeris.position_km, ephemeris.velocity_km_s, ephemeris.field_T, ephemeris.sun))
    return np.array(rows).transpose(1, 0, 2)


@pytest.mark.parametrize("orbits", [list(random_orbits(200)), ODD_ORBITS], ids=["random", "odd"])
def test_sgp4_matches_the_library_for_a_week(models, orbits):
    position_errors, velocity_errors = [], []
    for elements in orbits:
        times = [
            elements["epoch_unix_s"] + s for s in (-DAY_S, 0, 3 * DAY_S, *range(7 * DAY_S, 7 * DAY_S + 6000, 1500))
        ]
        propagator = models.sgp4.Sgp4(elements)
        positions, velocities = zip(*map(propagator.state, times), strict=True)
        true_positions, true_velocities = library_teme(elements, times)
        position_errors.append(distance(positions, true_positions))
        velocity_errors.append(distance(velocities, true_velocities))
    check("SGP4 position, median, km", np.median(np.max(position_errors, axis=1)), 0.02)
    check("SGP4 position, km", position_errors, 0.15)
    check("SGP4 velocity, km/s", velocity_errors, 2e-4)


def test_sgp4_still_matches_after_a_year(models):
    elements = orbit()
    times = [elements["epoch_unix_s"] + 365 * DAY_S + s for s in range(0, 6000, 500)]
    positions = [models.sgp4.Sgp4(elements).state(t)[0] for t in times]
    check("SGP4 after a year, km", distance(positions, library_teme(elements, times)[0]), 1)


@pytest.mark.parametrize(
    ("elements", "reason"),
    [
        (orbit(rev_day=2), "225 minutes"),
        (orbit(rev_day=0), "225 minutes"),
        (orbit(rev_day=17.5), "inside the Earth"),
        (orbit(e=0.2), "inside the Earth"),
        (orbit(e=1), "eccentricity"),
        (orbit(bstar=float("nan")), "bstar"),
    ],
)
def test_elements_that_cannot_be_flown_are_refused(models, elements, reason):
    with pytest.raises(ValueError, match=reason):
        models.ephemeris.Ephemeris(elements)


def test_a_decayed_orbit_never_comes_back(models):
    elements = orbit(rev_day=16.1, bstar=2e-3)
    ephemeris = models.ephemeris.Ephemeris(elements)
    epoch = elements["epoch_unix_s"]
    with pytest.raises(ValueError, match="decayed"):
        fly(ephemeris, range(1000 * epoch, 1000 * (epoch + 30 * DAY_S), 3_600_000))
    for days in np.geomspace(30, 20_000, 200):
        with pytest.raises(ValueError, match="decayed"):
            ephemeris.update(epoch + int(days * DAY_S), 0)
    ephemeris.update(epoch, 0)
    assert distance(ephemeris.position_km, library_gcrs(elements, [epoch])[0]) < 0.05


def test_a_failure_in_mid_knot_is_recovered_from(models, monkeypatch):
    elements = orbit()
    ephemeris = models.ephemeris.Ephemeris(elements)
    times_ms = 1000 * (elements["epoch_unix_s"] + np.arange(300))
    fly(ephemeris, times_ms[:10])
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(models.ephemeris, "sun_direction", None)
        fly(ephemeris, times_ms[10:100])
    assert distance(fly(ephemeris, times_ms[60:])[0], library_gcrs(elements, times_ms[60:] / 1000)[0]).max() < 0.05


def test_field_components_match_ppigrf(models):
    rng = np.random.default_rng(2)
    errors = []
    for date in (unix(2020), unix(2022, 7, 9), unix(2025), unix(2026, 3, 20), unix(2029, 12, 31)):
        places = erfa.pn(rng.normal(size=(60, 3)))[1] * rng.uniform(6500, 8000, (60, 1))
        errors.append([field_nT(models, place, date) for place in places] - ppigrf_nT(places, date))
    check("field, nT", errors, 2)


@pytest.mark.parametrize("z_km", [6800, -6800])
def test_the_poles_are_ordinary_points(models, z_km):
    beside = ppigrf_nT([[0.01, 0, z_km]], unix(2026))
    check("field at a pole, nT", field_nT(models, (0, 0, z_km), unix(2026)) - beside, 2)


def test_outside_its_years_the_field_is_flagged_and_follows_the_trend(models):
    places = erfa.pn(np.random.default_rng(3).normal(size=(40, 3)))[1] * 6878
    for year, limit in ((2019, 50), (2015, 250), (2008, 900)):
        errors = [field_nT(models, place, unix(year)) for place in places] - ppigrf_nT(places, unix(year))
        check(f"field in {year}, nT", errors, limit)
    trend = 2 * ppigrf_nT(places, unix(2030)) - ppigrf_nT(places, unix(2025))
    check("field in 2035, nT", [field_nT(models, place, unix(2035)) for place in places] - trend, 3)
    for date, expired in (
        (unix(2019), True),
        (unix(2029, 12, 31), False),
        (unix(2030, 1, 2), True),
        (unix(2099), True),
    ):
        ephemeris = models.ephemeris.Ephemeris(orbit(epoch=date))
        ephemeris.update(date, 0)
        assert ephemeris.field_expired is expired
        assert 15e-6 < np.linalg.norm(ephemeris.field_T) < 60e-6


def test_frames_and_sun_match_erfa(models):
    times = [int(t) for t in np.random.default_rng(4).integers(unix(2000), unix(2050), 400)]
    frames = models.frames
    for what, angle, expected in (
        ("Earth-fixed", frames.earth_angle_rad, erfa.tr(erfa_to_earth(times))),
        ("TEME", frames.teme_angle_rad, erfa_from_teme(times)),
    ):
        matrices = [frames.about_pole(frames.pole(t), angle(t)) for t in times]
        check(f"{what} to GCRS, arcsec", distance(matrices, expected) / ARCSEC, 0.5)
    suns = [models.sun.sun_direction(t) for t in times]
    check("Sun, deg", np.degrees(distance(suns, erfa_sun(times))), 0.01)


@pytest.mark.parametrize("period_ms", [100, 1000, 3700, 10_000])
def test_ephemeris_is_right_and_smooth_a_week_after_the_epoch(models, period_ms):
    elements = orbit()
    times_ms = 1000 * (elements["epoch_unix_s"] + 7 * DAY_S) + 250 + period_ms * np.arange(1500)
    times = times_ms / 1000
    position, velocity, field_T, sun = fly(models.ephemeris.Ephemeris(elements), times_ms)
    true_position, true_velocity = library_gcrs(elements, times)
    to_earth = erfa_to_earth(times)
    true_field_nT = erfa.trxp(to_earth, ppigrf_nT(erfa.rxp(to_earth, true_position), times[0]))
    check("ephemeris position, km", distance(position, true_position), 0.03)
    check("ephemeris velocity, km/s", distance(velocity, true_velocity), 3e-5)
    check("ephemeris field, nT", field_T * 1e9 - true_field_nT, 6)
    check("ephemeris Sun, deg", np.degrees(distance(sun[::50], erfa_sun(times[::50]))), 0.01)
    jitter_km = np.linalg.norm(np.diff(position - true_position, axis=0), axis=1)
    check(f"nadir jitter in {period_ms} ms, deg", np.degrees(jitter_km / 6878), 1e-5 * (2 + period_ms / 1000))


def test_ephemeris_follows_any_jump_of_the_clock(models):
    elements = orbit(epoch=unix(2038, 1, 19) + 11_000)  # Across the end of signed 32-bit time.
    rng = np.random.default_rng(5)
    steps_ms = rng.choice([0, 1000, -700, -59_999, -60_001, 60_000, 119_999, 120_000, 4_000_000, -4_000_000], 300)
    times_ms = 1000 * elements["epoch_unix_s"] + np.cumsum(steps_ms)
    position = fly(models.ephemeris.Ephemeris(elements), times_ms)[0]
    check("position after jumps, km", distance(position, library_gcrs(elements, times_ms / 1000)[0]), 0.03)


@pytest.mark.parametrize("period_ms", [100, 1000, 10_000])
def test_the_work_is_spread_over_the_cycles(models, monkeypatch, period_ms):
    elements = orbit()
    ephemeris = models.ephemeris.Ephemeris(elements)
    ephemeris.update(elements["epoch_unix_s"], 0)
    roots, sqrt = [], models.igrf.sqrt
    monkeypatch.setattr(models.igrf, "sqrt", lambda x: roots.append(cycle) or sqrt(x))  # One for each of 104 terms.
    for cycle in range(180_000 // period_ms):
        fly(ephemeris, [1000 * elements["epoch_unix_s"] + cycle * period_ms])
    assert len(roots) <= 3 * 104
    assert np.bincount(roots).max() <= (40 if period_ms == 10_000 else 14)


def test_eclipse_is_when_the_earth_covers_the_sun(models):
    elements = orbit()
    ephemeris = models.ephemeris.Ephemeris(elements)
    times = elements["epoch_unix_s"] + np.arange(0, 5700, 3)
    eclipse = [ephemeris.update(int(t), 0) or ephemeris.eclipse for t in times]
    position = library_gcrs(elements, times)[0]
    hidden = erfa.sepp(-position, erfa_sun(times[0] + 2850)) < np.arcsin(6378.137 / erfa.pm(position))
    assert 0.3 < hidden.mean() < 0.4
    assert np.sum(hidden != eclipse) <= 2


@pytest.mark.parametrize("place", [(-33.93, 18.86, 0.12), (90, 0, 0), (0, -180, 8), (64.8, 359, -0.1)])
def test_ground_point_matches_erfa(models, place):
    lat_deg, lon_deg, alt_km = place
    elements = orbit(epoch=unix(2035, 6))
    ephemeris = models.ephemeris.Ephemeris(elements)
    fixed_km = erfa.gd2gc(erfa.WGS84, np.radians(lon_deg), np.radians(lat_deg), alt_km * 1000) / 1000
    times = elements["epoch_unix_s"] + np.arange(0, 200, 7)
    points = np.array([ephemeris.update(int(t), 500) or ephemeris.ground_point(*place) for t in times])
    before, now, after = (erfa.trxp(erfa_to_earth(times + s), fixed_km) for s in (-9.5, 0.5, 10.5))
    check("ground point, km", distance(points[:, 0], now), 0.015)
    check("ground velocity, km/s", distance(points[:, 1], (after - before) / 20), 2e-6)


def test_on_real_micropython(micropython):
    elements = orbit(epoch=unix(2035, 6))
    start = elements["epoch_unix_s"] + 7 * DAY_S
    printed = micropython(f"""
        from adcs.models.clock import Clock
        from adcs.models.ephemeris import Ephemeris
        clock, ephemeris = Clock(), Ephemeris({elements})
        clock.set({start}, -700)
        for _ in range(300):
            clock.advance(700)
            ephemeris.update(clock.unix_s, clock.ms)
            print(*(ephemeris.position_km + ephemeris.field_T + ephemeris.sun + ephemeris.ground_point(10, 20, 0)[0]))
    """)
    position, field_T, sun, place = np.loadtxt(printed.splitlines()).reshape(-1, 4, 3).transpose(1, 0, 2)
    times_ms = 1000 * start + 700 * np.arange(300)
    times = times_ms / 1000
    check("position, km", distance(position, library_gcrs(elements, times)[0]), 0.03)
    check("field against CPython, nT", (field_T - fly(Ephemeris(elements), times_ms)[2]) * 1e9, 0.01)
    check("Sun, deg", np.degrees(distance(sun, erfa_sun(times))), 0.01)
    fixed_km = erfa.gd2gc(erfa.WGS84, np.radians(20), np.radians(10), 0) / 1000
    check("ground point, km", distance(place, erfa.trxp(erfa_to_earth(times), fixed_km)), 0.015)
