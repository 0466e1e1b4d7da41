"""Modes by command and on their own."""

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from adcs_sim.scenario import load
from adcs_sim.truth import environment
from adcs_sim.truth.dynamics import POSITION

STILL = {"frame": "orbit", "rate_deg_s": [0, 0, 0]}


def set_mode(at_s, mode, **more):
    return {"at_s": at_s, "name": "set_mode", "mode": mode, **more}


def modes(flown):
    return [change["mode"] for change in flown.summary["mode_changes"]]


def test_a_commanded_idle_holds_in_a_tumble_and_drives_nothing(adcs_fly):
    flown = adcs_fly(duration_s=200, command=[set_mode(0, "idle")], initial={"rate_deg_s": [10, -5, 3]})
    assert modes(flown) == ["idle"]
    assert not flown.trace.filter(like="coil_").any(axis=None)
    assert flown.trace.filter(like="wheel_").abs().max(axis=None) < 10


def test_a_commanded_mode_holds_until_its_time_out(adcs_fly):
    flown = adcs_fly(duration_s=400, initial=STILL, command=[set_mode(150, "safe", timeout_s=200)])
    assert modes(flown) == ["idle", "safe", "nominal", "safe", "nominal"]
    assert [change["t_s"] for change in flown.summary["mode_changes"][3:]] == pytest.approx([150, 350], abs=2)


def test_pointing_waits_for_the_tumble_to_end_and_does_not_chatter(adcs_fly):
    flown = adcs_fly(duration_s=1500, command=[set_mode(0, "imaging")])
    assert modes(flown)[-2:] == ["safe", "imaging"] and len(modes(flown)) <= 3
    first = flown.trace[flown.trace["mode"] == "imaging"].iloc[0]
    assert (first.filter(regex="^rate_") ** 2).sum() < 1.6**2


def test_nominal_faces_the_sun_by_day_and_the_earth_by_night(adcs_fly):
    trace = adcs_fly(duration_s=1200, initial=STILL, orbit={"arg_latitude_deg": 260}).trace
    day, night = trace.loc[300:450], trace.loc[1000:]
    assert not day.eclipse.any() and night.eclipse.all()
    assert day.sun_y.max() < -0.9999
    assert set(night.target) == {"nadir"} and night.filter(like="error_").abs().max(axis=None) < 3


def test_a_ground_target_is_imaged_unasked_while_it_is_in_view(adcs_fly):
    track = {"at_s": 0, "name": "track", "lat_deg": 20, "lon_deg": 149}
    flown = adcs_fly(duration_s=1900, initial=STILL, command=[track])
    assert modes(flown) == ["idle", "safe", "nominal", "imaging", "nominal"]
    overhead = flown.trace[flown.trace["mode"] == "imaging"].iloc[120:]
    assert len(overhead) > 200 and overhead.filter(like="error_").abs().max(axis=None) < 0.5


def off_axis_deg(trace, axis, place_km=0):
    """From the trace's attitude and position alone, so that it does not rest on the simulator's own target."""
    pointing = Rotation.from_quat(trace.filter(regex="^q_").to_numpy(), scalar_first=True).apply(axis)
    return np.degrees(erfa.sepp(pointing, place_km - trace.filter(like="pos_").to_numpy()))


@pytest.mark.parametrize(
    ("axis", "phase_deg", "wheels", "limit_deg"),
    [([0, 0, -1], 275, "xyz", 3), ([0.5, -0.6, -0.6], 275, "xyz", 3), ([1, 0, 0], 100, "y", 180)],
)
def test_an_antenna_follows_its_station_with_no_star_tracker(adcs_fly, axis, phase_deg, wheels, limit_deg):
    """The passes with three wheels are by night. One wheel is too slow for a limit, and has its pass by day."""
    keys = {"orbit": {"arg_latitude_deg": phase_deg}, "wheels": {"fitted": list(wheels)}, "initial": STILL}
    scenario, overhead_s = load("autonomous", keys), np.array([700.0])
    below = (
        environment.frames(scenario.start, overhead_s)[1][0].T
        @ environment.evaluate(scenario, overhead_s)[0][POSITION:][:3]
    )
    longitude, latitude = erfa.c2s(below) + np.array([0, 0.05])
    track = {"at_s": 0, "name": "track", "lat_deg": np.degrees(latitude), "lon_deg": np.degrees(longitude)}
    flight = {"nominal_target": "sun_station", "track_axis": axis}
    flown = adcs_fly(duration_s=1150, star_tracker={"fitted": False}, flight=flight, command=[track], **keys)
    assert modes(flown) == ["idle", "safe", "nominal"]
    trace = flown.trace.loc[250:]
    place_km = (
        environment.frames(scenario.start, trace.index.to_numpy())[1] @ erfa.gd2gc(1, longitude, latitude, 0) / 1e3
    )
    elevation_deg = 90 - np.degrees(erfa.sepp(place_km, trace.filter(like="pos_").to_numpy() - place_km))
    assert set(trace.target[elevation_deg > 0.2]) == {"ground"} and set(trace.target[elevation_deg < -0.2]) == {"sun"}
    settled = (trace.index > 520) & (trace.target == "ground")
    off_deg, error_deg = off_axis_deg(trace, axis, place_km), np.linalg.norm(trace.filter(like="error_"), axis=1)
    assert off_deg[settled].max() < limit_deg and error_deg[settled].max() < 2 * limit_deg
    if len(wheels) == 1:
        assert error_deg[settled] == pytest.approx(off_deg[settled], abs=0.01)
    else:
        assert trace.eclipse[settled].all()


def test_the_nadir_axis_follows_its_parameter_through_a_save_and_a_load(adcs_fly):
    def set_axis(at_s, value):
        return {"at_s": at_s, "name": "set_parameter", "parameter": "nadir_axis", "value": value}

    commands = [set_axis(0, [0.6, 0, 0.6]), {"at_s": 5, "name": "save_parameters"}, set_axis(200, [0, 0, -1])]
    commands += [{"at_s": 400, "name": "load_parameters", "source": "saved"}]
    trace = adcs_fly(duration_s=600, initial=STILL, flight={"nominal_target": "nadir"}, command=commands).trace
    for end_s, axis in ((199, [1, 0, 1]), (399, [0, 0, -1]), (599, [1, 0, 1])):
        held = trace.loc[end_s - 10 : end_s]
        assert off_axis_deg(held, axis).max() < 2 and held.filter(like="error_").abs().max(axis=None) < 2
