"""`adcs calibrate coil`."""

import argparse

import numpy as np

from adcs.params import Parameters
from adcs_sim.errors import InputError
from adcs_tools.calibration import parameter_file
from adcs_tools.calibration.coil import fit_coil
from adcs_tools.calibration.log import read_log
from adcs_tools.calibration.quantities import FIELD, LENGTH, VOLTAGE, Quantity
from adcs_tools.calibration.result import Result, about

_DISTANCE = Quantity("distance_mm", "dist d z pos height", LENGTH, unless="b mag field")
_VOLTAGE = Quantity("voltage_V", "volt v u supply drive", VOLTAGE, optional=True)
_FIELD = Quantity("field_uT", "field b bz mag flux", FIELD)


def calibrate(args: argparse.Namespace) -> Result:
    log = read_log(args.file, [_DISTANCE, _VOLTAGE, _FIELD], args.unit, args.decimal)
    with about(args.file):
        if _VOLTAGE not in log.values and not args.supply_v:
            raise InputError("has no column voltage_V; if the coil was fully on throughout, give --supply-v")
        voltage_V = log.values.get(_VOLTAGE, np.full_like(log.values[_FIELD], args.supply_v))
        fit = fit_coil(log.values[_DISTANCE], voltage_V, log.values[_FIELD], args.side_mm / 1000)
    supply_V = args.supply_v or float(np.abs(voltage_V[fit.kept]).max())
    figures = {
        "dipole_A_m2_per_V": fit.dipole_A_m2_per_V,
        "standard_error_A_m2_per_V": fit.error_A_m2_per_V,
        "supply_V": supply_V,
        "dipole_A_m2": fit.dipole_A_m2_per_V * supply_V,
        "ambient_uT": fit.ambient_uT,
        "rms_uT": fit.rms_uT,
        "samples": len(fit.kept),
        "outliers": int(np.sum(~fit.kept)),
    }
    if fit.dipole_A_m2_per_V < 0:
        log.notes.append("the dipole is negative: the coil is wired backwards, or the probe faces the other way")
    if not args.axis:
        return Result(figures, [*log.notes, "no parameters written: say which coil this is with --axis"])
    default = Parameters().coil_dipole_A_m2
    dipoles = np.array(parameter_file.stored(args.out, "coil_dipole_A_m2") or default)
    dipoles["xyz".index(args.axis)] = figures["dipole_A_m2"]
    if unmeasured := [axis for axis, value, usual in zip("xyz", dipoles, default, strict=True) if value == usual]:
        log.notes.append(f"still at the firmware's default dipole: coil {' and '.join(unmeasured)}")
    return Result(figures, log.notes, {"coil_dipole_A_m2": dipoles})
