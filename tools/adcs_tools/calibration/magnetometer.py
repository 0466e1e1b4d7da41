"""A magnetometer's matrix and offset: against a reference (Junaid 2015) or from an ellipsoid (Farissi et al. 2019)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from adcs_sim.errors import InputError
from adcs_tools.calibration.robust import rms, robust_fit

_FEWEST_WITH_REFERENCE = 12
_FEWEST_FOR_ELLIPSOID = 20
# Shares of the field's strength.
_NEVER_AN_OUTLIER = 0.005
_LEAST_SPREAD = 0.05
_CLUSTER = 0.25
_WORST_RESIDUAL = 0.06
# How much worse than an even spread of directions an ellipsoid may be pinned down. Half a sphere scores about 30.
_WORST_DILUTION = 60.0
_WORST_GAIN_RATIO = 3.0
_UPPER = np.triu_indices(3)


@dataclass(frozen=True)
class MagFit:
    """field = matrix @ reading + offset_uT."""

    matrix: np.ndarray
    offset_uT: np.ndarray
    # Of each component against a reference, or of the strength without one.
    rms_uT: float
    # Share of 50 equal patches of the sphere that the field visited.
    coverage: float
    kept: np.ndarray

    @property
    def gain(self) -> float:
        return float(abs(np.linalg.det(self.matrix)) ** (1 / 3))


def fit_to_reference(readings: np.ndarray, reference_uT: np.ndarray) -> MagFit:
    _need_rows(readings, _FEWEST_WITH_REFERENCE)
    field_uT = float(np.median(np.linalg.norm(reference_uT, axis=1)))
    design = np.column_stack([reference_uT, np.ones(len(readings))])

    # The reading is the noisy side. Fitting the reference to it instead would shrink the matrix.
    def fit(rows: np.ndarray) -> np.ndarray:
        response = np.linalg.lstsq(design[rows], readings[rows])[0]
        inverse = np.linalg.inv(response[:3])
        return np.vstack([inverse, -response[3] @ inverse])

    def misfit(model: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return np.linalg.norm(readings[rows] @ model[:3] + model[3] - reference_uT[rows], axis=1)

    refusal = _refusal([reference_uT, readings], "the readings do not follow the reference")
    try:
        model, kept = robust_fit(fit, misfit, len(readings), 5, _NEVER_AN_OUTLIER * field_uT, _rarity(reference_uT))
    except np.linalg.LinAlgError:
        raise refusal from None
    fields = readings[kept] @ model[:3] + model[3]
    rms_uT = rms(fields - reference_uT[kept])
    support = _support(reference_uT[kept], design[kept], np.sum(~kept))
    thinnest = np.linalg.svd(support - support.mean(axis=0), compute_uv=False)[-1] / np.sqrt(len(support))
    if thinnest < max(_LEAST_SPREAD * field_uT, 3 * rms_uT) or rms_uT > _WORST_RESIDUAL * field_uT:
        raise refusal
    return MagFit(model[:3].T, model[3], rms_uT, _coverage(fields), kept)


def fit_ellipsoid(readings: np.ndarray, field_uT: float) -> MagFit:
    """The matrix is symmetric: strength alone cannot show how the sensor is turned."""
    _need_rows(readings, _FEWEST_FOR_ELLIPSOID)
    middle = np.median(readings, axis=0)
    size = np.quantile(np.linalg.norm(readings - middle, axis=1), 0.7) or 1.0
    points = (readings - middle) / size

    def misfit(model: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return np.abs(_heights(model, points[rows]))

    refusal = _refusal([readings], "the readings do not outline one whole ellipsoid in a steady field")
    try:
        model, kept = robust_fit(
            lambda rows: _ellipsoid(points[rows]), misfit, len(points), 10, _NEVER_AN_OUTLIER, _rarity(points)
        )
    except np.linalg.LinAlgError:
        raise refusal from None
    model = _polish(model, points[kept])
    fields = points[kept] @ model[:3] + model[3]
    scatter = rms(np.linalg.norm(fields, axis=1) - 1)
    directions = _directions(fields)
    dilution = _dilution(_support(directions, _quadric_terms(directions)[:, :9], np.sum(~kept)))
    # Noise spreads the samples too, but pins nothing down.
    if dilution > min(_WORST_DILUTION, 0.5 / max(scatter, 1e-9)) or scatter > _WORST_RESIDUAL:
        raise refusal
    if np.linalg.cond(model[:3]) > _WORST_GAIN_RATIO:
        raise refusal
    matrix = model[:3] * field_uT / size
    return MagFit(matrix, model[3] * field_uT - matrix @ middle, scatter * field_uT, _coverage(fields), kept)


def _quadric_terms(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points[:, _UPPER[0]] * points[:, _UPPER[1]], points, np.ones(len(points))])


def _symmetric(upper: np.ndarray) -> np.ndarray:
    half = np.zeros((3, 3))
    half[_UPPER] = upper
    return (half + half.T) / 2


def _ellipsoid(points: np.ndarray) -> np.ndarray:
    """Matrix over offset, taking the points onto the unit sphere."""
    terms = _quadric_terms(points)
    quadric = np.linalg.eigh(terms.T @ terms)[1][:, 0]
    shape = _symmetric(quadric[:6])
    centre = np.linalg.solve(shape, -quadric[6:9] / 2)
    level = centre @ shape @ centre - quadric[9]
    curvatures, axes = np.linalg.eigh(shape * np.sign(level))
    if curvatures[0] <= 0:
        raise np.linalg.LinAlgError("not an ellipsoid")
    matrix = axes * np.sqrt(curvatures / abs(level)) @ axes.T
    return np.vstack([matrix, -matrix @ centre])


def _heights(model: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Distances above the surface, in the points' own units: by field strength, a huge ellipsoid would fit anything."""
    fields = points @ model[:3] + model[3]
    slopes = np.linalg.norm(_directions(fields) @ model[:3], axis=1)
    return (np.linalg.norm(fields, axis=1) - 1) / np.maximum(slopes, 1e-30)


