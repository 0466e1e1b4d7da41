"""The kinds of value that scenario tables are made of."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, Strict

MAX_DURATION_S = 400 * 86400


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


def _normalised(values: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*values)
    if not 1e-9 < length < math.inf:
        raise ValueError("expected a length other than zero")
    return tuple(value / length for value in values)


def _as_tensor(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError("expected three numbers, or three rows of three")
    if any(isinstance(row, list | tuple) for row in value):
        return value
    return [[value[row] if row == column else 0.0 for column in range(3)] for row in range(3)]


def _physical(tensor: Any) -> Any:
    matrix = np.array(tensor)
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise ValueError("expected a symmetric tensor")
    low, middle, high = np.linalg.eigvalsh(matrix)
    moments = f"{low:.4g}, {middle:.4g} and {high:.4g}"
    if low < 1e-5 or high > 100:
        raise ValueError(f"expected principal moments from 1e-5 to 100 kg m2, not {moments}")
    if high > (low + middle) * (1 + 1e-6):
        raise ValueError(
            f"principal moments {moments} break the triangle inequality; expected none above the sum of the other two"
        )
    return tensor


def within(low: float, high: float) -> Any:
    return Field(ge=low, le=high)


# Strict, so that `true` or "12" is never quietly taken for a number.
Number = Annotated[float, Strict()]
Seconds = Annotated[Number, within(0, 1e9)]
Angle = Annotated[Number, within(-720, 720)]
Vector = tuple[Number, Number, Number]
Direction = Annotated[Vector, AfterValidator(_normalised)]
Quaternion = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_normalised)]
Inertia = Annotated[tuple[Vector, Vector, Vector], BeforeValidator(_as_tensor), AfterValidator(_physical)]

Component = Annotated[Number, within(-1000, 1000)]
BoundedVector = tuple[Component, Component, Component]
