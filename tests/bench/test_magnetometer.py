"""The host's fits and the board's, against Junaid's published matrix and offset."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from adcs_sim.bench.logs import as_csv
from adcs_sim.bench.magnetics import (
    COUNTS_PER_UT,
    JUNAID_MATRIX_UT_PER_COUNT,
    JUNAID_OFFSET_UT,
    magnetometer_counts,
    magnetometer_log,
    turned_field_uT,
)
from adcs_sim.errors import InputError
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.scenario import load
from adcs_tools.cage import orbit_field_uT
from adcs_tools.calibration.magnetometer import fit_ellipsoid, fit_to_reference

MATRIX = JUNAID_MATRIX_UT_PER_COUNT * COUNTS_PER_UT
EVERY_WAY = turned_field_uT(np.random.default_rng(0), 500)
EXACT_READINGS = np.linalg.solve(MATRIX, (EVERY_WAY - JUNAID_OFFSET_UT).T).T


def calibrated(matrix, offset):
    return EXACT_READINGS @ np.reshape(matrix, (3, 3)).T + offset


def error_uT(matrix, offset):
    """RMS length of the error that a calibration leaves, over all directions."""
    return np.sqrt(np.mean(np.sum((calibrated(matrix, offset) - EVERY_WAY) ** 2, axis=1)))


def readings(rng, field_uT, spikes=0.0):
    values = magnetometer_counts(rng, field_uT, noise_uT=0.1) / COUNTS_PER_UT
    return values + rng.normal(0, 40, values.shape) * (rng.random((len(values), 1)) < spikes)


def circle(rng, axis=2):
    return Rotation.from_rotvec(np.outer(rng.uniform(0, 7, 300), np.eye(3)[axis])).apply([20, 25, 38.4057])


def cluster(rng):
    return Rotation.from_rotvec(rng.normal(0, 0.05, (300, 3))).apply([20, 25, 38.4057])


def on_board(reading_uT, field_uT):
    calibration = Sandbox(float32=True).load("adcs.estimation.mag_calibration").MagCalibration()
    for pair in zip(np.float32(reading_uT).tolist(), np.float32(field_uT).tolist(), strict=True):
        calibration.update(*map(tuple, pair))
    return calibration.result()


@pytest.mark.parametrize("seed", range(3))
def test_host_fits_recover_junaid_with_a_fifth_outliers(seed):
    rng = np.random.default_rng(seed)
    field = turned_field_uT(rng, 600)
    measured = readings(rng, field, spikes=0.2)
    fit = fit_to_reference(measured, field)
    assert error_uT(fit.matrix, fit.offset_uT) < 0.1
    assert (fit.rms_uT, fit.coverage) == pytest.approx((0.1, 1), rel=0.1)
    fit = fit_ellipsoid(measured, 50)
    assert np.sqrt(np.mean((np.linalg.norm(calibrated(fit.matrix, fit.offset_uT), axis=1) - 50) ** 2)) < 0.1


def test_junaids_own_test_three_orbits_of_field_in_the_cage():
    field = orbit_field_uT(load("mission"), np.arange(0, 17000.0, 10))
    measured = readings(np.random.default_rng(1), field)
    fit = fit_to_reference(measured, field)
    assert error_uT(fit.matrix, fit.offset_uT) < 0.1
    assert error_uT(*on_board(measured, field)[:2]) < 0.1


def test_lying_still_for_most_of_the_log_does_not_make_the_rest_outliers():
    rng = np.random.default_rng(1)
    field = np.vstack([np.tile([0, 30, 40], (2000, 1)), turned_field_uT(rng, 300)])
    measured = readings(rng, field)
    assert fit_to_reference(measured, field).kept.mean() > 0.99
    assert fit_ellipsoid(measured, 50).kept.mean() > 0.99


@pytest.mark.parametrize("spikes", [0, 0.05])
@pytest.mark.parametrize(("shape", "reason"), [(circle, "plane"), (cluster, "cluster")])
def test_poor_coverage_is_refused_even_when_outliers_fill_the_gaps(shape, reason, spikes):
    rng = np.random.default_rng(2)
    field = shape(rng)
    measured = readings(rng, field, spikes)
    with pytest.raises(InputError, match=reason):
        fit_to_reference(measured, field)
    with pytest.raises(InputError, match=reason):
        fit_ellipsoid(measured, 50)
    with pytest.raises(ValueError, match=reason):
        on_board(measured, field)


def test_two_circles_do_not_fix_an_ellipsoid_but_three_do():
    rng = np.random.default_rng(3)
    measured = readings(rng, np.vstack([circle(rng, axis) for axis in range(3)]))
    with pytest.raises(InputError, match="ellipsoid"):
        fit_ellipsoid(measured[:600], 50)
    assert fit_ellipsoid(measured, 50).gain == pytest.approx(np.linalg.det(MATRIX) ** (1 / 3), rel=1e-3)


def test_board_in_32_bits_agrees_with_numpys_least_squares():
    rng = np.random.default_rng(4)
    field = turned_field_uT(rng, 500)
    # A quarter turn of mounting, and an offset far larger than the field.
    measured = readings(rng, field)[:, [1, 0, 2]] * (1, -1, 1) + (300, -200, 100)
    matrix, offset, rms = on_board(measured, field)
    solution, squares = np.linalg.lstsq(np.column_stack([measured, np.ones(500)]), field)[:2]
    np.testing.assert_allclose(np.reshape(matrix, (3, 3)), solution[:3].T, atol=2e-5)
    np.testing.assert_allclose(offset, solution[3], atol=0.01)
    assert rms == pytest.approx(np.sqrt(squares.sum() / 1488), rel=1e-2)


@pytest.mark.parametrize("samples", [1000, pytest.param(300_000, marks=pytest.mark.soak)])
def test_board_recovers_junaid_through_spikes_and_nan(samples):
    rng = np.random.default_rng(5)
    field = turned_field_uT(rng, samples)
    measured = readings(rng, field, spikes=0.02)
    measured[0], measured[1], measured[500] = np.nan, 400, np.nan
    assert error_uT(*on_board(measured, field)[:2]) < 0.1


def test_board_refuses_few_samples_and_unrelated_ones():
    with pytest.raises(ValueError, match="too few"):
        on_board(EXACT_READINGS[:10], EVERY_WAY[:10])
    with pytest.raises(ValueError, match="not follow"):
        on_board(EXACT_READINGS, EVERY_WAY[::-1])
    with pytest.raises(ValueError, match="cluster"):
        on_board(0 * EVERY_WAY, 0 * EVERY_WAY)


def test_board_on_real_micropython(micropython):
    rng = np.random.default_rng(6)
    field = turned_field_uT(rng, 200)
    printed = micropython(f"""
        from adcs.estimation.mag_calibration import MagCalibration
        calibration = MagCalibration()
        for row in {np.hstack([readings(rng, field), field]).round(3).tolist()}:
            calibration.update(tuple(row[:3]), tuple(row[3:]))
        matrix, offset, rms = calibration.result()
        print(*(matrix + offset))
    """)
    values = np.array(printed.split(), float)
    assert error_uT(values[:9], values[9:]) < 0.1


LOG = magnetometer_log(np.random.default_rng(7))
READING, REFERENCE = LOG["mag_{}_uT"], LOG["ref_{}_uT"]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"{}": READING, "ref_{}": REFERENCE}, ""),
        ({"t": LOG["time_s"], "m{}": READING, "B{}_ref (nT)": REFERENCE * 1000}, ""),
        ({"mag_{}_nT": READING * 1000, "ref_{}": REFERENCE * 1000}, ""),
        ({"{}": READING * 10, "ref_{}": REFERENCE * 10}, "--unit mG"),
        ({"{}": READING, "ref_{}": REFERENCE * 10}, "--ref-unit mG"),
        ({"{}_counts": READING * 45, "ref_{}": REFERENCE}, "--counts-per-ut 45"),
    ],
)
def test_any_units_give_the_same_parameters(calibrate, columns, options):
    assert calibrate("mag", as_csv(columns), options)["outliers"] == 6
    flight = tomllib.loads(Path("calibration.toml").read_text())["flight"]
    assert error_uT(flight["mag_matrix"], flight["mag_offset_uT"]) < 0.03


@pytest.mark.parametrize(("header", "asked"), [("{}_counts", "--counts-per-ut"), ("{}", "--unit")])
def test_counts_give_junaids_matrix_but_no_parameters_without_their_scale(calibrate, header, asked):
    result = calibrate("mag", as_csv({header: READING * 45, "ref_{}": REFERENCE}))
    np.testing.assert_allclose(result["matrix"], JUNAID_MATRIX_UT_PER_COUNT, atol=1e-5)
    assert asked in result["notes"] and not Path("calibration.toml").exists()


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"{}": READING}, "", "--field-ut"),
        ({"{}": READING * 1000}, "--field-ut 50", "--unit"),
        ({"{}_nT": READING, "ref_{}": REFERENCE}, "", "check their unit"),
        ({"{}": READING * 1000, "ref_{}": REFERENCE * 1000}, "", "--ref-unit"),
        ({"{}": READING, "ref_{}": REFERENCE[::-1]}, "", "do not follow"),
        ({"{}": READING * (1, 1, 0)}, "--field-ut 50", "plane"),
        ({"{}": READING * 0}, "--field-ut 50", "cluster"),
        ({"{}": READING[:5]}, "--field-ut 50", "too few"),
        ({"{}": READING + 900}, "--field-ut 50", "board would refuse"),
    ],
)
def test_a_refusal_leaves_the_old_calibration(calibrate, columns, options, cause):
    calibrate("mag", as_csv(LOG))
    before = Path("calibration.toml").read_bytes()
    assert cause in calibrate("mag", as_csv(columns), options)
    assert Path("calibration.toml").read_bytes() == before
