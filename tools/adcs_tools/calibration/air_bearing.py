"""Inertia and balance of a platform on an air bearing (Curatolo 2021, chapter 5).

Both are linear in Euler's equation, taken here as an integral so that gyro noise is never differentiated:

    J w + h + integral of (w x (J w + h) - moment x gravity + drag w) = constant

where h is the wheels' momentum, and moment is the mass times the offset of its centre from the centre of rotation.
"""

from dataclasses import dataclass

import numpy as np
from scipy.constants import g
from scipy.integrate import cumulative_trapezoid

from adcs_sim.errors import InputError
from adcs_tools.calibration.robust import linear_fit, rms

_BLOCK_S = 0.5
_FEWEST_BLOCKS = 8
_WORST_ERROR = 0.1
_WORST_MISFIT = 0.3
_LEAST_SWING_DEG = 0.5
# Ixx, Iyy, Izz, Ixy, Ixz, Iyz as symmetric matrices.
_ELEMENTS = np.zeros((6, 3, 3))
for _k, (_i, _j) in enumerate([(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]):
    _ELEMENTS[_k, _i, _j] = _ELEMENTS[_k, _j, _i] = 1.0


@dataclass(frozen=True)
class InertiaFit:
    """Elements that the log does not show are NaN."""

    inertia_kg_m2: np.ndarray
    error_kg_m2: np.ndarray
    rms_N_m: float


@dataclass(frozen=True)
class BalanceFit:
    # Mass times the offset of its centre from the centre of rotation, in body axes.
    moment_kg_m: np.ndarray
    error_kg_m: np.ndarray
    rms_N_m: float

    @property
    def torque_N_m(self) -> float:
        """The gravity torque at the worst attitude."""
        return float(g * np.linalg.norm(self.moment_kg_m))


class _Motion:
    """Turns terms of Euler's equation into mean torques between neighbouring blocks of samples."""

    def __init__(self, time_s: np.ndarray, rate_rad_s: np.ndarray) -> None:
        steps = np.diff(time_s)
        if not np.any(steps > 0):
            raise InputError("time does not advance; expected a time for each sample")
        step_s = np.median(steps[steps > 0])
        # A pause, or a clock that starts again, separates two runs.
        breaks = (steps < 0) | (steps > 10 * step_s)
        self.time_s = np.append(0, np.cumsum(np.where(breaks, 0, steps)))
        self.rate_rad_s = rate_rad_s
        run = np.append(0, np.cumsum(breaks))
        block = np.floor((self.time_s + step_s / 2) / (max(round(_BLOCK_S / step_s), 2) * step_s))
        self.starts = np.flatnonzero(np.append(True, breaks | (np.diff(block) > 0)))
        self.joined = np.diff(run[self.starts]) == 0
        if self.joined.sum() < _FEWEST_BLOCKS:
            raise InputError(f"too short: {len(time_s)} samples over {self.time_s[-1]:.3g} s; expected at least 5 s")

    def integral(self, values: np.ndarray) -> np.ndarray:
        return cumulative_trapezoid(values, self.time_s, axis=0, initial=0)

    def torque_to_change(self, momentum: np.ndarray) -> np.ndarray:
        """The torque that a momentum, in body axes, needs."""
        return self._slope(momentum + self.integral(np.cross(self.rate_rad_s, momentum)))

    def mean(self, torque: np.ndarray) -> np.ndarray:
        return self._slope(self.integral(torque))

    def gravity_terms(self, acceleration: np.ndarray) -> list[np.ndarray]:
        """Minus the torque of a unit moment along each axis. An accelerometer at rest reads upwards."""
        return [self.mean(g * np.cross(axis, _upwards(acceleration))) for axis in np.eye(3)]

    def _slope(self, values: np.ndarray) -> np.ndarray:
        counts = np.diff(self.starts, append=len(values))[:, None]
        means = np.add.reduceat(np.column_stack([self.time_s, values]), self.starts) / counts
        changes = np.diff(means, axis=0)[self.joined]
        return changes[:, 1:] / changes[:, :1]


def momentum_from_torque(time_s: np.ndarray, torque_N_m: np.ndarray) -> np.ndarray:
    """For wheels that start at rest."""
    return _Motion(time_s, np.zeros_like(torque_N_m)).integral(torque_N_m)


def fit_inertia(
    time_s: np.ndarray, rate_rad_s: np.ndarray, wheels_N_m_s: np.ndarray, acceleration: np.ndarray | None = None
) -> InertiaFit:
    """The whole tensor if wheels drove all three axes, else the moments about those they drove.

    With an accelerometer, the platform's unbalance is fitted too and does no harm.
    """
    motion = _Motion(time_s, rate_rad_s)
    swings = np.ptp(np.quantile(wheels_N_m_s, [0.02, 0.98], axis=0), axis=0)
    driven = np.flatnonzero(swings > 0.05 * swings.max())
    if not len(driven):
        raise InputError("no wheel changes its speed; expected a torque about at least one axis")
    elements = _ELEMENTS if len(driven) == 3 else _ELEMENTS[driven]
    terms = [motion.torque_to_change(rate_rad_s @ element) for element in elements] + [motion.mean(rate_rad_s)]
    if acceleration is not None and list(driven) != [np.abs(np.median(acceleration, axis=0)).argmax()]:
        terms += motion.gravity_terms(acceleration)
    target = -motion.torque_to_change(wheels_N_m_s)[:, driven]
    x, errors, residuals, kept = linear_fit(np.stack(terms, axis=2)[:, driven], target)
    moments, rms_N_m = x[: len(driven)], rms(residuals)
    if np.any(errors[: len(driven)] >= _WORST_ERROR * np.abs(moments)) or rms_N_m > _WORST_MISFIT * rms(target[kept]):
        raise InputError(
            "the rates do not follow the wheels; reverse the torque a few times, keep clear of the stops, "
            "and log the accelerometer if the platform tilts"
        )
    if np.any(moments < 0):
        axis = "xyz"[driven[moments.argmin()]]
        raise InputError(f"the platform turns with wheel {axis}, not against it; check the wheel's and gyro's signs")
    shown = np.where(elements.any(axis=0), 1.0, np.nan)
    inertia, error = (np.tensordot(values[: len(elements)], elements, 1) * shown for values in (x, errors))
    return InertiaFit(inertia, error, rms_N_m)


def fit_balance(
    time_s: np.ndarray, rate_rad_s: np.ndarray, acceleration: np.ndarray, inertia_kg_m2: np.ndarray
) -> BalanceFit:
    """From free swings, with the wheels at rest."""
    motion = _Motion(time_s, rate_rad_s)
    swing_deg = np.degrees(np.linalg.norm(motion.mean(_upwards(acceleration)).std(axis=0)))
    if swing_deg < _LEAST_SWING_DEG:
        raise InputError(
            f"the tilt varies by only {swing_deg:.2f} deg; tilt the platform or nudge it, and let it swing"
        )
    design = np.stack([*motion.gravity_terms(acceleration), motion.mean(rate_rad_s)], axis=2)
    x, errors, residuals, _ = linear_fit(design, -motion.torque_to_change(rate_rad_s @ inertia_kg_m2))
    return BalanceFit(x[:3], errors[:3], rms(residuals))


def _upwards(acceleration: np.ndarray) -> np.ndarray:
    return acceleration / np.maximum(np.linalg.norm(acceleration, axis=1, keepdims=True), 1e-30)
