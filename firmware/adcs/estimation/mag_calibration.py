"""Recursive least squares for the magnetometer's matrix and offset (Junaid 2015, appendix B).

It is the square-root form: each sample is turned into a triangular factor by Givens rotations. The usual covariance
form squares the condition number, which 32-bit floats cannot afford.
"""

from math import sqrt

from adcs.maths import Vector, apply, cross, dot, inverse, norm, rows, sub, transpose

_FEWEST = 50  # samples, for twelve unknowns
_UNGATED_SAMPLES = 12  # before the residuals' size is known
_MEMORY = 16384  # samples at which the old ones' weight is halved, so that a new one is never lost in the rounding
_GATE_SIGMAS = 6.0
_GATE_MARGIN = 0.02  # share of the field's strength, for a sensor with hardly any noise
_WORST_RESIDUAL = 0.08  # share of the strength; a fit this poor has taken in a spike
_LEAST_SPREAD = 0.05  # share of the strength that the samples must span in every direction
_LEAST_SPREAD_SIGMAS = 5.0  # and likewise of the residual
_CLUSTER = 0.25  # share of the strength; it only chooses the word for too little spread


class MagCalibration:
    """Fits reference = matrix x reading + offset. The result is only a proposal: nothing here changes a parameter."""

    def __init__(self) -> None:
        self._restarted = False
        self._reset()

    def _reset(self) -> None:
        # The columns are 1, the reading and the reference; row i starts at column i.
        self._factor = [[0.0] * (7 - i) for i in range(4)]
        self._residual_sum_uT2 = 0.0
        self._samples = 0
        self._outliers = 0

    def update(self, reading_uT: Vector, reference_uT: Vector) -> None:
        """Takes an uncalibrated reading, and the true field in body axes at that moment."""
        sample = [1.0] + list(reading_uT) + list(reference_uT)
        factor = []
        for row in self._factor:
            length = sqrt(row[0] * row[0] + sample[0] * sample[0])
            c, s = (row[0] / length, sample[0] / length) if length else (1.0, 0.0)
            factor.append([c * r + s * x for r, x in zip(row, sample)])
            sample = [c * sample[i] - s * row[i] for i in range(1, len(row))]
        residual_uT2 = sum(x * x for x in sample)
        limit_uT2 = 1e12
        if self._samples >= _UNGATED_SAMPLES:
            usual_uT2, field_uT2 = self._residual_sum_uT2 / self._samples, dot(reference_uT, reference_uT)
            limit_uT2 = _GATE_SIGMAS**2 * usual_uT2 + _GATE_MARGIN**2 * field_uT2
            # A spike among the first samples passes ungated, and then spoils the fit or locks good samples out.
            if usual_uT2 > _WORST_RESIDUAL**2 * field_uT2 or self._outliers > self._samples:
                self._restarted = True
                self._reset()
                return
        # Written so that NaN fails too.
        if not residual_uT2 <= limit_uT2:
            self._outliers += 1
            return
        self._factor = factor
        self._residual_sum_uT2 += residual_uT2
        self._samples += 1
        if self._samples == _MEMORY:
            self._factor = [[x * sqrt(0.5) for x in row] for row in factor]
            self._residual_sum_uT2 *= 0.5
            self._samples //= 2
            self._outliers //= 2

    def result(self) -> tuple[tuple[float, ...], Vector, float]:
        """(matrix row by row, offset_uT, RMS residual per axis in uT). ValueError says why there is none yet."""
        if self._samples < _FEWEST:
            detail = "; others did not follow the reference" if self._restarted else ""
            raise ValueError("too few samples (%d)%s" % (self._samples, detail))
        # Over the root of the count, the first row holds the means and the rest the spread about them.
        mean, x, y, z = ([value / self._factor[0][0] for value in row] for row in self._factor)
        mean_reading, mean_reference = (mean[1], mean[2], mean[3]), (mean[4], mean[5], mean[6])
        a, b, c = rows(tuple(x[-3:] + y[-3:] + z[-3:]))
        spread_uT = norm((norm(a), norm(b), norm(c)))
        field_uT = sqrt(dot(mean_reference, mean_reference) + spread_uT * spread_uT)
        rms_uT = sqrt(self._residual_sum_uT2 / (3 * (self._samples - 4)))
        # Volume over area is the spread in the thinnest direction, or a little less.
        area = norm((norm(cross(a, b)), norm(cross(b, c)), norm(cross(c, a))))
        if abs(dot(a, cross(b, c))) <= area * max(_LEAST_SPREAD * field_uT, _LEAST_SPREAD_SIGMAS * rms_uT):
            shape = "cluster" if spread_uT <= _CLUSTER * field_uT else "plane"
            raise ValueError("samples lie in a %s: turn about more axes" % shape)
        unmix = inverse(((x[0], x[1], x[2]), (0.0, y[0], y[1]), (0.0, 0.0, z[0])))
        u, v, w = (apply(unmix, column) for column in transpose((a, b, c)))
        return u + v + w, sub(mean_reference, apply((u, v, w), mean_reading)), rms_uT
