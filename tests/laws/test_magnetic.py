"""The safe-mode laws, numbers in and numbers out: known answers, and that each takes energy out."""

import importlib
import math

import numpy as np
import pytest

from adcs.craft import Craft
from adcs.params import Parameters
from adcs.state import State

DETUMBLERS = ("bdot_pid", "bang_bang", "orbit_gain", "gyro_feedback", "rate_damping")
FIELD_T = (0.0, 0.0, 40e-6)


def make(name, **values):
    params = Parameters()
    for key, value in ({"inertia_kg_m2": (0.04, 0, 0, 0, 0.03, 0, 0, 0, 0.02)} | values).items():
        params.set(key, value)
    return importlib.import_module(f"adcs.control.{name}").Law(params, Craft(params, ()))


def turning(rate_rad_s, field_T=FIELD_T, **changes):
    """What perfect sensors tell a body that turns in a steady field."""
    state = State()
    state.field_T, state.field_rate_T_s = tuple(field_T), tuple(np.cross(field_T, rate_rad_s))
    state.gyro_rad_s = state.rate_rad_s = tuple(rate_rad_s)
    for key, value in changes.items():
        setattr(state, key, value)
    return state


def torque(law, state):
    return np.cross(law.update(state)[1], state.field_T)


@pytest.mark.parametrize("name", DETUMBLERS)
def test_takes_energy_out_of_any_tumble(name):
    rng = np.random.default_rng(1)
    tumbles = zip(rng.normal(0, 0.1, (200, 3)), rng.normal(0, 25e-6, (200, 3)), strict=True)
    power_W = np.array([torque(make(name), turning(rate, field)) @ rate for rate, field in tumbles])
    assert power_W.max() <= 0
    assert np.mean(power_W < 0) > 0.98  # a spin about the field itself can hide in a dead band


@pytest.mark.parametrize("name", DETUMBLERS)
def test_leaves_a_body_at_rest_alone(name):
    assert not any(make(name).update(turning((0.0, 0.0, 0.0)))[1])


def test_pid_terms_on_a_field_that_grows_as_time_squared():
    law = make("bdot_pid", bdot_pid_gains=(1e4, 100.0, 1000.0))
    for t_s in (0.0, 2.0, 4.0):
        state = turning((0, 0, 0), (1e-7 * t_s**2, 0.0, 40e-6), field_rate_T_s=(2e-7 * t_s, 0.0, 0.0), dt_s=2.0)
        dipole = law.update(state)[1]
    np.testing.assert_allclose(dipole, [-(1e4 * 8e-7 + 100 * 16e-7 + 1000 * 2e-7), 0, 0])


def test_bang_bang_drives_each_coil_in_full_whichever_way_it_is_wired():
    law = make("bang_bang", coil_dipole_A_m2=(1.0, -2.0, 3.0), drive_percent=50)
    assert law.update(turning((0, 0, 0), field_rate_T_s=(1e-6, -3e-6, 1e-8)))[1] == (-0.5, 1.0, 0.0)


@pytest.mark.parametrize("strength_T", [20e-6, 600e-6])
def test_orbit_gain_is_the_published_rule_in_any_field(strength_T):
    orbit = {"orbit_rate_rad_s": 2 * math.pi / 5400, "orbit_inclination_rad": math.radians(30)}
    state = turning((0.05, -0.02, 0.3), (0.0, 0.0, strength_T), **orbit)
    gain = 4 * math.pi / 5400 * 1.5 * 0.02
    np.testing.assert_allclose(torque(make("orbit_gain"), state), [-gain * 0.05, gain * 0.02, 0])


def test_gyro_feedback_ignores_the_fields_own_turning():
    state = turning((0.002, 0.0, 0.0), gyro_rad_s=(0.0, 1e-9, 0.0))
    assert np.linalg.norm(torque(make("gyro_feedback"), state)) < 1e-5 * np.linalg.norm(
        torque(make("orbit_gain"), state)
    )


@pytest.mark.parametrize(
    "fault",
    [
        {"gyro_rad_s": None},
        {"gyro_rad_s": (0.0, 0.0, 0.0)},
        {"gyro_rad_s": (-0.05, 0.02, -0.01)},
        {"gyro_rad_s": (1.0, 0.0, 0.0), "lost": {"gyro"}},
    ],
)
def test_gyro_feedback_without_a_sound_gyro_is_orbit_gain(fault):
    state = turning((0.05, -0.02, 0.01), **fault)
    assert make("gyro_feedback").update(state) == make("orbit_gain").update(state)


def test_field_pointing_with_given_gains_is_the_published_law():
    axis, field, rate = np.array([0.0, 0.6, 0.8]), np.array([20e-6, -10e-6, 30e-6]), np.array([0.01, 0.02, -0.01])
    law = make("field_pointing", field_axis=tuple(axis), field_pointing_gain=0.7, bdot_gain=2e5, cancel_dipole=False)
    direction = field / np.linalg.norm(field)
    published = -2e5 * np.cross(field, rate) + 0.7 * np.cross(direction, np.cross(axis, direction))
    np.testing.assert_allclose(law.update(turning(rate, field))[1], published)


def test_field_pointing_turns_the_axis_towards_the_field_from_anywhere():
    for field in np.random.default_rng(1).normal(0, 25e-6, (200, 3)):
        assert torque(make("field_pointing"), turning((0.0, 0.0, 0.0), field)) @ np.cross((1, 0, 0), field) > 0


def test_field_pointings_trim_is_bounded_when_the_body_cannot_move():
    law, state = make("field_pointing"), turning((0.0, 0.0, 0.0), (40e-6, 4e-6, 0.0))
    first = np.array(law.update(state)[1])
    for _ in range(20_000):
        last = law.update(state)[1]
    assert 0.1 < np.linalg.norm(last - first) <= 0.5 * 0.8
