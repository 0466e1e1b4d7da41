import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from adcs_sim.errors import InputError
from adcs_sim.scenario import load
from adcs_sim.scenario.dispersion import Dispersion
from adcs_sim.scenario.draw import disperse
from adcs_sim.truth.environment import beta_angle_deg
from adcs_sim.truth.plant import Plant

NONE = {name: 1 if name.endswith("_factor") else 0 for name in Dispersion.model_fields} | {"inclination_deg": None}
TLE = """1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537"""


def draws(scenario, count=200):
    return [disperse(scenario.model_copy(update={"seed": seed})) for seed in range(count)]


def attitudes(runs):
    return Rotation.from_quat([run.initial.quaternion for run, _ in runs], scalar_first=True)


def test_the_defaults_spread_everything_and_tell_the_firmware_nothing():
    nominal = load("autonomous")
    runs = draws(nominal)
    assert all(run.parameters() == nominal.parameters() for run, _ in runs[:5])
    assert all(len({values[column] for _, values in runs}) == len(runs) for column in runs[0][1])
    for sample, low, high in (
        ([run.initial.rate_deg_s[0] for run, _ in runs], -4, -2),
        ([run.spacecraft.inertia_error_percent[2] for run, _ in runs], -5, 5),
        ([np.linalg.norm(run.spacecraft.residual_dipole_A_m2) / 0.0097**0.5 for run, _ in runs], 0.7, 1.3),
        ([np.log(run.disturbances.density_scale) for run, _ in runs], -np.log(3), np.log(3)),
        ([run.magnetometer.offset_uT[1] for run, _ in runs], -0.1, 0.1),
        ([np.log2(run.gyro.bias_arcsec_s / nominal.gyro.bias_arcsec_s) for run, _ in runs], -1, 1),
        ([run.orbit.elements.mean_anomaly_e6 for run, _ in runs], 0, 360e6),
    ):
        assert low <= min(sample) and max(sample) <= high
        assert stats.kstest(sample, "uniform", (low, high - low)).pvalue > 0.001
    assert stats.kstest(attitudes(runs).magnitude(), Rotation.random(5000, random_state=1).magnitude()).pvalue > 0.001


def test_bounds_of_zero_leave_the_scenario_as_it_is():
    nominal = load("autonomous", {"dispersion": NONE})
    run, _ = disperse(nominal)
    assert run.parameters() == nominal.parameters()
    assert (
        run.model_dump(exclude={"flight"}) == nominal.model_dump(exclude={"flight"})
        and run.orbit.elements == nominal.orbit.elements
    )


def test_one_bound_limits_its_own_draw_and_leaves_the_others():
    wide, narrow = draws(load("autonomous"), 20), draws(load("autonomous", {"dispersion": {"attitude_deg": 10}}), 20)
    assert 8 < np.degrees(attitudes(narrow).magnitude().max()) <= 10
    assert [list(values.values())[4:] for _, values in wide] == [list(values.values())[4:] for _, values in narrow]


def test_the_true_inertia_of_a_flat_plate_stays_possible():
    runs = draws(load("autonomous", {"spacecraft": {"inertia_kg_m2": [0.1, 0.1, 0.2]}}), 30)
    moments = np.linalg.eigvalsh([run.spacecraft.true_inertia(run.spacecraft.inertia_kg_m2) for run, _ in runs])
    assert np.all(moments[:, 2] <= moments[:, 0] + moments[:, 1]) and len(set(moments[:, 2])) == 30


def test_the_phase_moves_the_true_spacecraft_along_a_tles_orbit_also_on_a_worker():
    nominal = load("autonomous", {"orbit": {"tle": TLE}, "duration_s": 10})
    run, values = pickle.loads(pickle.dumps(disperse(nominal)))
    here, there = (np.array(Plant(each, np.random.default_rng(0)).truth().position_km) for each in (nominal, run))
    apart_deg = np.degrees(np.arccos(here @ there / np.linalg.norm(here) / np.linalg.norm(there)))
    assert apart_deg == pytest.approx(abs(values["orbit_phase_deg"]), abs=0.3) and apart_deg > 1


@pytest.mark.parametrize("orbit", [{}, {"tle": TLE}])
def test_the_plane_and_the_season_cover_all_sun_angles_and_leave_the_other_draws_alone(orbit):
    bounds = {"inclination_deg": [45, 98], "raan_deg": 180, "start_days": 183}
    nominal = load("autonomous", {"orbit": orbit, "dispersion": bounds})
    runs = draws(nominal, 100)
    for sample, low, high in (
        ([run.orbit.elements.inclination_e6 for run, _ in runs], 45e6, 98e6),
        ([run.orbit.elements.raan_e6 for run, _ in runs], 0, 360e6),
        ([(run.start - nominal.start).days for run, _ in runs], -183, 183),
    ):
        assert low <= min(sample) and max(sample) <= high
        assert stats.kstest(sample, "uniform", (low, high - low)).pvalue > 0.001
    assert all(run.start == run.orbit.elements.epoch for run, _ in runs)
    betas = [beta_angle_deg(run) for run, _ in runs]
    assert min(betas) < -70 and max(betas) > 70
    assert runs[0][1].items() > draws(load("autonomous", {"orbit": orbit}), 1)[0][1].items()


def test_at_the_march_equinox_the_sun_is_along_the_normal_of_a_polar_orbit_with_its_node_at_dusk():
    assert beta_angle_deg(load("1u", {"orbit": {"inclination_deg": 90, "raan_deg": 90}})) > 88.5


def test_an_air_bearing_starts_level():
    tilted = attitudes(draws(load("autonomous", {"bench": {}}), 10))
    assert tilted.apply([0, 0, 1]) == pytest.approx(np.tile([0, 0, 1], (10, 1))) and tilted.magnitude().max() > 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"density_factor": 0.5}, "dispersion.density_factor"),
        ({"rate": 1}, "rate_deg_s"),
        ({"inclination_deg": [98, 45]}, "dispersion.inclination_deg"),
    ],
)
def test_a_bad_table_names_its_key(table, message):
    with pytest.raises(InputError, match=message):
        load("autonomous", {"dispersion": table})


def test_the_firmware_is_told_nothing_that_was_drawn():
    nominal = load("kit_3u")
    assert all(run.parameters() == nominal.parameters() for run, _ in draws(nominal, 3))
