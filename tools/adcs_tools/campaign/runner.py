"""Flying a campaign: which runs are still to do, where they are flown, and what is kept of each."""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from adcs_sim.errors import InputError
from adcs_sim.runtimes import sources
from adcs_sim.runtimes.sources import Modules
from adcs_sim.scenario import Scenario
from adcs_sim.scenario.draw import disperse
from adcs_sim.simulation import fly, wire_up
from adcs_sim.truth.environment import beta_angle_deg
from adcs_tools.campaign import results, workers
from adcs_tools.campaign.journal import Journal, code_digest

MAX_RUNS = 100_000


def fly_campaign(
    scenario: Scenario,
    count: int,
    out: Path | None = None,
    *,
    modules: Modules | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """Flies `count` dispersed runs, with seeds from the scenario's upwards, and returns what summary.json holds.

    With `out` it resumes what is there, and writes runs.csv and summary.json, also when interrupted. `progress` is
    given the number of runs finished. Workers are new processes, so a script needs a `__main__` guard.
    """
    if not 1 <= count <= MAX_RUNS:
        raise InputError(f"--runs: expected 1 to {MAX_RUNS}, not {count}")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: expected at least 1, not {jobs}")
    wire_up(scenario, lambda *packet: None, modules)  # A board or part that cannot work is bad input, not a crash.
    texts = {name: sources.text(Path(path)) if path else None for name, path in (modules or {}).items()}
    started_s = time.monotonic()
    seeds = range(scenario.seed, scenario.seed + count)
    journal = Journal(out, scenario, texts) if out else None
    # A run that crashed is tried again: the cause may have been the machine's, such as a lack of memory.
    done = {seed: run for seed, run in (journal.runs if journal else {}).items() if seed in seeds and not run["error"]}
    to_do = [seed for seed in seeds if seed not in done]
    if scheduler:
        finished = workers.on_cluster(partial(_fly_remotely, code_digest(), scenario, texts), to_do, scheduler)
    else:
        finished = workers.on_cores(partial(fly_run, scenario, modules=modules), to_do, jobs or workers.cores())

    summary: dict[str, Any] = {}
    try:
        if progress:
            progress(len(done))
        with closing(finished):
            for seed, run in finished:
                done[seed] = _unflown(scenario, seed, run) if isinstance(run, workers.WorkerLost) else run
                if journal:
                    journal.add(done[seed])
                if progress:
                    progress(len(done))
    finally:
        if runs := [done[seed] for seed in sorted(done)]:
            summary = results.summarise(scenario, runs, len(runs) == count, time.monotonic() - started_s)
            if out:
                results.write(out, scenario, runs, summary)
    return summary


def fly_run(scenario: Scenario, seed: int, modules: Modules | None = None) -> dict[str, Any]:
    try:
        flight = fly(disperse(scenario.model_copy(update={"seed": seed}))[0], None, modules=modules)
    except Exception as error:
        return _unflown(scenario, seed, f"{type(error).__name__}: {error}")
    return _unflown(scenario, seed, "") | {
        "passed": flight["passed"],
        "measured": [requirement["measured"] for requirement in flight["requirements"]],
        "verdicts": [requirement["verdict"] for requirement in flight["requirements"]],
        "alarmed": bool(flight["fault_events"] or flight["fall_backs"]),
        "error_over_sigma_counts": flight["error_over_sigma_counts"],
    }


def _fly_remotely(code: str, scenario: Scenario, texts: dict[str, str | None], seed: int) -> dict[str, Any]:
    """A worker on another machine is sent the text of the user's modules."""
    if code != code_digest():
        raise InputError("a worker has different firmware or simulator code; install the same on all")
    with tempfile.TemporaryDirectory() as folder:
        modules = {name: None if text is None else Path(folder, name + ".py") for name, text in texts.items()}
        for name, path in modules.items():
            if path:
                path.write_text(texts[name] or "", encoding="utf-8")
        return fly_run(scenario, seed, modules)


def _unflown(scenario: Scenario, seed: int, error: str) -> dict[str, Any]:
    run, values = disperse(scenario.model_copy(update={"seed": seed}))
    return {
        "seed": seed,
        "passed": False,
        "error": str(error)[:500],
        "measured": [None] * len(scenario.requirement),
        "verdicts": ["fail"] * len(scenario.requirement),
        "values": values if run.bench else values | {"beta_deg": beta_angle_deg(run)},
    }
