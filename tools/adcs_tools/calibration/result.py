"""What every calibration hands back to the command line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from adcs_sim.errors import InputError


@dataclass
class Result:
    # Printed as a table or as JSON, so each name carries its unit.
    figures: dict[str, Any]
    notes: list[str]
    parameters: dict[str, np.ndarray] = field(default_factory=dict)
    plot: Callable[[Path], None] | None = None


@contextmanager
def about(path: Path) -> Iterator[None]:
    """The fits know numbers only; this puts the file's name on their refusals."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
