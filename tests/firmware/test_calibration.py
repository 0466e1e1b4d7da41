"""Calibration in orbit: its parts against outside references, and whole flights against the simulator's truth."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from adcs.params import storage
from adcs_sim import simulation
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.truth.daylight import Daylight
from tests.faults.flights import Flown, Heard, build, command

SLOW = {"craft": "kit_1u", "rate_deg_s": (2, -1.5, 2), "phase_deg": 70}


def kalman(rng, sizes=(3, 3, 9, 20)):
    """A filter with a full covariance, and that covariance."""
    load, count = Sandbox().load, sum(sizes)
    room = np.zeros(count * count)
    made = load("adcs.estimation.kalman").Kalman(room, [(str(i), (1.0,) * size) for i, size in enumerate(sizes)])
    root = rng.normal(size=(count, count))
    room[:] = (root @ root.T).ravel()
    return made, room.reshape(count, count)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_an_update_agrees_with_josephs_form_also_with_states_held(seed, rows, holding):
    rng = np.random.default_rng(seed)
    made, covariance = kalman(rng)
    before, held = covariance.copy(), (rng.random(made.size) < 0.3) * 1.0 * holding
    jacobian, innovation, variances = rng.normal(size=(rows, made.size)), rng.normal(size=rows), rng.uniform(1, 9, rows)
    made.held = held if holding else None
    correction = made.update(jacobian, innovation, variances)
    made.finish_update()
    gain = (
        (1 - held)[:, None] * before @ jacobian.T @ np.linalg.inv(jacobian @ before @ jacobian.T + np.diag(variances))
    )
    kept = np.eye(made.size) - gain @ jacobian
    assert correction == pytest.approx(gain @ innovation)
    assert covariance == pytest.approx(kept @ before @ kept.T + gain @ np.diag(variances) @ gain.T)


def test_propagation_agrees_with_the_matrix_exponential():
    rng = np.random.default_rng(1)
    made, covariance = kalman(rng)
    dynamics, noise = np.zeros((made.size, made.size)), rng.random(made.size)
    dynamics[:6, :15] = rng.normal(0, 0.005, (6, 15))
    expected = expm(2 * dynamics) @ covariance @ expm(2 * dynamics).T + np.diag(noise)
    made.propagate(dynamics[:6, :15], 2.0, noise)
    assert covariance == pytest.approx(expected, abs=1e-3)


def fit(readings_uT, fields_uT):
    """The last solution, in µT."""
    params = SimpleNamespace(mag_noise_uT=0.4, mag_matrix_error_percent=2)
    made = Sandbox(float32=True).load("adcs.estimation.offset_fit").OffsetFit(params)
    found = [
        made.update(tuple(b), tuple(m))
        for b, m in zip((readings_uT * 1e-6).tolist(), (fields_uT * 1e-6).tolist(), strict=True)
    ]
    return np.array(found[-1][0]) * 1e6, found[-1][1] * 1e6


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 10**6), st.floats(0, 300))
def test_the_offset_is_fitted_within_its_sigma_in_32_bit_floats(seed, size_uT):
    rng = np.random.default_rng(seed)
    offset = Rotation.random(None, rng).apply([size_uT, 0, 0])
    fields = Rotation.random(96, rng).apply([1, 0, 0]) * np.linspace(25, 45, 96)[:, None]
    found, sigma = fit(
        fields @ (np.eye(3) + rng.normal(0, 0.02, (3, 3))) + offset + rng.normal(0, 0.4, (96, 3)), fields
    )
    assert np.linalg.norm(found - offset) < 2 * sigma < 8


def test_a_turn_about_one_axis_gives_no_offset():
    fields = Rotation.from_rotvec(np.outer(np.arange(96), [0, 0, 0.2])).apply([30, 0, 20])
    assert fit(fields + 40 + np.random.default_rng(1).normal(0, 0.4, (96, 3)), fields)[1] > 10


@pytest.mark.parametrize("altitude_km", [350, 800])
def test_the_albedo_model_agrees_with_the_simulators_and_with_the_view_factor(altitude_km):
    cells = Sandbox().load("adcs.models.albedo").Earthshine().cells
    position, normals = np.array([0, 0.6, 0.8]) * (6378.137 + altitude_km), Rotation.random(40, 2).apply([1, 0, 0])
    for sun in Rotation.random(10, 3).apply([1, 0, 0]):
        both = cells(tuple(position), tuple(sun)), Daylight(1.0, np.ones((1, 1))).cells(position, sun, 0.0)
        ours, theirs = (np.maximum(normals @ directions.T, 0) @ light for directions, light in both)
        assert ours == pytest.approx(theirs, abs=0.03)
    directions, light = cells(tuple(position), (0, 0.6, 0.8))
    assert -directions @ [0, 0.6, 0.8] @ light == pytest.approx((6378.137 / (6378.137 + altitude_km)) ** 2, rel=0.03)


def learnt(heard, quantity, from_s=0):
    packets = [each for each in heard.of("calibration", from_s) if each["quantity"] == quantity]
    return np.array([[each[f"value_{i}"] for i in range(3)] for each in packets])


def knowledge_deg(flown, from_s):
    rows = flown.during(from_s)
    true, believed = (
        Rotation.from_quat(rows[[kind + part for part in "wxyz"]], scalar_first=True) for kind in ("q_", "est_q_")
    )
    return np.degrees((true.inv() * believed).magnitude()), rows.est_sigma_deg.to_numpy()


@pytest.mark.parametrize(
    ("craft", "runtime", "keys"),
    [
        ("kit_1u", "cpython", {"magnetometer": {"offset_uT": (90, -90, 80)}, "gyro": {"bias_arcsec_s": 10800}}),
        ("kit_3u", "cpython", {}),
        pytest.param("kit_1u", "float32", {}, marks=pytest.mark.soak),
        pytest.param("kit_3u", "micropython", {}, marks=pytest.mark.soak),
    ],
)
def test_an_uncalibrated_kit_finds_the_sun_and_knows_its_error(craft, runtime, keys):
    flown = Flown(6000, **SLOW | {"craft": craft}, runtime=runtime, **keys)
    error_deg, sigma_deg = knowledge_deg(flown, 3000)
    assert flown.modes() == ["idle", "safe", "nominal"] and not flown.alarms() and flown.sun_rms_deg(5000) < 6
    assert np.mean(error_deg < 3 * sigma_deg) > 0.95 and np.median(error_deg / sigma_deg) > 0.3


def test_it_follows_a_step_in_the_offset_and_stays_on_the_sun():
    step = {"at_s": 2200, "magnetometer_offset_uT": (6, -6, 5.3)}
    flown = Flown(2700, deployment=[step], **SLOW)
    assert [name for name, _ in flown.alarms()] == ["field_distorted"] and flown.times("field_distorted", "stepped")
    assert (
        flown.modes(2190) == ["nominal"] and knowledge_deg(flown, 2190)[0].max() < 7
    )  # The step turns the field by 17°.


@pytest.fixture(scope="module")
def saved():
    """A flight that learns, freezes, saves and resumes."""
    actions = ((1000, "freeze"), (1001, "save"), (1350, "resume"))
    return Heard(1600, command=[command(t_s, "learning", action=action) for t_s, action in actions], **SLOW)


def test_telemetry_shows_the_offset_that_was_drawn(saved):
    part = simulation.wire_up(build(1, **SLOW), print)[1].parts["magnetometer"][0]
    assert learnt(saved, "mag_offset_uT")[-1] == pytest.approx(part._offset_uT, abs=1.5)
    assert np.linalg.norm(part._offset_uT) > 10


def test_frozen_estimates_hold_until_learning_resumes(saved):
    offsets, frozen = learnt(saved, "mag_offset_uT", 1002), [p["frozen"] for p in saved.of("calibration", 1002, 1349)]
    assert all(frozen) and (offsets[:3] == offsets[0]).all() and (offsets[-1] != offsets[0]).all()


def first_attitude_s(heard):
    return next((t_s for t_s, name, packet in heard.packets if name == "state" and packet["estimator"] == "ekf"), None)


def test_a_saved_calibration_makes_the_next_start_quicker_until_it_is_cleared(saved):
    still = SLOW | {"rate_deg_s": (0.1, 0, 0.1)}
    flash = {name: data for name, data in saved.flash.items() if name.startswith("learnt")}
    assert first_attitude_s(Heard(200, flash=flash, **still)) and not first_attitude_s(Heard(200, **still))
    cleared = Heard(200, flash=flash, command=[command(5, "learning", action="clear")], **still)
    assert not first_attitude_s(cleared) and cleared.flash["learnt.a"] == storage.files("learnt", {})["learnt.a"]
    recalibrated = Heard(120, flash=flash, flight={"mag_offset_uT": (5, 0, 0)}, **still)
    assert not learnt(recalibrated, "mag_offset_uT").any()


@pytest.mark.parametrize("block", [7, [[1, 2], [1, 2], 0], [[1, "x", 3], [1, 1, 1], 0], [[1e30] * 3, [1] * 3, 0], [[]]])
def test_a_damaged_calibration_is_learnt_again(block):
    heard = Heard(70, flash=storage.files("learnt", {"dipole": block, "unknown": [[1], [1], 0]}))
    assert heard.of("state")[-1]["mode"] == "nominal" and not heard.events("exception")


def test_there_is_nothing_to_save_before_anything_is_learnt():
    heard = Heard(10, command=[command(5, "learning", action="save")])
    assert [ack["reason"] for ack in heard.of("ack") if not ack["accepted"]] == ["nothing has been learnt yet"]


def test_no_mode_points_on_a_sigma_beyond_the_limit():
    """By night and with no gyro, nothing sees a turn about the field."""
    flown = Flown(1900, craft="1u", phase_deg=200, flight={"attitude_lost_deg": 5})
    assert flown.modes()[2:] == ["nominal", "safe"] and flown.times("mode", "safe: no_attitude")[-1] > 1000
    assert 4.5 < flown.trace.est_sigma_deg[flown.trace["mode"] == "nominal"].max() <= 5
