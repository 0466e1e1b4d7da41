"""Flying the cases, and judging each."""

import statistics
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from adcs_sim.scenario import Scenario, load
from adcs_sim.simulation import fly
from adcs_tools.campaign import results, workers
from adcs_tools.campaign.runner import fly_run
from adcs_tools.validation.case import Calculation, Case, Flight

Outcome = dict[str, Any]  # a run's "measured" and "verdicts", one for each requirement, and its "error"


class Row(NamedTuple):
    study: str
    case: str
    published: str
    own_flown: bool
    own: float | None  # None where a flight gave no figure, as when it never settled
    best: float | None
    limit: float
    at_least: bool
    unit: str
    verdict: str  # pass, gap (within the limit, but short of the case's target), miss or skipped
    gap: str


class _Run(NamedTuple):
    flight: str
    scenario: Scenario
    dispersed_seed: int | None


def validate(
    cases: list[Case],
    *,
    full: bool = False,
    seed: int | None = None,
    out: Path | None = None,
    jobs: int | None = None,
    progress: Callable[[float], object] = lambda share: None,
) -> list[Row]:
    """A row for each case. With `out`, each flight leaves its files in a folder there."""
    flights = {flight.name: flight for case in cases for flight in _flights(case)}
    if clashes := [flight.name for case in cases for flight in _flights(case) if flight != flights[flight.name]]:
        raise ValueError(f"different flights share the name {clashes[0]}")
    reseeded = {} if seed is None else {"seed": seed}
    scenarios = {name: load(flight.scenario, flight.overrides | reseeded) for name, flight in flights.items()}
    wanted = dict.fromkeys(flight.name for case in cases if full or not case.slow for flight in _flights(case))
    runs = [run for name in wanted for run in _runs(flights[name], scenarios[name], full)]
    outcomes = _fly_all(runs, out, jobs or workers.cores(), progress)
    return [_row(case, scenarios, outcomes, full or not case.slow, 1 if seed is None else seed) for case in cases]


def _flights(case: Case) -> list[Flight]:
    return [flight for flight in (case.own, case.best) if isinstance(flight, Flight)]


def _runs(flight: Flight, scenario: Scenario, full: bool) -> list[_Run]:
    if not flight.runs:
        seeds = range(scenario.seed, scenario.seed + flight.seeds)
        return [_Run(flight.name, scenario.model_copy(update={"seed": seed}), None) for seed in seeds]
    count = flight.runs if full else flight.quick_runs or flight.runs
    return [_Run(flight.name, scenario, scenario.seed + number) for number in range(count)]


def _fly_all(
    runs: list[_Run], out: Path | None, jobs: int, progress: Callable[[float], object]
) -> dict[str, list[Outcome]]:
    cycles = [run.scenario.duration_s / run.scenario.flight.get("period_ms", 1000) for run in runs]
    longest_first = sorted(range(len(runs)), key=lambda index: -cycles[index])
    done: dict[int, Outcome] = {}
    with closing(workers.on_cores(partial(_fly, runs, out), longest_first, jobs)) as finished:
        for index, outcome in finished:
            if error := outcome if isinstance(outcome, workers.WorkerLost) else outcome["error"]:
                raise OSError(f"the flight {runs[index].flight} crashed: {error}")
            done[index] = outcome
            progress(sum(cycles[index] for index in done) / sum(cycles))
    outcomes: dict[str, list[Outcome]] = {}
    for index, run in enumerate(runs):
        outcomes.setdefault(run.flight, []).append(done[index])
    if out:
        for name, scenario in {run.flight: run.scenario for run in runs if run.dispersed_seed is not None}.items():
            (out / name).mkdir(exist_ok=True)
            results.write(out / name, scenario, outcomes[name], results.summarise(scenario, outcomes[name], True, 0.0))
    return outcomes


def _fly(runs: list[_Run], out: Path | None, index: int) -> Outcome:
    name, scenario, dispersed_seed = runs[index]
    if dispersed_seed is not None:
        return fly_run(scenario, dispersed_seed)
    requirements = fly(scenario, out / name / f"seed-{scenario.seed}" if out else None)["requirements"]
    return {
        "measured": [requirement["measured"] for requirement in requirements],
        "verdicts": [requirement["verdict"] for requirement in requirements],
        "error": "",
    }


def _row(case: Case, scenarios: dict[str, Scenario], outcomes: dict[str, list[Outcome]], flown: bool, seed: int) -> Row:
    def position(flight: Flight) -> int:
        return [requirement.title for requirement in scenarios[flight.name].requirement].index(case.requirement)

    def figure(source: Flight | Calculation | None) -> float | None:
        if source is None or not flown:
            return None
        if isinstance(source, Calculation):
            return source.figure(seed)
        runs, index = outcomes[source.name], position(source)
        if case.over_runs == "share":
            return 100 * sum(run["verdicts"][index] == "pass" for run in runs) / len(runs)
        measured = [run["measured"][index] for run in runs]
        if None in measured:
            return None
        return statistics.fmean(measured) if case.over_runs == "mean" else max(measured)

    title, at_least = case.title or case.requirement, case.over_runs == "share"
    if isinstance(case.best, Calculation):
        limit, unit = case.best.limit, case.best.unit
    else:
        requirement = scenarios[case.best.name].requirement[position(case.best)]
        limit, unit = (case.least_share_percent, "%") if at_least else (requirement.limit, requirement.unit)
        if flown and case.best.runs and (count := len(outcomes[case.best.name])) < case.best.runs:
            title += f" ({count} of {case.best.runs} runs)"
    own, best = figure(case.own), figure(case.best)
    verdict = _verdict(best, limit, case.target, at_least) if flown else "skipped"
    own_flown = flown and case.own is not None
    return Row(case.study, title, case.published, own_flown, own, best, limit, at_least, unit, verdict, case.gap)


def _verdict(best: float | None, limit: float, target: float | None, at_least: bool) -> str:
    def meets(bound: float) -> bool:
        return best is not None and (best >= bound if at_least else best <= bound)

    if not meets(limit):
        return "miss"
    return "pass" if target is None or meets(target) else "gap"
