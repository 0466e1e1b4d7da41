"""Find a scenario, read it and its bases, merge them and check the result."""

import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adcs_sim import paths
from adcs_sim.errors import InputError
from adcs_sim.scenario.messages import explain
from adcs_sim.scenario.schema import Scenario, suggestion
from adcs_sim.scenario.surroundings import ELEMENT_KEYS
from adcs_sim.textfile import read_text

MAX_BYTES = 4_000_000
MAX_BASES = 32
_BUNDLED = Path(__file__).parents[1] / "scenarios"

Layer = tuple[str, dict[str, Any]]  # where it came from, and its keys


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def load(name_or_path: str | Path, overrides: dict[str, Any] | None = None) -> Scenario:
    """A bundled scenario or a TOML file. `overrides` is merged in as if it were a file with that base."""
    layers = _layers(str(name_or_path))
    # A base's name and description are not those of a scenario built on it.
    own = layers[-1][1]
    own.setdefault("name", Path(name_or_path).stem)
    own.setdefault("description", "")
    if overrides:
        layers.append((f"{name_or_path} (as overridden)", overrides))
    merged: dict[str, Any] = {}
    for _, layer in layers:
        merged = _merge(_without_replaced_orbit(merged, layer), layer)
        if "requirement" in layer and "requirements_duration_s" not in layer:
            duration_s = merged.get("duration_s", Scenario.model_fields["duration_s"].default)
            merged["requirements_duration_s"] = duration_s
    try:
        return Scenario.model_validate(merged)
    except ValidationError as error:
        raise InputError(explain(error, layers)) from None


def _layers(name: str) -> list[Layer]:
    """The scenario and its bases, the furthest base first."""
    layers: list[Layer] = []
    seen: list[Path] = []
    path = _find(name, Path(), "")
    while True:
        label = path.stem if path.parent == _BUNDLED else str(path)
        if path.resolve() in seen:
            chain = " -> ".join([source for source, _ in reversed(layers)] + [label])
            raise InputError(f"{layers[0][0]}: base: the files form a loop ({chain}); expected the chain to end")
        if len(seen) > MAX_BASES:
            raise InputError(f"{name}: base: expected a chain of at most {MAX_BASES} files")
        seen.append(path.resolve())
        data = _read(path)
        base = data.pop("base", None)
        layers.insert(0, (label, data))
        if base is None:
            return layers
        if not isinstance(base, str):
            raise InputError(f"{label}: base: expected the name of a bundled scenario or of a file, in quotes")
        path = _find(base, path.parent, f"{label}: base: ")


def _find(name: str, folder: Path, context: str) -> Path:
    known = bundled()
    if name in known:
        return known[name]
    for path in (_beside(folder, name), _beside(folder, name + ".toml")):
        try:
            if path.exists() and not path.is_dir():
                return path
        except OSError:
            break
    close = suggestion(name, known)
    hint = f"did you mean {close}?" if close else f"expected a TOML file or one of {', '.join(known)}"
    raise InputError(f"{context}{name}: no such file or bundled scenario; {hint}")


def _beside(folder: Path, name: str) -> Path:
    """Where a file named in a scenario is, also when the name was written on Windows."""
    return folder / name.replace("\\", "/")


def _read(path: Path) -> dict[str, Any]:
    try:
        data = tomllib.loads(read_text(path, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: expected valid TOML: {error}") from None
    if not data:
        raise InputError(f"{path}: is empty; expected a scenario, such as `adcs scenarios autonomous` prints")
    orbit = data.get("orbit")
    if isinstance(orbit, dict) and isinstance(orbit.get("file"), str):
        orbit["file"] = str(_beside(path.parent, orbit["file"]))
    if isinstance(board := data.get("board"), str) and not os.path.isdir(paths.BOARDS / board):
        data["board"] = str(_beside(path.parent, board))
    return data


def _merge(base: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    return base | {
        key: _merge(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in layer.items()
    }


def _without_replaced_orbit(base: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    def has(data: dict[str, Any], keys: tuple[str, ...]) -> bool:
        return isinstance(data.get("orbit"), dict) and any(key in data["orbit"] for key in keys)

    catalogued = ("tle", "file")
    new_source = "bench" in layer or has(layer, catalogued) or (has(layer, ELEMENT_KEYS) and has(base, catalogued))
    replaced = {"orbit": new_source, "bench": "orbit" in layer}
    kept = {key: value for key, value in base.items() if not replaced.get(key)}
    if has(base, ("error_km",)) and has(layer, catalogued + ELEMENT_KEYS):  # It is the uplink's, whatever the orbit.
        kept.setdefault("orbit", {"error_km": base["orbit"]["error_km"]})
    return kept
