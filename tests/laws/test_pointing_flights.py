"""The pointing laws and the starting points in closed loop, judged from truth."""

import numpy as np
import pytest

from adcs_sim.scenario import load
from adcs_sim.scenario.draw import disperse
from adcs_sim.simulation import fly

LAWS = ("quaternion", "cascade_pid", "sdre", "lqr")
# Straight to pointing, in daylight.
AT_ONCE = {"startup_idle_s": 0, "calm_s": 0, "calm_rate_deg_s": 4}
CALM = {"rate_deg_s": [0.1, 0.1, -0.1]}
ISS_TLE = """
1 25544U 98067A   26290.50000000  .00016717  00000-0  10270-3 0  9999
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.50125391 56350
"""
LIGHTER_3U = {"inertia_kg_m2": [0.0352, 0.0361, 0.0068]}


def soak(value):
    return pytest.param(value, marks=pytest.mark.soak)


def missed(flown):
    return [(row["name"], row["measured"]) for row in flown.summary["requirements"] if row["verdict"] != "pass"]


def error_within(limit_deg, last_s, **keys):
    return [
        {"signal": "pointing_error", "total": True, "statistic": "rms", "last_s": last_s, "limit": limit_deg, **keys}
    ]


def aimed(adcs_fly, law, runtime="cpython", duration_s=250, limit_deg=0.1, **keys):
    """The 3U of Curatolo, whose tracker is never blind, told to hold an attitude 11 degrees from its own."""
    return adcs_fly(
        "curatolo",
        runtime=runtime,
        duration_s=duration_s,
        spacecraft={"residual_dipole_A_m2": [0.02, -0.02, 0.02]},
        initial={"quaternion": [1, 0.05, -0.05, 0.07], "rate_deg_s": [0.02, 0.02, 0.02]},
        flight={"pointing_law": law, "period_ms": 1000, "lqr_weights": [0, 0, 0]},
        requirement=error_within(limit_deg, 50),
        **keys,
    )


@pytest.mark.parametrize("runtime", ["micropython", "float32"])
@pytest.mark.parametrize("law", LAWS)
def test_each_law_points_three_wheels_on_the_boards_runtimes(adcs_fly, law, runtime):
    assert not missed(aimed(adcs_fly, law, runtime, 220, wheels={"fitted": ["x", "y", "z"]}))


@pytest.mark.parametrize("fitted", [["z"], ["x", "z"]])
@pytest.mark.parametrize("law", LAWS)
def test_each_law_points_on_fewer_wheels_with_derived_gains(adcs_fly, law, fitted):
    orbit = {"inclination_deg": 60, "arg_latitude_deg": 20}
    assert not missed(aimed(adcs_fly, law, duration_s=700, limit_deg=1, wheels={"fitted": fitted}, orbit=orbit))


@pytest.mark.parametrize("runtime", ["micropython", "float32"])
def test_the_split_runs_on_the_boards_runtimes(adcs_fly, runtime):
    assert not missed(adcs_fly("curatolo", runtime=runtime, duration_s=260, requirement=error_within(0.1, 30)))


@pytest.mark.parametrize("runtime", ["micropython", "float32"])
def test_projection_stops_a_spin_on_the_bench_on_the_boards_runtimes(adcs_fly, runtime):
    flown = adcs_fly(
        "panyalert",
        runtime=runtime,
        duration_s=300,
        initial={"rate_deg_s": [0, 0, 0.5]},
        flight={"pointing_law": "projection"},
        requirement=error_within(1.5, 50, axes="z"),
    )
    assert not missed(flown)


@pytest.mark.parametrize("law", ["projection", soak("sdre"), soak("cascade_pid")])
def test_coils_alone_hold_the_sun(adcs_fly, law):
    flown = adcs_fly(
        "1u",
        duration_s=4000,
        orbit={"arg_latitude_deg": 63},
        initial=CALM,
        flight=AT_ONCE | {"pointing_law": law},
        requirement=error_within(5, 1000),
    )
    assert not missed(flown)


def rate_within(limit_deg_s, last_s):
    return [{"signal": "rate", "total": True, "last_s": last_s, "limit": limit_deg_s}]


def test_a_lone_wheel_keeps_the_sun_as_the_field_passes_across_both_it_and_the_sun_line(adcs_fly):
    flown = adcs_fly(
        "3u",
        duration_s=1000,
        spacecraft=LIGHTER_3U,
        orbit={"tle": ISS_TLE, "start": "2026-10-17T16:04:00Z"},
        initial={"quaternion": [0.821, 0.169, 0.108, -0.534], "rate_deg_s": [0, 0, 0]},
        wheels={"initial_rpm": [1500]},
        flight=AT_ONCE,
        requirement=error_within(2, 700, statistic="max", target="sun"),
    )
    assert not missed(flown)
    field_uT = flown.trace[["field_x_uT", "field_y_uT", "field_z_uT"]].loc[300:]
    assert (field_uT["field_y_uT"].abs() / np.linalg.norm(field_uT, axis=1)).min() < 0.05  # so it did pass across


@pytest.mark.soak
def test_the_3u_meets_its_requirements_on_the_orbit_of_the_iss(adcs_fly):
    assert not missed(adcs_fly("3u", seed=1, spacecraft=LIGHTER_3U, orbit={"tle": ISS_TLE}))


def test_coils_alone_hold_the_sun_with_a_slow_roll_on_a_dawn_dusk_orbit(adcs_fly):
    requirement = error_within(2.5, 1500) + rate_within(1, 1500)
    flown = adcs_fly(
        "1u", duration_s=4000, orbit={"raan_deg": 90}, initial=CALM, flight=AT_ONCE, requirement=requirement
    )
    assert not missed(flown)


