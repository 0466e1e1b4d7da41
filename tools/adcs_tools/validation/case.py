"""One row of the validation table: a published figure, and the flights that measure ours."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Flight:
    """A bundled scenario, with keys merged in as from a file. Equal flights are flown once for all their cases."""

    scenario: str
    overrides: dict[str, Any] = field(default_factory=dict)
    label: str = ""  # tells it from the scenario's other flights, in the names of the output folders
    runs: int = 0  # a campaign of this many dispersed runs, or 0 for the scenario as it stands
    quick_runs: int = 0  # how many of them are flown without --full
    seeds: int = 1  # or fly it as it stands on this many seeds

    @property
    def name(self) -> str:
        return f"{self.scenario}-{self.label}" if self.label else self.scenario


@dataclass(frozen=True)
class Calculation:
    """A figure that needs no flight."""

    figure: Callable[[int], float]  # from a seed
    unit: str
    limit: float


@dataclass(frozen=True)
class Case:
    """The figure is that of the scenario's `[[requirement]]` called `requirement`, and so are its unit and limit."""

    study: str  # author and year
    requirement: str
    published: str  # with its unit
    own: Flight | None  # the study's own law and settings, or None where there is nothing to tell from `best`
    best: Flight | Calculation  # this one gets the verdict
    title: str = ""  # where the requirement's name does not say enough
    slow: bool = False  # flown only with --full
    # The figure of several runs: the worst, their mean, or the percentage of them that meet the requirement.
    over_runs: Literal["worst", "mean", "share"] = "worst"
    least_share_percent: float = 100.0  # the limit of a share
    gap: str = ""  # why a published figure is not reproduced; printed under the table, and no excuse for a miss
    target: float | None = None  # a figure that is out of reach, where the limit is looser and only guards ours
