"""The TOML file that calibrations add up in: a [flight] table of firmware parameters."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from tomlkit.exceptions import TOMLKitError

from adcs.params import check
from adcs_sim.errors import InputError
from adcs_sim.textfile import read_text

_FORMAT_VERSION = 1
_MAX_BYTES = 1_000_000


def stored(path: Path, name: str) -> Any:
    """A parameter's value in the file, or None."""
    value = _load(path).unwrap().get("flight", {}).get(name)
    try:
        return None if value is None else check(name, np.ravel(value).tolist())
    except ValueError as error:
        raise InputError(f"{path}: flight.{name}: {error}") from None


def read(path: Path) -> dict[str, Any]:
    """Every parameter in the file, checked."""
    flight = _load(path).unwrap().get("flight")
    if not flight:
        raise InputError(f"{path}: expected a TOML file with a [flight] table of parameters")
    checked = {}
    for name, value in flight.items():
        try:
            checked[name] = check(name, np.ravel(value).tolist() if isinstance(value, list) else value)
        except ValueError as error:
            raise InputError(f"{path}: flight.{name}: {error}") from None
    return checked


def update(path: Path, parameters: dict[str, np.ndarray]) -> None:
    """Keeps the file's other keys and its comments. On any failure the file stays as it was."""
    document = _load(path)
    flight = document.setdefault("flight", tomlkit.table())
    for name, values in parameters.items():
        rounded = [float(f"{value:.7g}") for value in np.ravel(values)]
        try:
            check(name, rounded)
        except ValueError as error:
            raise InputError(f"the board would refuse the result, so {path} is unchanged: {error}") from None
        flight[name] = rounded
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f"{target.name}.{os.getpid()}.tmp")
    try:
        draft.write_text(tomlkit.dumps(document), encoding="utf-8")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _load(path: Path) -> tomlkit.TOMLDocument:
    if not path.exists():
        return tomlkit.parse(f"format_version = {_FORMAT_VERSION}\n")
    if not path.is_file():
        raise InputError(f"{path}: expected a parameter file, such as calibration.toml")
    try:
        document = tomlkit.parse(read_text(path, _MAX_BYTES))
    except TOMLKitError as error:
        raise InputError(f"{path}: expected a TOML parameter file: {error}") from None
    if document.get("format_version", _FORMAT_VERSION) != _FORMAT_VERSION:
        raise InputError(f"{path}: format_version: expected {_FORMAT_VERSION}")
    if not isinstance(document.get("flight", {}), dict):
        raise InputError(f"{path}: flight: expected a table")
    return document
