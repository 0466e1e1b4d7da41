"""Fly a scenario: join the plant, the parts, the on-board computer and the firmware, and record what happens."""

import json
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from adcs.params import storage
from adcs_sim import runtimes
from adcs_sim.ground.obc import OnBoardComputer
from adcs_sim.parts.fault import Fault
from adcs_sim.results.recorder import Recorder
from adcs_sim.runtimes.sources import Modules
from adcs_sim.scenario import Scenario
from adcs_sim.truth.plant import Plant
from adcs_sim.wires import Finished
from adcs_sim.wiring.harness import Harness

FORMAT_VERSION = 1


def wire_up(
    scenario: Scenario, on_packet: Callable[[float, str, dict[str, Any]], None], modules: Modules | None = None
) -> tuple[Plant, Harness]:
    """Everything on the far side of the board's pins."""
    plant_rng, parts_rng = np.random.default_rng(scenario.seed).spawn(2)
    plant = Plant(scenario, plant_rng)
    true = scenario.orbit.elements
    elements = (
        None if scenario.bench else true.ahead(math.degrees(scenario.orbit.error_km / true.semi_major_km))._asdict()
    )
    commands = [(command.at_s, command.name, command.args) for command in scenario.command]
    obc = OnBoardComputer(scenario.start, elements, commands, on_packet, **scenario.obc.model_dump())
    return plant, Harness(scenario, plant, obc, parts_rng, modules)


def fly(
    scenario: Scenario,
    out: Path | None = None,
    *,
    runtime: str = "cpython",
    image: str | Path | None = None,
    port: str | None = None,
    modules: Modules | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Return the summary. With `out`, also stream trace.csv and write summary.json there.

    `progress` is called once a cycle with the simulated time. With `out`, whatever ends the run early, the files hold
    what was flown: Ctrl-C then returns a summary that is not `completed`, and any other cause is raised afterwards.
    """
    began_s = time.perf_counter()
    stops: list[BaseException] = []

    def on_packet(t_s: float, name: str, packet: dict[str, Any]) -> None:
        # This runs inside the firmware's write to its UART, where an error would be taken for the firmware's own.
        try:
            recorder.on_packet(t_s, name, packet)
            if progress and name == "state":
                progress(t_s)
        except (Exception, KeyboardInterrupt) as error:
            stops.append(error)
        if stops:
            raise Finished

    plant, harness = wire_up(scenario, on_packet, modules)
    flash = storage.files("params", scenario.parameters())
    measured: dict[str, Any] = {}
    options: dict[str, Any] = {"image": image, "port": port, "modules": modules, "measured": measured}

    if out:
        out.mkdir(parents=True, exist_ok=True)
    with open(out / "trace.csv", "w", newline="") if out else nullcontext() as file, _deferred_ctrl_c(stops):
        recorder = Recorder(scenario, plant, file)
        recorder.harness = harness
        try:
            runtimes.run(runtime, harness, scenario.board, flash, uptime_ms=round(scenario.uptime_s * 1000), **options)
        except (Exception, KeyboardInterrupt) as error:
            stops.append(error)
        flown_s = harness.now_s if stops else scenario.duration_s
        recorded = recorder.finish(flown_s)

    met = all(requirement["verdict"] != "fail" for requirement in recorded["requirements"])
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "description": scenario.description,
        "seed": scenario.seed,
        "runtime": runtime,
        "start": scenario.start.isoformat(),
        "simulated_s": flown_s,
        "wall_s": time.perf_counter() - began_s,
        "completed": not stops,
        "passed": met and not stops,
        **recorded,
        **measured,
        "faults": [_described(fault) for fault in scenario.fault],
        "coil_overlaps": harness.overlaps,
        "flash_writes_with_coils_on": harness.flash_writes_with_coils_on,
        "wheel_max_rpm": scenario.wheels.max_rpm,
    }
    if out:
        (out / "summary.json").write_text(json.dumps(summary, indent=1) + "\n")
    if stops and not (out and isinstance(stops[0], KeyboardInterrupt)):
        raise stops[0]
    return summary


def _described(fault: Fault) -> dict[str, Any]:
    which = fault.model_dump(include={"index", "bus", "channel"}, exclude_none=True)
    return fault.model_dump(include={"at_s", "until_s", "device", "kind"}) | which


@contextmanager
def _deferred_ctrl_c(stops: list[BaseException]) -> Iterator[None]:
    """Hold a first Ctrl-C until the next packet. Raised at once, it could cut a row, or land in the firmware."""

    def note(number: int, frame: Any) -> None:
        stops.append(KeyboardInterrupt())
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
