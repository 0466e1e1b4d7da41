"""The plant against conservation laws, SciPy's integrator, closed forms and Junaid's wheel."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from adcs_sim.scenario import Scenario
from adcs_sim.truth import dynamics, environment
from adcs_sim.truth.plant import Plant

RPM = math.pi / 30
CALM = {"gravity_gradient": False, "aerodynamic": False, "solar_pressure": False}
NO_DIPOLE = {"residual_dipole_A_m2": [0, 0, 0]}
AT_REST = {"rate_deg_s": [0, 0, 0]}
IDEAL_WHEELS = {"encoder_noise_rpm": 0, "coulomb_friction_percent": 0, "imbalance_percent": 0}
PYRAMID = {
    "fitted": list("xyzw"),
    "x_axis": [1, 1, 1],
    "y_axis": [-1, 1, 1],
    "z_axis": [-1, -1, 1],
    "w_axis": [1, -1, 1],
}


def build(seed=0, **tables):
    scenario = Scenario.model_validate({"duration_s": 1000, "disturbances": CALM, "spacecraft": NO_DIPOLE, **tables})
    return scenario, Plant(scenario, np.random.default_rng(seed))


def at(plant, t_s):
    plant.advance(t_s)
    return plant.truth()


def attitude(truth):
    return Rotation.from_quat(truth.quaternion, scalar_first=True)


def momentum(scenario, truth, inertia=None):
    wheels = scenario.wheels.inertia_kg_m2 * RPM * np.array(truth.wheel_rpm) @ scenario.wheels.axes
    return attitude(truth).apply(np.array(inertia or scenario.spacecraft.inertia_kg_m2) @ truth.rate_rad_s + wheels)


def test_momentum_is_conserved_while_four_skewed_wheels_work():
    scenario, plant = build(wheels=PYRAMID | {"imbalance_percent": 0, "initial_rpm": [100, -2000, 0, 3000]})
    before = momentum(scenario, plant.truth())
    rng = np.random.default_rng(1)
    for step in range(1, 60):
        plant.set_wheel(step % 4, rng.choice(["speed", "speed", "coast", "seized"]), rng.uniform(-8000, 8000))
        assert momentum(scenario, at(plant, step * 13.7)) == pytest.approx(before, abs=1e-12)
    assert max(map(abs, plant.truth().wheel_rpm)) > 500


def test_a_tumble_at_200_deg_s_keeps_its_energy_and_matches_scipy():
    scenario, plant = build(wheels={"fitted": []}, initial={"rate_deg_s": [120, -110, 116]})
    inertia, first = np.array(scenario.spacecraft.inertia_kg_m2), plant.truth()

    def euler(t, y):
        w, x, y_, z = y[:4]
        spin = 0.5 * np.array([[-x, -y_, -z], [w, -z, y_], [z, w, -x], [-y_, x, w]]) @ y[4:]
        return [*spin, *np.linalg.solve(inertia, -np.cross(y[4:], inertia @ y[4:]))]

    exact = solve_ivp(euler, (0, 20), [*first.quaternion, *first.rate_rad_s], "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    truth = at(plant, 20)
    assert (Rotation.from_quat(exact[:4], scalar_first=True).inv() * attitude(truth)).magnitude() < 1e-5
    assert truth.rate_rad_s == pytest.approx(exact[4:], abs=1e-5)
    rate = np.array(at(plant, 1000).rate_rad_s)
    assert rate @ inertia @ rate == pytest.approx(first.rate_rad_s @ inertia @ first.rate_rad_s, rel=1e-5)


@pytest.mark.parametrize("cause", ["gravity_gradient", "aerodynamic", "solar_pressure", "dipole"])
def test_each_outside_torque_matches_its_textbook_form(cause):
    scenario, plant = build(
        orbit={"altitude_km": 400, "arg_latitude_deg": 150},
        disturbances=CALM | ({} if cause == "dipole" else {cause: True}),
        spacecraft=NO_DIPOLE | {"size_m": [0.1, 0.2, 0.3], "centre_of_pressure_m": [0.01, -0.02, 0.03]},
        initial=AT_REST | {"quaternion": [0.5, 0.1, -0.7, 0.3]},
    )
    plant.set_dipole((0.3, -0.2, 0.1) if cause == "dipole" else (0, 0, 0))
    truth = at(plant, 0.5)
    around = environment.evaluate(scenario, np.array([0.5]))[0]
    to_body, faces_m2, arm_m = attitude(truth).inv(), np.array([0.06, 0.03, 0.02]), [0.01, -0.02, 0.03]
    r, sun = np.array(truth.position_km), np.array(truth.sun)
    air = to_body.apply(np.cross([0, 0, 7.292115e-5], r) - truth.velocity_km_s) * 1e3
    inertia = np.array(scenario.spacecraft.inertia_kg_m2)
    expected = {
        "gravity_gradient": 3 * 398600.44 / np.linalg.norm(r) ** 3 * np.cross(truth.nadir, inertia @ truth.nadir),
        "aerodynamic": np.cross(arm_m, 0.5 * around[dynamics.DENSITY] * 2.5 * (faces_m2 @ abs(air)) * air),
        "solar_pressure": np.cross(arm_m, -1361 / 299792458 / 0.9958**2 * 1.6 * (faces_m2 @ abs(sun)) * sun),
        "dipole": np.cross((0.3, -0.2, 0.1), truth.field_T),
    }[cause]
    gained = to_body.apply(momentum(scenario, at(plant, 1.0)))
    assert np.linalg.norm(gained - expected) < 2e-3 * np.linalg.norm(expected)


def test_no_solar_pressure_in_eclipse():
    _, plant = build(disturbances=CALM | {"solar_pressure": True}, initial=AT_REST)
    truth = at(plant, 100)
    assert truth.eclipse
    assert truth.rate_rad_s == (0, 0, 0)


def test_wheel_step_settles_in_3_s_with_damping_of_0_8():
    _, plant = build(wheels=IDEAL_WHEELS, initial=AT_REST)
    plant.set_wheel(1, "speed", 300)
    t_s = np.arange(0, 10, 0.05)
    rpm = np.array([at(plant, t).wheel_rpm[1] for t in t_s])
    overshoot = math.log(rpm.max() / 300 - 1)
    assert -overshoot / math.hypot(math.pi, overshoot) == pytest.approx(0.8, abs=0.02)
    assert 2 < t_s[abs(rpm - 300) > 6].max() < 3


def test_wheel_trails_a_ramp_by_the_lag_that_the_firmware_is_told():
    scenario, plant = build(wheels=IDEAL_WHEELS, initial=AT_REST)
    for tick in range(1, 200):
        plant.set_wheel(0, "speed", 10 * tick)
        rpm = at(plant, tick / 10 + 0.001).wheel_rpm[0]
    assert (1990 - rpm) / 100 == pytest.approx(scenario.parameters()["wheel_lag_s"], abs=0.02)


def test_a_saturated_wheel_keeps_to_its_current_limit_and_does_not_wind_up():
    _, plant = build(initial=AT_REST)
    plant.set_wheel(2, "speed", 6000)
    assert at(plant, 5).wheel_rpm[2] == pytest.approx(5 * 1.584e-3 / 47.3e-6 / RPM, rel=0.06)
    assert plant.wheel_current_A(2) == pytest.approx(0.175)
    assert max(at(plant, t).wheel_rpm[2] for t in np.arange(5, 40, 0.1)) < 6020


def test_encoder_noise_gives_the_3_rpm_band_and_a_coasting_wheel_stops():
    _, plant = build(wheels={"initial_rpm": [1000, 0, 0]}, initial=AT_REST)
    plant.set_wheel(0, "speed", 1000)
    readings = [(at(plant, tick / 10), plant.wheel_encoder_rpm(0))[1] for tick in range(100, 5000)]
    assert np.mean(readings) == pytest.approx(1000, abs=0.1)
    assert 3 * np.std(readings) == pytest.approx(3, rel=0.15)
    plant.set_wheel(0, "coast", 0)
    assert 500 < at(plant, 550).wheel_rpm[0] < 900
    assert at(plant, 1000).wheel_rpm[0] == pytest.approx(0, abs=0.01)


def test_imbalance_shakes_the_body_but_does_not_alias_into_a_drift():
    # 6000 rpm is exactly ten turns a step: a sampled torque would look constant.
    frictionless = IDEAL_WHEELS | {"viscous_friction_percent": 0, "imbalance_percent": 0.02}
    _, plant = build(
        wheels=frictionless | {"initial_rpm": [0, 0, 6000]},
        spacecraft=NO_DIPOLE | {"inertia_kg_m2": [0.3, 0.3, 0.2]},
        initial=AT_REST,
    )
    assert attitude(at(plant, 100)).magnitude() < 1e-6
    ripple = max(at(plant, 100 + step / 4000).rate_rad_s[0] for step in range(40))
    assert ripple == pytest.approx(2e-4 * 47.3e-6 * 6000 * RPM / 0.3, rel=0.02)


def test_deploying_wings_conserves_momentum():
    scenario, plant = build(deployment=[{"at_s": 10, "inertia_kg_m2": [0.5, 0.5, 0.4]}], wheels=IDEAL_WHEELS)
    before = momentum(scenario, at(plant, 9.9))
    assert momentum(scenario, at(plant, 11), np.diag([0.5, 0.5, 0.4]).tolist()) == pytest.approx(before, abs=1e-12)


def test_the_firmware_is_not_told_the_inertia_error():
    scenario, plant = build(
        spacecraft=NO_DIPOLE | {"inertia_kg_m2": [0.2, 0.2, 0.2], "inertia_error_percent": [10, 0, 0]}, initial=AT_REST
    )
    plant.set_wheel(0, "speed", 1000)
    truth = at(plant, 20)
    assert -47.3e-6 * RPM * truth.wheel_rpm[0] / truth.rate_rad_s[0] == pytest.approx(0.22, rel=1e-3)
    assert scenario.parameters()["inertia_kg_m2"][0] == 0.2


def test_a_start_in_the_orbit_frame_follows_nadir():
    _, plant = build(initial=AT_REST | {"frame": "orbit"}, spacecraft=NO_DIPOLE | {"inertia_kg_m2": [0.3, 0.36, 0.13]})
    truth = at(plant, 600)
    assert truth.nadir == pytest.approx((0, 0, 1), abs=2e-3)
    assert truth.turned_rad == pytest.approx((0, -600 * math.tau / 5677, 0), abs=2e-3)


def test_the_same_seed_gives_the_same_flight_however_it_is_read():
    def fly(seed, step_s):
        _, plant = build(seed)
        plant.set_wheel(0, "speed", 500)
        return [at(plant, t).rate_rad_s for t in np.linspace(0, 900, round(900 / step_s) + 1)][-1]

    assert fly(1, 900) == fly(1, 900) != fly(2, 900)
    assert fly(1, 1) == pytest.approx(fly(1, 900), abs=1e-7)


def tilted(degrees):
    return AT_REST | {"quaternion": Rotation.from_euler("x", degrees, True).as_quat(scalar_first=True).tolist()}


def test_the_bench_swings_like_a_damped_pendulum():
    _, plant = build(
        bench={"centre_of_mass_m": [0, 0, -1e-3], "drag_N_m_s": 0.004},
        spacecraft=NO_DIPOLE | {"inertia_kg_m2": [0.4, 0.4, 0.5], "mass_kg": 10},
        initial=tilted(1),
        wheels={"fitted": []},
    )
    period_s = math.tau * math.sqrt(0.4 / (10 * 9.80665 * 1e-3))
    angle_deg = attitude(at(plant, 5 * period_s)).as_rotvec(degrees=True)[0]
    assert angle_deg == pytest.approx(math.exp(-0.004 / (2 * 0.4) * 5 * period_s), rel=1e-3)


def test_a_top_heavy_platform_falls_to_its_tilt_limit():
    _, plant = build(bench={"centre_of_mass_m": [0, 0, 1e-4], "tilt_limit_deg": 20}, initial=tilted(1))
    tilts_deg = [math.degrees(math.acos(-at(plant, t).nadir[2])) for t in np.arange(0, 100, 0.1)]
    assert max(tilts_deg) < 21
    assert tilts_deg[-1] == pytest.approx(20, abs=0.3)


def test_a_one_axis_bearing_turns_only_about_the_vertical():
    _, plant = build(bench={"vertical_only": True, "field_uT": [40, 0, 40], "drag_N_m_s": 0}, wheels={"fitted": []})
    plant.set_dipole((0, 1, 0))
    assert at(plant, 2).rate_rad_s == pytest.approx((0, 0, -40e-6 * 2 / 0.13), abs=1e-8)
