"""`adcs calibrate inertia` and `adcs calibrate balance`."""

import argparse
from dataclasses import replace

import numpy as np

from adcs.params import check
from adcs_sim.errors import InputError
from adcs_tools.calibration import parameter_file
from adcs_tools.calibration.air_bearing import fit_balance, fit_inertia, momentum_from_torque
from adcs_tools.calibration.log import read_log
from adcs_tools.calibration.quantities import ACCELERATION, RATE, TIME, TORQUE, Quantity
from adcs_tools.calibration.result import Result, about

_TIME = Quantity("time_s", "t time elapsed ticks millis micros seconds", TIME)
_RATE = Quantity("rate_x_deg_s (y, z)", "rate gyr omega w g", RATE, unless="wheel est acc", vector=True)
_ANY_RATE = replace(_RATE, any_axes=True)
_WHEEL = Quantity("wheel_x_rpm (y, z)", "wheel rpm", RATE, "torque tau", vector=True, optional=True, any_axes=True)
_TORQUE = Quantity("torque_x_N_m (y, z)", "torque tau", TORQUE, vector=True, optional=True, any_axes=True)
# Only its direction is used.
_ACCELERATION = Quantity("accel_x (y, z)", "acc a", ACCELERATION, vector=True, unit_optional=True)
_ANY_ACCELERATION = replace(_ACCELERATION, optional=True)


def inertia(args: argparse.Namespace) -> Result:
    log = read_log(args.file, [_TIME, _ANY_RATE, _WHEEL, _TORQUE, _ANY_ACCELERATION], args.unit, args.decimal)
    time_s = log.values[_TIME]
    with about(args.file):
        if _WHEEL in log.values and args.wheel_inertia_kg_m2:
            wheels_N_m_s = log.values[_WHEEL] * args.wheel_inertia_kg_m2
        elif _TORQUE in log.values:
            wheels_N_m_s = momentum_from_torque(time_s, log.values[_TORQUE])
        else:
            raise InputError(f"expected columns {_TORQUE.example}, or {_WHEEL.example} and --wheel-inertia-kg-m2")
        fit = fit_inertia(time_s, log.values[_ANY_RATE], wheels_N_m_s, log.values.get(_ANY_ACCELERATION))
    figures = {
        "inertia_kg_m2": fit.inertia_kg_m2,
        "standard_error_kg_m2": fit.error_kg_m2,
        "rms_N_m": fit.rms_N_m,
        "samples": len(time_s),
    }
    if np.isnan(fit.inertia_kg_m2).any():
        return Result(figures, [*log.notes, "no parameters written: the tensor needs a torque about all three axes"])
    return Result(figures, log.notes, {"inertia_kg_m2": fit.inertia_kg_m2})


def balance(args: argparse.Namespace) -> Result:
    log = read_log(args.file, [_TIME, _RATE, _ACCELERATION], args.unit, args.decimal)
    inertia_kg_m2 = _known_inertia(args)
    with about(args.file):
        fit = fit_balance(log.values[_TIME], log.values[_RATE], log.values[_ACCELERATION], inertia_kg_m2)
    figures = {
        "offset_mm": 1000 * fit.moment_kg_m / args.mass_kg,
        "standard_error_mm": 1000 * fit.error_kg_m / args.mass_kg,
        "gravity_torque_N_m": fit.torque_N_m,
        "move_mm": -1000 * fit.moment_kg_m / args.slider_kg,
        "rms_N_m": fit.rms_N_m,
        "samples": len(log.values[_TIME]),
    }
    if fit.rms_N_m > 0.3 * fit.torque_N_m:
        log.notes.append("the unbalance is no larger than other torques and noise: moving the masses may not help")
    return Result(figures, log.notes)


def _known_inertia(args: argparse.Namespace) -> np.ndarray:
    given = args.inertia_kg_m2
    try:
        values = given and check("inertia_kg_m2", np.diag(given).ravel().tolist() if len(given) == 3 else given)
    except ValueError as error:
        raise InputError(f"--inertia-kg-m2 takes three moments or nine elements: {error}") from None
    values = values or parameter_file.stored(args.out, "inertia_kg_m2")
    if not values:
        raise InputError(f"{args.out} holds no inertia; run `adcs calibrate inertia` first, or give --inertia-kg-m2")
    return np.reshape(values, (3, 3))
