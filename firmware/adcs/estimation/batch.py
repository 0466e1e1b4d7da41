"""When a filter works on its covariance.

The state is propagated every cycle. The covariance costs several times as much, so it is propagated, and updated with
the mean of each sensor's innovations, only every few seconds. Those steps take turns, to keep the worst cycle short.
"""

from ulab import numpy as np

from adcs import Any
from adcs.estimation.kalman import DYNAMIC
from adcs.maths import ZERO, Vector, add, scale

_LONGEST_BATCH_RAD = 0.15  # of rotation and nutation: the transition matrix is a series of second order
_INTERVAL_S = 5.5  # between a sensor's updates
_INTERVAL_SHARE = 0.1  # of its age, for a young filter, whose covariance changes quickly
_ENTRIES_A_SECOND = 1800  # of the covariance, times the steps, that a cycle can afford


class Batch:
    """One sensor's innovations since its last update. A subclass is its model: it gates them, and linearises."""

    def __init__(self, owner: Any) -> None:
        self.filter = owner
        self.updated_s = owner.age_s  # the filter's age at the last update
        self.urgent = False  # an innovation is too large to wait
        self._clear()

    def _clear(self) -> None:
        self.count, self.sum, self._sum_s, self._first_s = 0, ZERO, 0.0, 0.0
        self._corrections: Any = None  # of the state since each innovation was formed, summed

    def add(self, innovation: Vector, age_s: float = 0.0) -> None:
        now_s = self.filter.age_s
        if self.count and now_s - self._first_s > self.filter.schedule.longest_batch_s:
            self._clear()  # The body has turned too far for one Jacobian to serve.
        if not self.count:
            self._first_s = now_s
        self.count, self.sum = self.count + 1, add(self.sum, innovation)
        self._sum_s += now_s - self._first_s - age_s

    def note_correction(self, correction: "np.ndarray") -> None:
        if self.count:
            total = correction * self.count
            if self._corrections is not None:
                total += self._corrections
            self._corrections = total

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        """(Jacobian, innovation, variances) for the mean of `count` readings, which stand for that span of time."""
        raise NotImplementedError

    def take(self, dynamics: "np.ndarray", covariance_s: float) -> tuple:
        """As `linearise`, but for the state at the time of the covariance. The batch then starts again."""
        span_s = min(self.filter.age_s - self.updated_s, self.count * self.filter.dt_s * 2)
        rows = jacobian, innovation, _ = self.linearise(scale(self.sum, 1 / self.count), max(span_s, self.filter.dt_s))
        if self._corrections is not None:
            innovation -= np.dot(jacobian, self._corrections) / self.count
        lag_s = covariance_s - self._first_s - self._sum_s / self.count
        leading = jacobian[:, : dynamics.shape[1]]
        leading -= np.dot(jacobian[:, :DYNAMIC] * lag_s, dynamics)
        self._clear()
        self.updated_s, self.urgent = self.filter.age_s, False
        return rows


class Schedule:
    def __init__(self) -> None:
        self.batches: list[Batch] = []
        self.interval_s = self.longest_batch_s = 0.0
        self.covariance_s = 0.0  # the filter's age when its covariance was last propagated
        self.hurry = False  # The covariance is to be brought up to date in this cycle.

    def set_intervals(self, age_s: float, dt_s: float, quickest_rad_s: float) -> None:
        self.longest_batch_s = min(2 * _INTERVAL_S, _LONGEST_BATCH_RAD / (quickest_rad_s + 1e-9))
        self.interval_s = min(_INTERVAL_S, _INTERVAL_SHARE * age_s, self.longest_batch_s - dt_s)

    def step(self, owner: Any) -> None:
        """Propagates that filter's covariance, or updates it: those steps that are due and have waited longest."""
        kalman, interval_s, stale_s = owner.kalman, self.interval_s, owner.age_s - self.covariance_s
        steps = int(_ENTRIES_A_SECOND * max(owner.dt_s, 1.0)) // kalman.size**2  # 0 if an update takes two cycles
        fast = self.longest_batch_s < 3 * owner.dt_s  # The body turns too quickly for the steps to take turns.
        if kalman.unfinished is not None:
            kalman.finish_update()
            owner.refresh_sigmas()
            if not fast:
                return
        due_s = owner.age_s - interval_s
        due = [each for each in self.batches if each.count and (each.urgent or each.updated_s < due_s)]
        hurry, self.hurry = self.hurry or any(each.urgent for each in due), False
        if not (due or hurry or stale_s > interval_s):
            return
        due.sort(key=lambda each: (each.updated_s, self.batches.index(each)))  # MicroPython's sort is not stable.
        left = max(steps, 1 + fast) if hurry or interval_s < 4 * owner.dt_s else 1
        its_turn = left > 1 or not due or self.covariance_s <= due[0].updated_s or stale_s > self.longest_batch_s
        if (hurry or stale_s > interval_s) and its_turn:
            left -= 1
            owner.propagate_covariance(stale_s)
            self.covariance_s = owner.age_s
        for batch in due[:left]:
            owner.correct(batch)
        if steps:
            kalman.finish_update()
        if kalman.unfinished is None:
            owner.refresh_sigmas()
