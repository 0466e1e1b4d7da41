"""The record that lets a campaign resume: one line of JSON that says what is flown, then one for each finished run."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import adcs_sim
from adcs_sim.errors import InputError
from adcs_sim.paths import BOARDS, FIRMWARE_PACKAGE
from adcs_sim.scenario import Scenario

FORMAT_VERSION = 1
_RUN_KEYS = {"seed", "passed", "error", "measured", "verdicts", "values"}


@cache
def code_digest() -> str:
    """Tells one firmware and simulator from another, however they were installed."""
    digest = hashlib.sha256()
    for root in (FIRMWARE_PACKAGE, Path(adcs_sim.__file__).parent, BOARDS):
        for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
            if not name.startswith("data/"):  # A wheel keeps the boards there.
                digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _scenario_digest(scenario: Scenario) -> str:
    """Of what decides a seed's result, so that renaming or moving the file does not count as a change."""
    content = scenario.model_dump(mode="json", exclude={"name", "description", "seed", "orbit", "campaign"})
    text = json.dumps(
        [content, scenario.orbit.elements, scenario.orbit.error_km, scenario.start.isoformat()], sort_keys=True
    )
    return hashlib.sha256(text.encode()).hexdigest()


class Journal:
    def __init__(self, out: Path, scenario: Scenario, modules: dict[str, str | None]) -> None:
        """`modules` holds the text of the user's own."""
        self._path = out / "journal.jsonl"
        self.runs: dict[int, dict[str, Any]] = {}  # by seed
        code = hashlib.sha256(json.dumps([code_digest(), modules], sort_keys=True).encode()).hexdigest()
        header = {"format_version": FORMAT_VERSION, "scenario": _scenario_digest(scenario), "code": code}
        lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        if not lines:
            if (out / "summary.json").exists() or (out / "runs.csv").exists():
                raise InputError(f"{out}: holds other results; expected a new folder, so choose another --out")
            out.mkdir(parents=True, exist_ok=True)
            self._path.write_text(json.dumps(header))
            return
        found = _parse(lines[0])
        for key, what in (
            ("format_version", "in a format that this release cannot resume"),
            ("scenario", "of a different scenario"),
            ("code", "flown with different firmware or simulator code"),
        ):
            if found.get(key) != header[key]:
                raise InputError(f"{out}: holds a campaign {what}; choose another --out, or remove that folder")
        # A line that a power cut left unfinished is simply flown again.
        self.runs = {run["seed"]: run for run in map(_parse, lines[1:]) if run.keys() >= _RUN_KEYS}

    def add(self, run: dict[str, Any]) -> None:
        with open(self._path, "a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(run))
        self.runs[run["seed"]] = run


def _parse(line: bytes) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}
