"""Measure a scenario's requirements as the trace streams past, in constant memory."""

import math
from typing import Any

import numpy as np

from adcs_sim.results.trace import Chunk
from adcs_sim.scenario import Scenario
from adcs_sim.scenario.requirement import SIGNALS, TIME_STATISTICS, Requirement


class Requirements:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._meters = [_Meter(requirement, scenario) for requirement in scenario.requirement]
        self._goal: tuple | None = None
        self._changed_s = 0.0

    def add(self, chunk: Chunk) -> None:
        changed = np.array([now != before for now, before in zip(chunk.goal, [self._goal, *chunk.goal])])  # noqa: B905
        changed_s = np.maximum.accumulate(np.where(changed, chunk.t_s, self._changed_s))
        self._goal, self._changed_s = chunk.goal[-1], changed_s[-1]
        for meter in self._meters:
            meter.add(chunk, chunk.t_s - changed_s)

    def results(self, flown_s: float) -> list[dict[str, Any]]:
        planned_s = max(self._scenario.duration_s, self._scenario.requirements_duration_s)
        return [meter.result(flown_s, shortened=flown_s < planned_s) for meter in self._meters]


class _Meter:
    def __init__(self, requirement: Requirement, scenario: Scenario) -> None:
        self._requirement = requirement
        self._from_s, self._to_s = requirement.from_s, requirement.to_s
        if requirement.last_s is not None:
            self._to_s = max(scenario.duration_s, scenario.requirements_duration_s)
            self._from_s = max(0.0, self._to_s - requirement.last_s)
        letters = SIGNALS[requirement.signal][1]
        self._columns = [
            column
            for column, letter in enumerate(letters)
            if letter in (requirement.axes or letters)
            and (letter in scenario.wheels.fitted or not requirement.signal.startswith("wheel_"))
        ]
        self._count = self._count_inside = 0
        self._largest = 0.0
        self._sum = self._sum_of_sizes = self._sum_of_squares = np.zeros(1)
        self._first_inside_s: float | None = None
        self._inside_since_s: float | None = None

    def add(self, chunk: Chunk, steady_s: np.ndarray) -> None:
        requirement, t_s = self._requirement, chunk.t_s
        keep = (t_s >= self._from_s) & (t_s <= (self._to_s or math.inf)) & (steady_s >= requirement.settle_s)
        if not self._columns or not keep.any():
            return
        if requirement.signal == "out_of_mode":
            values = (chunk.mode != requirement.mode)[:, None] * 1.0
        else:
            values = chunk.signals[requirement.signal][:, self._columns] - requirement.reference
            if requirement.mode:
                keep &= chunk.mode == requirement.mode
        if requirement.target:
            keep &= chunk.target == requirement.target
        if requirement.daylight is not None:
            keep &= chunk.eclipse != requirement.daylight
        if requirement.total:
            values = np.linalg.norm(values, axis=1, keepdims=True)
        values, t_s = values[keep], t_s[keep]
        if len(t_s):
            # A cycle without a value is outside any band for the statistics of time, and counts for nothing else.
            inside = np.abs(values).max(axis=1) <= (requirement.band or 0.0)
            self._time(t_s, inside)
            self._count_inside += inside.sum()
            self._accumulate(values[~np.isnan(values).any(axis=1)])

    def _accumulate(self, values: np.ndarray) -> None:
        self._count += len(values)
        self._largest = np.abs(values).max(initial=self._largest)
        self._sum = self._sum + values.sum(axis=0)
        self._sum_of_sizes = self._sum_of_sizes + np.abs(values).sum(axis=0)
        self._sum_of_squares = self._sum_of_squares + np.square(values).sum(axis=0)

    def _time(self, t_s: np.ndarray, inside: np.ndarray) -> None:
        if self._first_inside_s is None and inside.any():
            self._first_inside_s = t_s[inside.argmax()]
        if not inside[-1]:
            self._inside_since_s = None
        elif not inside.all():
            self._inside_since_s = t_s[np.flatnonzero(~inside)[-1] + 1]
        elif self._inside_since_s is None:
            self._inside_since_s = t_s[0]

    def _measured(self) -> float | None:
        statistic = self._requirement.statistic
        if statistic in TIME_STATISTICS:
            t_s = self._first_inside_s if statistic == "first_time" else self._inside_since_s
            return None if t_s is None else float(t_s - self._from_s)
        if not self._count:
            return None
        return float(
            {
                "max": self._largest,
                "rms": math.sqrt(self._sum_of_squares.max() / self._count),
                "mean": self._sum_of_sizes.max() / self._count,
                "bias": np.abs(self._sum).max() / self._count,
                "sum": self._sum_of_sizes.sum(),
                "share_inside": 100 * self._count_inside / self._count,
                "share_outside": 100 * (self._count - self._count_inside) / self._count,
            }[statistic]
        )

    def result(self, flown_s: float, shortened: bool) -> dict[str, Any]:
        requirement, measured = self._requirement, self._measured()
        verdict = "pass" if measured is not None and measured <= requirement.limit else "fail"
        if shortened and self._not_flown(flown_s, measured):
            measured, verdict = None, "skipped"
        return {
            "name": requirement.title,
            "measured": measured,
            "limit": requirement.limit,
            "unit": requirement.unit,
            "verdict": verdict,
        }

    def _not_flown(self, flown_s: float, measured: float | None) -> bool:
        """Whether a run that ended early left the question open."""
        statistic = self._requirement.statistic
        if statistic == "first_time":
            return measured is None and flown_s < self._from_s + self._requirement.limit
        if self._to_s is not None:
            return flown_s < self._to_s
        if statistic == "settling_time":
            return flown_s < self._from_s + self._requirement.limit
        return measured is None
