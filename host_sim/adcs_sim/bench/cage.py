"""A Helmholtz cage with its supply and probe, and the flaws that make a field loop necessary."""

import numpy as np
from numpy.typing import ArrayLike

from adcs_sim.bench.magnetics import square_loop_uT_per_A

_GAIN_ERROR = 0.03
_CROSS_COUPLING = 0.01
_COIL_LAG_S = 0.02
_SUPPLY_STEP_A = 1e-4
_PROBE_NOISE_UT = 0.01
# Copper warms and the building's field wanders: one standard deviation after a second.
_GAIN_WALK = 3e-5
_AMBIENT_WALK_UT = 0.01
_AMBIENT_ERROR_UT = 0.5


class SimulatedCage:
    """Stands in for both supply and probe."""

    def __init__(
        self,
        rng: np.random.Generator,
        side_m: ArrayLike,
        spacing_m: ArrayLike,
        turns: ArrayLike,
        ambient_uT: np.ndarray,
    ) -> None:
        self._rng = rng
        pairs = zip(*(np.broadcast_to(values, 3) for values in (side_m, spacing_m, turns)), strict=True)
        pair_uT_per_A = [2 * n * square_loop_uT_per_A(side, np.array([0, 0, gap / 2]))[2] for side, gap, n in pairs]
        flaws = np.diag(rng.normal(0, _GAIN_ERROR, 3)) + rng.normal(0, _CROSS_COUPLING, (3, 3))
        self._uT_per_A = (np.eye(3) + flaws) * pair_uT_per_A
        self._ambient_uT = ambient_uT + rng.normal(0, _AMBIENT_ERROR_UT, 3)
        self._commanded_A, self._current_A = np.zeros(3), np.zeros(3)

    @property
    def field_uT(self) -> np.ndarray:
        """Truth."""
        return self._uT_per_A @ self._current_A + self._ambient_uT

    def set_currents_A(self, currents_A: np.ndarray) -> None:
        self._commanded_A = np.round(currents_A / _SUPPLY_STEP_A) * _SUPPLY_STEP_A

    def read_uT(self) -> np.ndarray:
        return self.field_uT + self._rng.normal(0, _PROBE_NOISE_UT, 3)

    def wait(self, seconds: float) -> None:
        self._current_A += (self._commanded_A - self._current_A) * -np.expm1(-seconds / _COIL_LAG_S)
        walk = np.sqrt(seconds) * self._rng.normal(size=(2, 3))
        self._uT_per_A *= 1 + _GAIN_WALK * walk[0]
        self._ambient_uT += _AMBIENT_WALK_UT * walk[1]
