"""From trace.csv to the curves of a report, in bounded memory and without losing a peak."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from adcs_sim.errors import InputError

MAX_POINTS = 48_000  # Of a curve. Eight orbits at a 1 s period keep every cycle.
_CHUNK_ROWS = 20_000
_PLOTTED = (
    *(f"rate_{axis}_deg_s" for axis in "xyz"),
    *(f"error_{axis}_deg" for axis in "xyz"),
    *(f"wheel_{axis}_rpm" for axis in "xyzw"),
    *(f"coil_{axis}_s" for axis in "xyz"),
)
_QUATERNION = [f"q_{part}" for part in "wxyz"]
_ESTIMATE = [f"est_{name}" for name in _QUATERNION]
_READ = ["t_s", "eclipse", *_PLOTTED, *_QUATERNION, *_ESTIMATE, *(f"est_rate_{axis}_deg_s" for axis in "xyz")]


@dataclass
class Curves:
    """With a stride above 1, each run of that many cycles gives two points: its lowest value, then its highest."""

    stride: int
    t_s: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: dict[str, np.ndarray] = field(default_factory=dict)
    eclipse_edges_s: list[float] = field(default_factory=list)  # Entries and exits in turn, from an entry.


def read_curves(path: Path) -> Curves:
    try:
        return _read(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: expected the trace of a flight: {error}") from None


def _read(path: Path) -> Curves:
    with path.open("rb") as file:  # Counting line ends also leaves out a last line that was cut short.
        rows = sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 20), b"")) - 1
    curves = Curves(stride=1 if rows <= MAX_POINTS else math.ceil(2 * rows / MAX_POINTS))
    if rows < 1:
        return curves
    times, parts = [], []
    chunk_rows = math.ceil(_CHUNK_ROWS / curves.stride) * curves.stride
    with pd.read_csv(path, usecols=lambda name: name in _READ, dtype=float, nrows=rows, chunksize=chunk_rows) as chunks:
        for chunk in chunks:
            if "t_s" not in chunk or not np.isfinite(chunk["t_s"]).all():
                raise ValueError("a time t_s in every row")
            chunk = chunk.reindex(columns=_READ)
            t_s = chunk["t_s"].to_numpy()
            in_eclipse = (chunk["eclipse"] == 1).to_numpy()
            changes = np.diff(in_eclipse, prepend=len(curves.eclipse_edges_s) % 2 == 1)
            curves.eclipse_edges_s += t_s[changes].tolist()
            columns = {name: chunk[name].to_numpy() for name in _PLOTTED} | _estimation_errors(chunk)
            times.append(_thin(t_s, curves.stride))
            parts.append({name: _thin(column, curves.stride).astype("<f4") for name, column in columns.items()})
    if parts:
        curves.t_s = np.concatenate(times)
        curves.values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return curves


def _estimation_errors(chunk: pd.DataFrame) -> dict[str, np.ndarray]:
    """Estimate less truth, about each body axis."""
    pair = chunk[_QUATERNION].to_numpy(), chunk[_ESTIMATE].to_numpy()
    known = np.all([abs(np.linalg.norm(q, axis=1) - 1) < 0.1 for q in pair], axis=0)
    turn_deg = np.full((len(chunk), 3), np.nan)
    if known.any():
        truth, estimate = (Rotation.from_quat(q[known], scalar_first=True) for q in pair)
        turn_deg[known] = (truth.inv() * estimate).as_rotvec(degrees=True)
    errors = {}
    for axis, angle in zip("xyz", turn_deg.T, strict=True):
        errors[f"est_error_{axis}_deg"] = angle
        errors[f"est_error_{axis}_deg_s"] = (chunk[f"est_rate_{axis}_deg_s"] - chunk[f"rate_{axis}_deg_s"]).to_numpy()
    return errors


def _thin(column: np.ndarray, stride: int) -> np.ndarray:
    column = np.where(abs(column) < 1e30, column, np.nan)
    if stride == 1:
        return column
    starts = np.arange(0, len(column), stride)
    return np.column_stack([np.fmin.reduceat(column, starts), np.fmax.reduceat(column, starts)]).ravel()
