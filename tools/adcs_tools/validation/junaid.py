"""Junaid (2015): the reference 12U, and three tests and a calibration on the bench."""

import numpy as np

from adcs.estimation.mag_calibration import MagCalibration
from adcs_sim.bench.magnetics import COUNTS_PER_UT, magnetometer_counts
from adcs_sim.scenario import load
from adcs_tools.cage import orbit_field_uT
from adcs_tools.validation.case import Calculation, Case, Flight

STUDY = "Junaid (2015)"
_ONE_COIL = (
    "The study's law is B-dot on the Y coil, whose Kd of 27.27 is about 1e6 A m2 s/T. Three coils are quicker and "
    "take more on-time, so the on-time row flies one."
)
_TUMBLE = (
    "On the field alone our attitude filter does not start above 2 deg/s, since it could not be trusted. This is "
    "therefore the rate filter's estimate."
)
_STARS = (
    "Not reproduced. The rate error is the wheels' encoder noise: without it, it is 0.0006 deg/s. The attitude error "
    "stays near 0.006 deg even then, since our filter allows for that noise and for unknown torques, and so averages "
    "fewer pictures. The limits are ours."
)
_PLATFORM = (
    "The platform's inertia, balance and drag are not given, so these show the function and not the same figure."
)
_SWING = (
    "The Z coil alone cannot damp a swing about the field's horizontal direction, and our platform neither turns nor "
    "drags enough to make up for it. Three coils can. "
)


def cases() -> list[Case]:
    return _in_orbit() + _on_the_bench()


def _in_orbit() -> list[Case]:
    y_coil, tumble, stars = Flight("junaid_detumble"), Flight("junaid_tumble"), Flight("junaid_stars")
    three_coils = Flight("junaid_detumble", {"flight": {"bdot_coils": "xyz"}}, "three-coils")
    imaging = Flight("junaid_imaging")
    # Feedback alone, settling in 30 s. Its step turns the body faster than safe mode's usual threshold.
    feedback = {"feed_forward": False, "bandwidth_rad_s": 0.167, "safe_rate_deg_s": 10}
    plain = Flight("junaid_imaging", {"flight": feedback}, "published")
    return [
        Case(STUDY, "B-dot: X and Z rates below 0.3 deg/s", "2250 s", y_coil, three_coils, gap=_ONE_COIL),
        Case(STUDY, "Coil on-time, B-dot and Y-spin", "2214 s", y_coil, y_coil, gap=_ONE_COIL),
        Case(STUDY, "Rate filter error tumbling, from 300 s on", "< 0.3 deg/s", None, y_coil),
        Case(STUDY, "Rate filter error in Y-spin, worst", "< 0.14 deg/s", None, y_coil),
        Case(STUDY, "Rate error tumbling, attitude filter on", "< 0.15 deg/s", None, tumble, gap=_TUMBLE, target=0.15),
        Case(
            STUDY,
            "Attitude error with an ideal star tracker, RMS",
            "< 0.0033 deg",
            None,
            stars,
            gap=_STARS,
            target=0.0033,
        ),
        Case(
            STUDY,
            "Rate error with an ideal star tracker, RMS",
            "< 0.0011 deg/s",
            None,
            stars,
            gap=_STARS,
            target=0.0011,
        ),
        Case(STUDY, "Imaging: pointing error, RMS", "0.0254 deg", plain, imaging),
        Case(STUDY, "Imaging: rate error, RMS", "< 0.004 deg/s", plain, imaging),
        Case(STUDY, "30 deg roll slew, to within 0.5 deg", "30 s", plain, imaging),
    ]


def _on_the_bench() -> list[Case]:
    spin, yaw, unload = Flight("junaid_bench_spin"), Flight("junaid_bench_yaw"), Flight("junaid_bench_unload")
    z_coil = Flight("junaid_bench_spin", {"flight": {"bdot_coils": "z"}}, "published")
    calibration = Calculation(calibration_error_uT, "uT", 0.1)
    return [
        Case(STUDY, "Bench B-dot: X and Y rates below 0.5 deg/s", "1200 s", z_coil, spin, gap=_SWING + _PLATFORM),
        Case(STUDY, "Bench Z-spin: within 10 % of -3 deg/s", "150 s", z_coil, spin, gap=_PLATFORM),
        Case(STUDY, "Bench 30 deg yaw step: error from 40 s on", "0.2 deg", None, yaw, gap=_PLATFORM),
        Case(STUDY, "Bench unloading: 350 rpm to below 35", "50 s", None, unload, gap=_PLATFORM),
        Case(STUDY, "Bench unloading: yaw error meanwhile", "-", None, unload, gap=_PLATFORM),
        Case(STUDY, "Recursive least-squares calibration, RMS", "< 0.1 uT", None, calibration),
    ]


def calibration_error_uT(seed: int) -> float:
    """The firmware's fit to the study's sensor over three orbits of field, judged on readings that it has not seen."""
    rng = np.random.default_rng(seed)
    field_uT = orbit_field_uT(load("mission"), np.arange(0.0, 17040.0, 10.0))
    fitted_uT, unseen_uT = (magnetometer_counts(rng, field_uT) / COUNTS_PER_UT for _ in range(2))
    calibration = MagCalibration()
    for reading, reference in zip(fitted_uT.tolist(), field_uT.tolist(), strict=True):
        calibration.update(reading, reference)
    matrix, offset_uT, _ = calibration.result()
    error_uT = unseen_uT @ np.reshape(matrix, (3, 3)).T + offset_uT - field_uT
    return float(np.sqrt(np.mean(error_uT**2)))