def _polish(model: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Minimises distance from the surface: the algebraic fit leans where part of the sphere is missing."""
    points = np.random.default_rng(0).permutation(points)[:50_000]

    def unpack(x: np.ndarray) -> np.ndarray:
        return np.vstack([_symmetric(x[:6]), x[6:]])

    start = np.append((model[:3] * (2 - np.eye(3)))[_UPPER], model[3])
    return unpack(least_squares(lambda x: _heights(unpack(x), points), start, max_nfev=20).x)


def _directions(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)


def _sphere(count: int) -> np.ndarray:
    """Evenly spread directions: a Fibonacci lattice."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])


def _coverage(fields: np.ndarray) -> float:
    return len(np.unique(KDTree(_sphere(50)).query(_directions(fields))[1])) / 50


def _dilution(directions: np.ndarray) -> float:
    seen, even = (_quadric_terms(d)[:, :9] for d in (directions, _sphere(200)))
    weakest = eigh(seen.T @ seen / len(seen), even.T @ even / len(even), eigvals_only=True)[0]
    return float(max(weakest, 1e-12) ** -0.5)


def _cells(points: np.ndarray) -> np.ndarray:
    """The number of the grid cell that each point is in."""
    low, high = np.quantile(points, [0.01, 0.99], axis=0)
    step = (high - low).max() / 12 or 1.0
    return np.clip((points - low) // step + 8, 0, 31).astype(int) @ (1, 32, 1024)


def _rarity(points: np.ndarray) -> np.ndarray:
    cells = _cells(points)
    return 1 / np.bincount(cells)[cells]


def _support(points: np.ndarray, design: np.ndarray, outliers: np.integer) -> np.ndarray:
    """What the fit can rely on: one point a cell, less the few that alone prop it up and may be outliers."""
    leverage = np.sum(design @ np.linalg.pinv(design.T @ design) * design, axis=1)
    doubtful = min(len(points) // 10, 12 + outliers // 10)
    points = points[np.sort(np.argsort(leverage)[: len(points) - doubtful])]
    return points[np.unique(_cells(points), return_index=True)[1]]


def _need_rows(readings: np.ndarray, fewest: int) -> None:
    if len(readings) < fewest:
        raise InputError(f"too few samples: {len(readings)}; expected at least {fewest}")


def _refusal(clouds: list[np.ndarray], otherwise: str) -> InputError:
    """Names the shape of the samples' core, which outliers do not change."""
    advice = "turn the sensor, or the field, through all directions about all three axes"
    for cloud in clouds:
        core = points = cloud[:: len(cloud) // 5000 + 1]
        for _ in range(8):
            centred = points - core.mean(axis=0)
            distances = np.sum(centred @ np.linalg.pinv(np.cov(core.T)) * centred, axis=1)
            core = points[distances <= np.quantile(distances, 0.8)]
        spreads = np.linalg.svd(core - core.mean(axis=0), compute_uv=False) / np.sqrt(len(core))
        if spreads[0] <= _CLUSTER * np.median(np.linalg.norm(core, axis=1)):
            return InputError(f"the samples lie in a cluster, with too little coverage; {advice}")
        if spreads[2] <= 0.15 * spreads[0]:
            return InputError(f"the samples lie in a plane, with too little coverage; {advice}")
    return InputError(f"{otherwise}; check the columns, and {advice}")
