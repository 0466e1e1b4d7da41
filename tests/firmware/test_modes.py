"""Modes by command and on their own."""

import pytest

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
