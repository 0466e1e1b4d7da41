"""The tabulated environment against the libraries called directly, and against known values."""

from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import ppigrf
import pytest

from adcs_sim.scenario import Scenario
from adcs_sim.truth import environment, plant
from adcs_sim.truth.dynamics import DENSITY, FIELD, POSITION, SUN

STILL = {
    "initial": {"rate_deg_s": [0, 0, 0]},
    "spacecraft": {"residual_dipole_A_m2": [0, 0, 0]},
    "disturbances": {"gravity_gradient": False, "aerodynamic": False, "solar_pressure": False},
}


def row(t_s=0.0, **orbit):
    return environment.evaluate(Scenario.model_validate({"orbit": orbit, "duration_s": 10}), np.array([t_s]))[0]


@pytest.mark.parametrize(
    "orbit", [{"inclination_deg": 90, "altitude_km": 300}, {"altitude_km": 1500, "eccentricity": 0.13}]
)
def test_interpolation_loses_nothing_even_across_chunks(orbit, monkeypatch):
    monkeypatch.setattr(plant, "_GRID_ROWS", 100)
    scenario = Scenario.model_validate({"duration_s": 7000, "orbit": orbit, **STILL})
    flown = plant.Plant(scenario, np.random.default_rng(0))
    t_s = np.arange(0, 7000, 7.3)
    truths = [(flown.advance(t), flown.truth())[1] for t in t_s]
    exact = environment.evaluate(scenario, t_s)
    assert np.abs([truth.position_km for truth in truths] - exact[:, POSITION : POSITION + 3]).max() < 0.001
    assert np.abs([truth.field_T for truth in truths] - exact[:, FIELD : FIELD + 3]).max() < 1e-9
    assert np.abs([truth.sun for truth in truths] - exact[:, SUN : SUN + 3]).max() < 1e-7


def test_teme_turns_into_gcrs_as_in_vallados_example():
    # Vallado, Crawford, Hujsak and Kelso (2006), appendix C.
    when = datetime(2004, 4, 6, 7, 51, 28, 386009, tzinfo=UTC)
    to_gcrs = environment.frames(when, np.zeros(1))[0][0]
    gcrs_km = to_gcrs @ [5094.18016210, 6127.64465950, 6380.34453270]
    assert gcrs_km == pytest.approx([5102.508958, 6123.011401, 6378.136928], abs=0.001)


def test_field_components_match_the_geodetic_form_of_ppigrf():
    start = datetime(2027, 7, 1, 5, tzinfo=UTC)
    here = row(1234.0, start=start)
    days = (start.timestamp() + 1234) / 86400
    to_earth = erfa.c2t06a(2440587.5, days + 69.184 / 86400, 2440587.5, days, 0, 0)
    longitude, latitude, height_m = erfa.gc2gd(1, to_earth @ here[POSITION : POSITION + 3] * 1e3)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = erfa.s2c(longitude, latitude)
    ours_nT = np.array([east, np.cross(up, east), up]) @ to_earth @ here[FIELD : FIELD + 3] * 1e9
    theirs_nT = ppigrf.igrf(np.degrees(longitude), np.degrees(latitude), height_m / 1e3, start.replace(tzinfo=None))
    assert ours_nT == pytest.approx(np.ravel(theirs_nT), abs=0.5)


def test_the_sun_crosses_the_equator_of_date_at_the_march_equinox():
    equinox = datetime(2026, 3, 20, 14, 46, tzinfo=UTC)
    of_date = environment.frames(equinox, np.zeros(1))[0][0].T @ row(start=equinox)[SUN : SUN + 3]
    assert of_date[0] > 0.999
    assert np.degrees(of_date[2]) == pytest.approx(0, abs=0.003)


def test_density_is_that_of_the_thermosphere():
    assert 2e-13 < row(altitude_km=500)[DENSITY] < 3e-12 < row(altitude_km=350)[DENSITY]


def test_the_field_goes_on_smoothly_past_2030_with_a_warning(capsys):
    end = datetime(2030, 1, 1, tzinfo=UTC)
    place_km = np.array([[4000.0, 3000.0, 4500.0]])
    before, then, after = (environment._field_T(end + timedelta(days=days), place_km) for days in (-1000, 0, 1000))
    assert after - then == pytest.approx(then - before, abs=1e-10)
    assert np.abs(after - then).max() > 2e-8
    assert capsys.readouterr().out == ""
    assert "expired" in Scenario.model_validate({"orbit": {"start": "2035-01-01"}}).warnings()[0]
