"""The safe-mode laws in closed loop, judged by truth."""

import numpy as np
import pytest

from adcs_sim.scenario import load

LAWS = ("bdot_pid", "bang_bang", "orbit_gain", "gyro_feedback", "rate_damping", "field_pointing")
# name: (moments of inertia, coil strength)
SIZES = {"1U": ((0.002, 0.0021, 0.0019), 0.2), "3U": ((0.04, 0.04, 0.007), 0.3), "12U": ((0.33, 0.36, 0.13), 1.0)}


def columns(flown, pattern):
    return flown.trace[[pattern.format(axis) for axis in "xyz"]].to_numpy()


def sized(size, **keys):
    """Keys that turn mohsen_1, which has only coils and a magnetometer, into another spacecraft."""
    inertia, dipole = SIZES[size]
    spacecraft = {"inertia_kg_m2": inertia, "residual_dipole_A_m2": [0.06 * dipole, -0.06 * dipole, 0.05 * dipole]}
    small = {"size_m": [0.1, 0.1, 0.1]} if size == "1U" else {}
    return {"spacecraft": spacecraft | small, "coils": {"dipole_A_m2": [dipole] * 3}} | keys


def energy_left(flown):
    first, last = columns(flown, "rate_{}_deg_s")[[0, -1]]
    inertia = np.array(SIZES["1U"][0])
    return (last**2 @ inertia) / (first**2 @ inertia)


@pytest.mark.parametrize("runtime", ["float32", "micropython"])
@pytest.mark.parametrize("law", LAWS)
def test_each_law_slows_a_tumble_on_the_boards_arithmetic(adcs_fly, law, runtime):
    keys = sized("1U", duration_s=150, gyro={"fitted": True}, flight={"safe_law": law, "cancel_dipole": False})
    flown = adcs_fly("mohsen_1", runtime=runtime, **keys)
    assert energy_left(flown) < 0.75


@pytest.mark.parametrize("law", LAWS)
def test_a_law_is_imported_only_when_chosen(adcs_fly, tmp_path, law):
    broken = tmp_path / "broken.py"
    broken.write_text("raise RuntimeError('imported')\n")
    keys = {"modules": {f"adcs.control.{law}": broken}, "duration_s": 15}
    adcs_fly("mohsen_1", flight={"safe_law": "bdot"}, **keys)
    with pytest.raises(AssertionError, match="imported"):
        adcs_fly("mohsen_1", flight={"safe_law": law}, **keys)


@pytest.mark.parametrize("kind", ["absent", "dead", "stuck", "reversed"])
def test_gyro_feedback_detumbles_without_its_gyro(adcs_fly, kind):
    faults = [] if kind == "absent" else [{"at_s": 20, "device": "gyro", "kind": kind}]
    keys = sized("1U", duration_s=500, gyro={"fitted": bool(faults)}, fault=faults)
    assert energy_left(adcs_fly("mohsen_1", flight={"safe_law": "gyro_feedback"}, **keys)) < 0.25


@pytest.mark.parametrize("period_ms", [1000, 10000])
@pytest.mark.parametrize("size", SIZES)
def test_field_pointing_holds_on_derived_gains_without_passing_for_a_tumble(adcs_fly, size, period_ms):
    flight = {"safe_law": "field_pointing", "field_axis": [0, -1, 0], "period_ms": period_ms}
    keys = sized(size, duration_s=2500, initial={"rate_deg_s": [0.3, -0.3, 0.3]}, flight=flight)
    flown = adcs_fly("mohsen_1", **keys)
    field = columns(flown, "field_{}_uT")[flown.trace.index > 1800]
    assert np.degrees(np.arccos(-field[:, 1] / np.linalg.norm(field, axis=1))).max() < 6
    assert np.linalg.norm(columns(flown, "rate_{}_deg_s"), axis=1).max() < 2


@pytest.mark.parametrize("cancel", [True, False])
def test_the_coils_come_to_cancel_the_true_residual_dipole(adcs_fly, cancel):
    scenario = load("farissi_tc1")
    flown = adcs_fly("farissi_tc1", duration_s=4500, flight={"cancel_dipole": cancel})
    mean_A_m2 = columns(flown, "coil_{}_s")[-1000:].mean(axis=0) * scenario.coils.dipole_A_m2
    residual_A_m2 = scenario.spacecraft.residual_dipole_A_m2
    share_left = np.linalg.norm(mean_A_m2 + residual_A_m2) / np.linalg.norm(residual_A_m2)
    assert share_left < 0.1 if cancel else share_left > 0.8
