"""Coil, inertia and balance: the tools against the simulated bench's truth, and the bench against physics."""

import numpy as np
import pytest
from scipy.constants import g
from scipy.integrate import cumulative_trapezoid

from adcs_sim.bench import air_bearing, magnetics
from adcs_sim.bench.air_bearing import INERTIA_KG_M2, MASS_KG, STEP_S, Platform, swing_log, wheel_log
from adcs_sim.bench.logs import OPTIONS, as_csv
from adcs_tools.calibration.auto_balance import balance
from adcs_tools.calibration.coil import axial_field_uT_per_A_m2

SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(2, 20))]
BALANCE = f"{OPTIONS['balance']} --inertia-kg-m2 {' '.join(map(str, INERTIA_KG_M2.ravel()))}"
DIPOLE_A_M2_PER_V = magnetics.COIL_TURNS * magnetics.COIL_SIDE_M**2 / magnetics.COIL_OHM


def test_coil_formula_matches_biot_savart_and_a_far_dipole():
    for distance_m in (0, 0.1, 1):
        summed = magnetics.square_loop_uT_per_A(0.2, np.array([0, 0, distance_m]))[2] / 0.2**2
        assert axial_field_uT_per_A_m2(0.2, distance_m) == pytest.approx(summed, rel=1e-4)
    assert axial_field_uT_per_A_m2(0.01, 1.0) == pytest.approx(0.2, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_dipole_within_two_percent_despite_a_typing_error(calibrate, seed):
    log = magnetics.coil_log(np.random.default_rng(seed))
    log["field_uT"][4] *= 10
    result = calibrate("coil", as_csv(log), OPTIONS["coil"])
    assert result["dipole_A_m2_per_V"] == pytest.approx(DIPOLE_A_M2_PER_V, rel=0.02)
    assert result["outliers"] == 1


def test_coil_at_one_voltage_reversed_or_dead(calibrate):
    rng = np.random.default_rng(0)
    log = {name: values[2::3] for name, values in magnetics.coil_log(rng).items() if name != "voltage_V"}
    assert "--supply-v" in calibrate("coil", as_csv(log), OPTIONS["coil"])
    options = OPTIONS["coil"] + " --supply-v 5"
    result = calibrate("coil", as_csv(log | {"field_uT": -log["field_uT"]}), options)
    assert result["dipole_A_m2"] == pytest.approx(-5 * DIPOLE_A_M2_PER_V, rel=0.02) and "backwards" in result["notes"]
    assert "does not follow" in calibrate("coil", as_csv(log | {"field_uT": rng.normal(31, 0.5, 13)}), options)
    assert "vary the voltage" in calibrate("coil", as_csv(log | {"distance_mm": np.ones(13)}), options)


def test_platform_keeps_its_energy_and_swings_at_a_pendulums_period(monkeypatch):
    monkeypatch.setattr(air_bearing, "_DRAG_N_M_S", 0.0)
    monkeypatch.setattr(air_bearing, "_TURBINE_TORQUE_N_M", 0.0)
    platform = Platform(np.random.default_rng(0), np.array([0, 0, -1e-3]))
    platform.release(np.array([0, 0.02, 0]))
    energies, pitch_rates = [], []
    for _ in range(1000):
        rate, up, _ = platform.state
        energies.append(rate @ INERTIA_KG_M2 @ rate / 2 + g * (platform.moment_kg_m @ up + MASS_KG * 1e-3))
        pitch_rates.append(rate[1])
        platform.step()
    assert np.ptp(energies) < 1e-4 * energies[0]
    half_period_s = np.diff(np.flatnonzero(np.diff(np.sign(pitch_rates)))).mean() * STEP_S
    assert half_period_s == pytest.approx(np.pi * np.sqrt(INERTIA_KG_M2[1, 1] / (MASS_KG * g * 1e-3)), rel=0.005)


@pytest.mark.parametrize("seed", SEEDS)
def test_inertia_within_two_percent_despite_a_gyro_spike(calibrate, seed):
    log = wheel_log(Platform(np.random.default_rng(seed)))
    log["rate_{}_deg_s"][100] = 250
    inertia = np.array(calibrate("inertia", as_csv(log), OPTIONS["inertia"])["inertia_kg_m2"])
    np.testing.assert_allclose(np.diag(inertia), np.diag(INERTIA_KG_M2), rtol=0.02)
    np.testing.assert_allclose(inertia, INERTIA_KG_M2, atol=0.02 * INERTIA_KG_M2[2, 2])


@pytest.mark.parametrize("reverses", [True, False])
def test_one_axis_from_a_known_torque(calibrate, reverses):
    time_s = np.arange(0, 20, 0.05)
    torque = 0.3 * np.sign(np.cos(time_s * reverses))
    rate = -cumulative_trapezoid(torque / 1000, time_s, initial=0) / 0.00645
    log = {"time_ms": 1000 * time_s, "gyro_z (rad/s)": rate, "torque_z (mN m)": torque}
    result = calibrate("inertia", as_csv(log))
    assert result["inertia_kg_m2"][2] == [None, None, pytest.approx(0.00645, rel=0.02)]
    assert "no parameters" in result["notes"]
    assert "signs" in calibrate("inertia", as_csv(log | {"gyro_z (rad/s)": -rate}))
    assert "no wheel" in calibrate("inertia", as_csv(log | {"torque_z (mN m)": 0 * torque}))
    assert "does not advance" in calibrate("inertia", as_csv(log | {"time_ms": 0 * time_s}))


def test_a_tilting_platform_needs_its_accelerometer(calibrate):
    log = wheel_log(Platform(np.random.default_rng(0)))
    del log["accel_{}_m_s2"]
    assert "accelerometer" in calibrate("inertia", as_csv(log), OPTIONS["inertia"])


@pytest.mark.parametrize("seed", SEEDS)
def test_three_swings_balance_the_platform(calibrate, seed):
    platform = Platform(np.random.default_rng(seed))
    assert g * np.linalg.norm(platform.moment_kg_m) > 4e-3
    for _ in range(3):
        result = calibrate("balance", as_csv(swing_log(platform)), BALANCE)
        platform.slider_goal_m += np.array(result["move_mm"]) / 1000
    platform.release(np.zeros(3))
    assert g * np.linalg.norm(platform.moment_kg_m) < 1e-4


def test_balance_joins_separate_swings_and_refuses_a_still_platform(calibrate):
    platform = Platform(np.random.default_rng(0), np.array([2e-5, -4e-5, -4e-4]))
    log = as_csv(swing_log(platform, 10)) + as_csv(swing_log(platform, 10))
    assert calibrate("balance", log, BALANCE)["offset_mm"] == pytest.approx([0.02, -0.04, -0.4], abs=0.008)
    assert "holds no inertia" in calibrate("balance", log, OPTIONS["balance"])
    still = swing_log(platform) | {"accel_{}_m_s2": np.tile([0, 0, g], (600, 1))}
    assert "let it swing" in calibrate("balance", as_csv(still), BALANCE)


@pytest.mark.parametrize("seed", SEEDS[1:])
def test_closed_loop_levels_the_platform_and_the_procedure_balances_it(seed):
    platform = Platform(np.random.default_rng(seed))
    moments = [platform.moment_kg_m for _ in balance(platform)]
    assert g * np.linalg.norm(moments[0][:2]) < 1e-4 < g * abs(moments[0][2])
    assert g * np.linalg.norm(moments[-1]) < 1e-4