@pytest.mark.soak
@pytest.mark.parametrize("name", ["1u", "3u"])
@pytest.mark.parametrize(("inclination_deg", "raan_deg"), [(45, 90), (51.6, 270), (70, 45), (97.4, 0), (97.4, 270)])
def test_a_starting_point_holds_the_sun_at_any_angle_to_its_orbit(adcs_fly, name, inclination_deg, raan_deg):
    assert not missed(adcs_fly(name, orbit={"inclination_deg": inclination_deg, "raan_deg": raan_deg}))


@pytest.mark.soak
def test_coils_alone_shed_a_spin_about_a_field_that_never_crosses_the_sun_line(adcs_fly):
    flown = adcs_fly(
        "1u",
        duration_s=8000,
        orbit={"inclination_deg": 45, "raan_deg": 180, "start": "2026-06-21T00:00:00Z"},
        initial={"rate_deg_s": [0, 0, 1.4]},
        flight=AT_ONCE,
        requirement=error_within(5, 2000) + rate_within(1, 2000),
    )
    assert not missed(flown)


def test_a_lone_wheel_on_the_sun_line_does_not_wind_up(adcs_fly, tmp_path):
    scenario = tmp_path / "mine.toml"
    scenario.write_text("orbit.inclination_deg = 30\nspacecraft.inertia_kg_m2 = [0.04, 0.041, 0.007]\n")
    flown = adcs_fly(str(scenario), wheels={"fitted": ["y"]}, duration_s=3900)
    assert flown.trace["mode"].iloc[-1] == "nominal" and flown.trace["wheel_y_rpm"].abs().max() < 2500


@pytest.mark.parametrize("scenario", ["panyalert", "panyalert_wings", "curatolo"])
def test_the_studies_scenarios_meet_their_requirements(adcs_fly, scenario):
    assert not missed(adcs_fly(scenario))


@pytest.mark.parametrize("fitted", [["y", "z"], soak(["x", "y"]), soak(["x", "z"])])
def test_the_12u_holds_the_sun_on_any_two_wheels(adcs_fly, fitted):
    requirement = error_within(5, 1500, daylight=True)
    flown = adcs_fly(duration_s=3300, wheels={"fitted": fitted}, initial=CALM, flight=AT_ONCE, requirement=requirement)
    assert not missed(flown)


def test_a_ground_target_is_tracked_through_its_pass(adcs_fly):
    # The spacecraft passes near here 900 s into the flight.
    commands = [
        {"at_s": 0, "name": "set_mode", "mode": "imaging"},
        {"at_s": 1, "name": "track", "lat_deg": 59, "lon_deg": 163},
    ]
    initial = {"frame": "orbit", "rate_deg_s": [0, 0, 0]}
    requirement = [{"signal": "pointing_error", "total": True, "target": "ground", "from_s": 600, "limit": 0.3}]
    flown = adcs_fly(duration_s=1100, initial=initial, flight=AT_ONCE, command=commands, requirement=requirement)
    assert not missed(flown)
    assert np.abs(flown.trace["rate_y_deg_s"].loc[600:]).max() > 0.7  # so it did pass overhead


@pytest.mark.parametrize("name", ["1u", "3u", "6u"])
def test_a_starting_point_gets_from_its_tumble_to_the_sun(adcs_fly, name):
    duration_s = {"1u": 6000, "3u": 4700, "6u": 1500}[name]
    assert not missed(adcs_fly(name, duration_s=duration_s, requirement=error_within(5, 500, target="sun")))


@pytest.mark.parametrize("lost", ["x", "w", soak("y"), soak("z")])
def test_the_6u_keeps_fine_pointing_without_any_one_wheel(adcs_fly, lost):
    flown = adcs_fly(
        "6u",
        duration_s=1200,
        initial={"frame": "orbit", "rate_deg_s": [0, 0, 0]},
        wheels={"initial_rpm": [600, -400, 500, -300]},
        flight=AT_ONCE,
        command=[{"at_s": 0, "name": "set_mode", "mode": "imaging"}, {"at_s": 700, "name": "point", "roll_deg": -20}],
        fault=[{"at_s": 400, "device": f"wheel_{lost}", "kind": "dead"}],
        requirement=error_within(0.02, 300, total=False, mode="imaging"),
    )
    assert not missed(flown)


def test_a_lone_wheel_that_fills_in_a_large_turn_does_not_spin_the_body_up():
    scenario = disperse(load("curatolo", {"seed": 188}))[0]
    assert all(row["verdict"] == "pass" for row in fly(scenario)["requirements"][1:])


@pytest.mark.soak
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", ["1u", "3u", "6u"])
def test_a_starting_point_meets_its_requirements(adcs_fly, name, seed):
    assert not missed(adcs_fly(name, seed=seed))


@pytest.mark.soak
@pytest.mark.parametrize("fitted", [[], ["y"], ["z"], ["x", "y", "z"]])
@pytest.mark.parametrize("inclination_deg", [30, 51.6, 97.4])
@pytest.mark.parametrize("inertia", [(0.002, 0.0021, 0.0018), (0.04, 0.041, 0.007), (0.33, 0.36, 0.13)])
def test_an_inertia_and_an_orbit_are_enough(adcs_fly, tmp_path, inertia, inclination_deg, fitted):
    scenario = tmp_path / "mine.toml"
    scenario.write_text(f"orbit.inclination_deg = {inclination_deg}\nspacecraft.inertia_kg_m2 = {list(inertia)}\n")
    requirement = error_within(1 if len(fitted) == 3 else 5, 4000, target="sun", daylight=True, settle_s=300)
    assert not missed(adcs_fly(str(scenario), wheels={"fitted": fitted}, requirement=requirement))
