"""A flight on the emulated RP2040 with the probes on board, as a list of what each cycle cost."""

import csv
import io
import json
import re
import tempfile
from collections import defaultdict
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from adcs_sim.errors import InputError
from adcs_sim.runtimes import sources
from adcs_sim.scenario import Scenario
from adcs_sim.simulation import fly

_PROBES = {"probe": Path(__file__).with_name("board_probe.py"), "bdot_probe": Path(__file__).with_name("board_bdot.py")}
# These lines go at the end of board.py, the one file that a frozen image still takes from flash.
TIME_BDOT = '\n__import__("bdot_probe").run()\ndel __import__("sys").modules["bdot_probe"]\n'
TIME_CYCLES = "\nimport probe\n"
WEIGH_CYCLES = TIME_CYCLES + "probe.weigh()\n"
_BLOCK_BYTES = 16


@dataclass
class Cycle:
    t_s: float
    mode: str
    stage_us: list[int]
    stage_bytes: list[int]  # of garbage, in a flight that weighs it
    planned_ms: list[int]
    saw_stars: int
    collection_us: int  # while the coils settled before it
    free_bytes: int  # after a collection, as last counted
    driven_ms: list[float]

    @property
    def ms(self) -> float:
        return sum(self.stage_us) / 1000


@dataclass
class ProbedFlight:
    cycles: list[Cycle]  # but for the first, whose time includes the boot
    printed: dict[str, list[Any]]  # the probes' lines, by their first word
    largest_blocks_bytes: list[int]  # free after a collection, while pointing


def fly_probed(image: Path, scenario: Scenario, probes: str) -> ProbedFlight:
    console = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as out,
        redirect_stdout(console),
        tqdm(desc="emulating", total=scenario.duration_s, unit="s", disable=None, leave=False) as bar,
    ):
        board = Path(out, "board.py")
        board.write_text(sources.text(sources.board_file(scenario.board)) + probes)
        options: dict[str, Any] = {"runtime": "rp2040", "image": image, "modules": {"board": board, **_PROBES}}
        summary = fly(scenario, Path(out), progress=lambda t_s: bar.update(int(t_s) - bar.n), **options)
        rows = list(csv.DictReader(Path(out, "trace.csv").read_text().splitlines()))
    if not summary["completed"]:
        raise KeyboardInterrupt
    for event in summary["events"]:
        if event["name"] == "exception":
            raise InputError(f"{image}: at {event['t_s']:.0f} s the firmware raised {event['detail']}")
    printed = defaultdict(list)
    for word, data in re.findall(r"(?m)^(\w+) (\[.*\])$", console.getvalue()):
        printed[word].append(json.loads(data))
    cycles = []
    for row, probed in zip(rows, printed["cycle"], strict=False):  # the end may cut off the last line
        driven_ms = [1000 * float(row[f"coil_{axis}_s"]) for axis in "xyz"]
        cycles.append(Cycle(float(row["t_s"]), row["mode"], *probed, driven_ms=driven_ms))  # type: ignore[misc]
    blocks = [_BLOCK_BYTES * int(count) for count in re.findall(r"max free sz: (\d+)", console.getvalue())]
    return ProbedFlight(cycles[1:], printed, blocks)
