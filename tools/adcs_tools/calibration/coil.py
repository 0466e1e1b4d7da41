"""A square coil's dipole per volt, from the field along its axis (Panyalert 2024, equations 2.15 to 2.17)."""

from dataclasses import dataclass

import numpy as np
from scipy.constants import mu_0

from adcs_sim.errors import InputError
from adcs_tools.calibration.robust import linear_fit, rms

_FEWEST = 5
_WORST_ERROR = 0.1


@dataclass(frozen=True)
class CoilFit:
    dipole_A_m2_per_V: float
    error_A_m2_per_V: float
    ambient_uT: float
    rms_uT: float
    kept: np.ndarray


def axial_field_uT_per_A_m2(side_m: float, distance_m: np.ndarray | float) -> np.ndarray:
    """The field of a square loop on its axis, for each unit of its dipole."""
    half_squared = side_m**2 / 4
    return 1e6 * mu_0 / (2 * np.pi * (half_squared + distance_m**2) * np.sqrt(2 * half_squared + distance_m**2))


def fit_coil(distance_m: np.ndarray, voltage_V: np.ndarray, field_uT: np.ndarray, side_m: float) -> CoilFit:
    """The room's own field is fitted too, so the probe need not be zeroed."""
    if len(field_uT) < _FEWEST:
        raise InputError(f"too few readings: {len(field_uT)}; expected at least {_FEWEST}")
    drive = voltage_V * axial_field_uT_per_A_m2(side_m, distance_m)
    if np.ptp(drive) <= 0.05 * np.abs(drive).max():
        raise InputError("the coil cannot be told from the room's field; vary the voltage or the distance")
    design = np.column_stack([drive, np.ones(len(drive))])
    (dipole, ambient_uT), (error, _), residuals, kept = linear_fit(design[:, None], field_uT[:, None])
    rms_uT = rms(residuals)
    if error >= _WORST_ERROR * abs(dipole) or rms_uT >= 2 * _WORST_ERROR * abs(dipole) * drive[kept].std():
        raise InputError("the field does not follow the coil; check that it is on, its side, and the probe's axis")
    return CoilFit(dipole, error, ambient_uT, rms_uT, kept)
