"""The histogram of the true attitude error over the firmware's sigma. Those of many flights can be added."""

import numpy as np

_EDGES = np.append(np.linspace(0, 3, 61), np.inf)
BINS = len(_EDGES) - 1


def histogram(ratios: np.ndarray) -> np.ndarray:
    """Counts of the cycles that have a ratio, in steps of 0.05 up to 3. The last count is of all beyond."""
    return np.histogram(ratios[~np.isnan(ratios)], _EDGES)[0]


def share_within_3_sigma(counts: np.ndarray) -> float:
    return float(counts[:-1].sum() / counts.sum())


def median(counts: np.ndarray) -> float:
    """Interpolated within its bin. It is infinite if it lies beyond 3."""
    return float(np.interp(counts.sum() / 2, np.cumsum([0, *counts[:-1]]), _EDGES[:-1], right=np.inf))
