"""The magnetometer's offset without an attitude: the calibrated field must be as strong as the model's.

With reading b, offset o and strength B, that is |b|² - B² = 2 b·o - |o|². It is linear in o if |o|² is taken for a
fourth unknown, as in the first step of TWOSTEP (Alonso and Shuster, 2002). The sums are in µT, about their means.
"""

from math import sqrt

from adcs.maths import AXES, ZERO, Vector, add_scaled, apply, dot, inverse, scale, sub
from adcs.params import Parameters

_UNKNOWN = (ZERO, 1.0)
_MODEL_ERROR = 0.003  # share of the strength, from the error in the orbit
_SOLVE_EVERY = 16  # samples
_MEMORY = 4000  # samples, so that a new one is never lost in the rounding
_WORST_SIGMAS = 4.0  # of the residual; a worse fit has taken in a spike or a step


class OffsetFit:
    def __init__(self, params: Parameters) -> None:
        self._noise_uT, self._matrix_error = params.mag_noise_uT, _MODEL_ERROR + params.mag_matrix_error_percent / 100
        self._restart()

    def _restart(self) -> None:
        self._count, self._origin = 0, ZERO
        self._mean, self._spread, self._trend = ZERO, [ZERO, ZERO, ZERO], ZERO  # of b; of b with b; of b with y
        self._mean_y = self._spread_y = self._strength_uT2 = 0.0

    def update(self, reading_T: Vector, model_T: Vector) -> tuple[Vector, float]:
        """The offset and its sigma along the worst direction, in T. Between solutions that sigma is huge."""
        if not self._count:
            self._origin = reading_T  # Squares of a large offset would swamp 32-bit floats.
        b, strength_uT2 = scale(sub(reading_T, self._origin), 1e6), 1e12 * dot(model_T, model_T)
        self._count += 1
        share = 1 / min(self._count, _MEMORY)
        db, dy, kept = sub(b, self._mean), dot(b, b) - strength_uT2 - self._mean_y, 1 - share
        self._mean, self._mean_y = add_scaled(self._mean, db, share), self._mean_y + share * dy
        self._spread = [scale(add_scaled(self._spread[i], db, share * db[i]), kept) for i in range(3)]
        self._trend = scale(add_scaled(self._trend, db, share * dy), kept)
        self._spread_y = kept * (self._spread_y + share * dy * dy)
        self._strength_uT2 += share * (strength_uT2 - self._strength_uT2)
        return _UNKNOWN if self._count % _SOLVE_EVERY else self._solve()

    def _solve(self) -> tuple[Vector, float]:
        x, y, z = (add_scaled(self._spread[i], AXES[i], 0.01) for i in range(3))  # never singular
        unmix, noise_uT2, matrix_error = inverse((x, y, z)), self._noise_uT**2, self._matrix_error
        offset = scale(apply(unmix, self._trend), 0.5)
        # Noise averages out, but for its share of the spread. The matrix's error mimics an offset, and bends the fit.
        dilution, spread_uT2 = abs(unmix[0][0] + unmix[1][1] + unmix[2][2]), x[0] + y[1] + z[2]
        by_noise = self._strength_uT2 * noise_uT2 * dilution * (1 / self._count + noise_uT2 * dilution)
        sigma_uT = sqrt(by_noise + matrix_error**2 * (4 * self._strength_uT2 + 0.25 * spread_uT2**2 * dilution))
        variance_y = 4 * self._strength_uT2 * (noise_uT2 + matrix_error**2 * self._strength_uT2)
        scatter = self._spread_y - 2 * dot(offset, self._trend)
        bias = self._mean_y - 2 * dot(self._mean, offset) + dot(offset, offset)  # against |o|², which the fit left free
        if scatter > _WORST_SIGMAS**2 * variance_y:
            self._restart()
        elif bias * bias < _WORST_SIGMAS**2 * variance_y:
            return add_scaled(self._origin, offset, 1e-6), sigma_uT * 1e-6
        return _UNKNOWN
