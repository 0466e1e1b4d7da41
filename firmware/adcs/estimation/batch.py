"""One sensor's innovations since its last update. Their mean updates the filter, which costs far less than each."""

from ulab import numpy as np

from adcs import Any
from adcs.estimation.kalman import DYNAMIC
from adcs.maths import ZERO, Vector, add, scale


class Batch:
    """A subclass is a sensor's model. It gates each reading, adds its innovation, and supplies `linearise`."""

    def __init__(self, owner: Any) -> None:
        self.filter = owner
        self.updated_s = owner.age_s  # the filter's age at the last update
        self.urgent = False  # an innovation is too large to wait
        self._clear()

    def _clear(self) -> None:
        self.count, self._sum, self._sum_s, self._first_s = 0, ZERO, 0.0, 0.0
        self._corrections: Any = None  # of the state since each innovation was formed, summed

    def add(self, innovation: Vector, age_s: float = 0.0) -> None:
        now_s = self.filter.age_s
        if self.count and now_s - self._first_s > self.filter.longest_batch_s:
            self._clear()  # The body has turned too far for one Jacobian to serve.
        if not self.count:
            self._first_s = now_s
        self.count, self._sum = self.count + 1, add(self._sum, innovation)
        self._sum_s += now_s - self._first_s - age_s

    def note_correction(self, correction: "np.ndarray") -> None:
        if self.count:
            total = correction * self.count
            self._corrections = total if self._corrections is None else total + self._corrections

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        """(Jacobian, innovation, variances) for the mean of `count` readings, which stand for that span of time."""
        raise NotImplementedError

    def take(self, dynamics: "np.ndarray", covariance_s: float) -> tuple:
        """As `linearise`, but for the state at the time of the covariance. The batch then starts again."""
        span_s = min(self.filter.age_s - self.updated_s, self.count * self.filter.dt_s * 2)
        rows = jacobian, innovation, _ = self.linearise(scale(self._sum, 1 / self.count), max(span_s, self.filter.dt_s))
        if self._corrections is not None:
            innovation -= np.dot(jacobian, self._corrections) / self.count
        lag_s = covariance_s - self._first_s - self._sum_s / self.count
        leading = jacobian[:, : dynamics.shape[1]]
        leading -= np.dot(jacobian[:, :DYNAMIC] * lag_s, dynamics)
        self._clear()
        self.updated_s, self.urgent = self.filter.age_s, False
        return rows
