"""What every gyro senses: the body's rate, with the scenario's errors and faults."""

import math

from adcs_sim.parts.base import Part, Site, Vector, normal_triples, transform, true_mounting

_BIAS_CORRELATION_S = 3600.0


class Gyro(Part):
    """A subclass supplies the protocol. It calls `restart_sampling` when its samples start, and then `samples`."""

    counts_per_deg_s: float

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        spec, rng, counts = self.spec, self.rng, self.counts_per_deg_s
        from_body = true_mounting(spec.mounting, spec.misalignment_deg, rng).inv().as_matrix()
        scale = rng.normal(1.0, spec.scale_error_percent / 100, (3, 1))
        self._counts_per_rad_s = (scale * from_body * math.degrees(counts)).tolist()
        self._bias = (rng.uniform(-1, 1, 3) * spec.bias_arcsec_s / 3600 * counts).tolist()
        self._bias_per_K = rng.spawn(1)[0].normal(0.0, spec.bias_drift_deg_s_K * counts, 3).tolist()
        self._wander: Vector = (0.0, 0.0, 0.0)
        self._wander_sigma = spec.bias_drift_deg_h / 3600 * counts
        self._wander_noise = normal_triples(rng)
        self._mean: Vector = (0.0, 0.0, 0.0)
        self.restart_sampling()
        self.power_up()

    def restart_sampling(self) -> None:
        self._angle: Vector | None = None
        self._rate: Vector = (0.0, 0.0, 0.0)

    def samples(self, count: int, interval_us: float, last_age_us: float) -> tuple[Vector, Vector, float]:
        """The samples since the last call, in counts: their mean, the step from one to the next, and each one's noise.

        They average to the true mean rate over their span, which the plant's integral of the rate gives.
        """
        truth = self.world.plant_now().truth()
        span_s, age_s = count * interval_us / 1e6, last_age_us / 1e6
        p, q, r = rate = transform(self._counts_per_rad_s, truth.rate_rad_s)
        x, y, z = transform(self._counts_per_rad_s, truth.turned_rad)
        x, y, z = x - p * age_s, y - q * age_s, z - r * age_s
        if self._angle is None:
            self._angle, self._rate = (x - p * span_s, y - q * span_s, z - r * span_s), rate
        (x0, y0, z0), (p0, q0, r0) = self._angle, self._rate
        self._angle, self._rate = (x, y, z), rate
        if self.stuck:
            return self._mean, (0.0, 0.0, 0.0), 0.0
        gain, (a, b, c) = self.gain, self._bias_after(span_s, truth.warming_K)
        self._mean = (gain * ((x - x0) / span_s + a), gain * ((y - y0) / span_s + b), gain * ((z - z0) / span_s + c))
        step = (gain * (p - p0) / count, gain * (q - q0) / count, gain * (r - r0) / count)
        sigma = self.spec.random_walk_deg_sqrt_h / 60 / math.sqrt(interval_us / 1e6) * self.counts_per_deg_s
        return self._mean, step, gain * sigma

    def _bias_after(self, span_s: float, warming_K: float) -> Vector:
        """A constant, a first-order Gauss-Markov wander, and a drift with temperature."""
        kept = math.exp(-span_s / _BIAS_CORRELATION_S)
        fresh = self._wander_sigma * math.sqrt(1 - kept * kept)
        (x, y, z), (a, b, c) = self._wander, next(self._wander_noise)
        x, y, z = self._wander = (kept * x + fresh * a, kept * y + fresh * b, kept * z + fresh * c)
        (a, b, c), (i, j, k) = self._bias, self._bias_per_K
        return (a + x + i * warming_K, b + y + j * warming_K, c + z + k * warming_K)
