"""`adcs calibrate mag`: which columns, which units, and the picture."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from adcs_sim.errors import InputError
from adcs_tools.calibration.log import Log, read_log
from adcs_tools.calibration.magnetometer import MagFit, fit_ellipsoid, fit_to_reference
from adcs_tools.calibration.quantities import FIELD, READING, TIME, Quantity, unit_size
from adcs_tools.calibration.result import Result, about

_REFERENCE_WORDS = "ref true truth model igrf fluxgate cage expected"
# Time plays no part in the fit, so it has no names: it only fills its place in a log with no header.
_TIME = Quantity("time", "", TIME, optional=True, unit_optional=True)
_READING = Quantity(
    "mag_x_uT, mag_y_uT, mag_z_uT",
    "m b h mag field raw meas reading compass",
    READING,
    unless=_REFERENCE_WORDS + " acc gyr rate",
    vector=True,
    default=True,
    unit_optional=True,
)
_REFERENCE = Quantity("ref_x, ref_y, ref_z", _REFERENCE_WORDS, FIELD, vector=True, optional=True, unit_optional=True)
# No other unit puts the Earth's field in the first range. The second is what a bench can make.
_EARTH_UT = (10.0, 150.0)
_BENCH_UT = (1.0, 2000.0)
_PLOTTED_ROWS = 3000


def calibrate(args: argparse.Namespace) -> Result:
    log = read_log(args.file, [_TIME, _READING, _REFERENCE], args.unit, args.decimal)
    readings, size = log.values[_READING], log.unit_sizes[_READING]
    with about(args.file):
        reference_uT = _reference_uT(log, args)
        if reference_uT is not None:
            fit = fit_to_reference(readings, reference_uT)
        elif args.field_ut:
            fit = fit_ellipsoid(readings, args.field_ut)
        else:
            raise InputError("has no columns ref_x, ref_y, ref_z; give the field's strength with --field-ut")
        if (size is not None and np.isnan(size)) or (size is None and args.counts_per_ut):
            unit, per_uT = "counts", args.counts_per_ut
            lacking = "give --counts-per-ut, the driver's scale (45 for an RM3000 and 74.92 for an RM3100 by default)"
        elif _agrees(fit.gain):
            unit, per_uT = "uT", 1.0
        else:
            unit, per_uT = "unknown", None
            lacking = f"one unit of the readings is {fit.gain:.3g} uT; "
            lacking += "check their unit" if size else "name their unit in the header or with --unit"
            if reference_uT is None or size:
                raise InputError(lacking)
    parameters = {"mag_matrix": fit.matrix * per_uT, "mag_offset_uT": fit.offset_uT} if per_uT else {}
    if not per_uT:
        log.notes.append(f"no parameters written: {lacking}")
    figures = {
        "method": "ellipsoid" if reference_uT is None else "reference",
        "reading_unit": unit,
        "matrix": fit.matrix,
        "offset_uT": fit.offset_uT,
        "rms_uT": fit.rms_uT,
        "coverage_percent": 100 * fit.coverage,
        "samples": len(readings),
        "outliers": int(np.sum(~fit.kept)),
    }
    before_uT = readings / per_uT if per_uT else readings * fit.gain
    return Result(figures, log.notes, parameters, partial(_plot, fit, readings, before_uT, reference_uT, args.field_ut))


def _agrees(ratio: float) -> bool:
    return 0.5 < ratio < 2


def _strength(fields: np.ndarray) -> float:
    return float(np.median(np.linalg.norm(fields, axis=1)))


def _reference_uT(log: Log, args: argparse.Namespace) -> np.ndarray | None:
    if _REFERENCE not in log.values:
        return None
    reference, reading_size = log.values[_REFERENCE], log.unit_sizes[_READING]
    if log.unit_sizes[_REFERENCE] is None:
        strength = _strength(reference)
        if args.ref_unit:
            size = unit_size(args.ref_unit, FIELD)
        elif _EARTH_UT[0] < strength < _EARTH_UT[1] or (args.field_ut and _agrees(strength / args.field_ut)):
            size = 1.0
        elif reading_size and _agrees(strength * reading_size / (_strength(log.values[_READING]) or np.nan)):
            size = reading_size
        else:
            size = None
        if size is None:
            raise InputError(f"the reference is {strength:.5g} of no known unit; give --ref-unit uT, nT or gauss")
        reference = reference * size
    if not _BENCH_UT[0] < _strength(reference) < _BENCH_UT[1]:
        raise InputError(
            f"the reference is {_strength(reference):.3g} uT; expected {_BENCH_UT[0]:g} to {_BENCH_UT[1]:g}, "
            "so check its unit and its decimal mark (--decimal)"
        )
    return reference


def _plot(
    fit: MagFit,
    readings: np.ndarray,
    before_uT: np.ndarray,
    reference_uT: np.ndarray | None,
    field_uT: float | None,
    path: Path,
) -> None:
    from matplotlib.figure import Figure

    rows = np.flatnonzero(fit.kept)
    rows = rows[:: len(rows) // _PLOTTED_ROWS + 1]
    stages = {"before": before_uT[rows], "after": readings[rows] @ fit.matrix.T + fit.offset_uT}
    figure = Figure(figsize=(11, 7), layout="constrained")
    figure.suptitle(f"Magnetometer calibration: {fit.rms_uT:.3f} µT RMS, {np.sum(~fit.kept)} outliers left out")
    panels = dict(zip(("xy", "xz", "yz", *stages), figure.subplot_mosaic("aabbcc;dddeee").values(), strict=True))
    for (stage, fields), colour in zip(stages.items(), ("darkgrey", "black"), strict=True):
        for plane, (i, j) in {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}.items():
            panels[plane].plot(fields[:, i], fields[:, j], ".", markersize=3, color=colour, label=stage)
            panels[plane].set(xlabel=f"{plane[0]} (µT)", ylabel=f"{plane[1]} (µT)")
            panels[plane].set_aspect("equal", adjustable="datalim")
        if reference_uT is None:
            panels[stage].plot(rows, np.linalg.norm(fields, axis=1) - field_uT, ".", markersize=3, label="strength")
        else:
            panels[stage].plot(rows, fields - reference_uT[rows], ".", markersize=3, label=list("xyz"))
        panels[stage].set(title=f"Error {stage}", xlabel="sample", ylabel="µT")
    for name, panel in panels.items():
        panel.grid(alpha=0.3)
        if name in ("xy", "after"):
            panel.legend(loc="upper right", markerscale=3)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
