"""Fitting that ignores outliers: the best of many small fits, then least squares on the rows that agree with it."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

_TRIALS = 600
_PROMISING = 10
_JUDGED_ROWS = 3000
# For Gaussian noise on one axis this is four standard deviations.
_OUTLIER_MEDIANS = 6.0

Fit = Callable[[np.ndarray], np.ndarray]
Misfit = Callable[[np.ndarray, np.ndarray | slice], np.ndarray]


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def robust_fit(
    fit: Fit, misfit: Misfit, rows: int, subset: int, tolerance: float, rarity: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """(model, which rows agree with it).

    `fit(indices)` gives a model or raises LinAlgError, and `misfit(model, indices)` each row's distance from it. A
    misfit under `tolerance` never makes an outlier. Some trials draw rows by their `rarity`, so that a long spell of
    sitting still cannot crowd out the rest.
    """
    rng = np.random.default_rng(0)
    judged = np.arange(rows) if rows <= _JUDGED_ROWS else rng.choice(rows, _JUDGED_ROWS, replace=False)
    odds = None if rarity is None else rarity[judged] / rarity[judged].sum()
    models = []
    for trial in range(_TRIALS):
        with suppress(np.linalg.LinAlgError):
            models.append(fit(rng.choice(judged, min(subset, rows), replace=False, p=odds if trial % 3 == 0 else None)))
    if not models:
        raise np.linalg.LinAlgError("no subset fits")
    # A few noisy rows give a rough model; the half that lies nearest to it gives a good one.
    for model in sorted(models, key=lambda model: np.median(misfit(model, judged)))[:_PROMISING]:
        with suppress(np.linalg.LinAlgError):
            for _ in range(3):
                model = fit(judged[np.argsort(misfit(model, judged))[: (len(judged) + subset + 1) // 2]])
                models.append(model)
    misfits = np.array([misfit(model, judged) for model in models])
    limit = max(_OUTLIER_MEDIANS * np.median(misfits, axis=1).min(), tolerance)
    model = models[np.square(np.minimum(misfits, limit)).sum(axis=1).argmin()]
    kept = misfit(model, slice(None)) <= limit
    for _ in range(5):
        model = fit(np.flatnonzero(kept))
        distances = misfit(model, slice(None))
        before, kept = kept, distances <= max(_OUTLIER_MEDIANS * np.median(distances), tolerance)
        if np.array_equal(before, kept):
            break
    return model, kept


def linear_fit(design: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """design @ x = target, with a row a sample and then an axis: (x, its standard errors, residuals, rows kept)."""
    unknowns = design.shape[2]
    sizes = np.median(np.abs(design).max(axis=1), axis=0) + 1e-3 * np.abs(design).mean(axis=(0, 1))
    sizes[sizes == 0] = 1.0
    scaled = design / sizes

    def fit(rows: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(scaled[rows].reshape(-1, unknowns), target[rows].ravel())[0]

    def misfit(x: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return np.linalg.norm(scaled[rows] @ x - target[rows], axis=1)

    # Errors grow with the signal, so the strongest rows must not be judged by the noise of the quiet ones.
    strong = np.quantile(np.linalg.norm(target - np.median(target, axis=0), axis=1), 0.9)
    x, kept = robust_fit(fit, misfit, len(target), unknowns + 2, 0.05 * strong)
    residuals = (scaled @ x - target)[kept]
    used = scaled[kept].reshape(-1, unknowns)
    variance = np.square(residuals).sum() / max(residuals.size - unknowns, 1)
    errors = np.sqrt(variance * np.abs(np.diag(np.linalg.inv(used.T @ used + 1e-9 * np.eye(unknowns)))))
    return x / sizes, errors / sizes, residuals, kept
