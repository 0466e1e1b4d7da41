"""What makes a parameter's value sound. The host runs the same checks before it sends or deploys one."""

from adcs.heap import import_uncached

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PARAMETERS = import_uncached("adcs.params.table").PARAMETERS


def _declaration(name: str) -> tuple:
    for row in _PARAMETERS:
        if row[0] == name:
            return row
    raise ValueError("no parameter is named %s" % (name,))


def check(name: str, value: "Any") -> "Any":
    row = _declaration(name)
    default = row[2]
    if len(row) == 4:
        if value not in row[3]:
            raise ValueError("%s must be one of %s" % (name, ", ".join(str(each).lower() for each in row[3])))
        return row[3][row[3].index(value)]
    if not isinstance(default, tuple):
        return number(name, value, type(default), row[3], row[4])

    items: list = []
    for item in value if isinstance(value, (list, tuple)) else ():
        items.extend(item if isinstance(item, (list, tuple)) else (item,))
    if name == "inertia_kg_m2" and len(items) == 3:
        items = [items[0], 0, 0, 0, items[1], 0, 0, 0, items[2]]
    if len(items) != len(default):
        raise ValueError("%s must be a list of %d numbers" % (name, len(default)))
    value = tuple(number(name, item, type(default[0]), row[3], row[4]) for item in items)

    expected = None
    if name.endswith("_axis") or name.endswith("_mounting") or name == "bench_sun":
        length = sum(item * item for item in value) ** 0.5
        if length < 1e-3:
            expected = "not be zero"
        elif abs(length - 1) > 1e-6:  # Leaving a unit value alone keeps it from creeping with each save and load.
            value = tuple(item / length for item in value)
    elif name == "inertia_kg_m2":
        expected = _inertia_flaw(value)
    elif name == "coil_dipole_A_m2" and min(abs(item) for item in value) < 1e-4:
        expected = "not be zero for any coil; disable the coil instead"
    elif name == "coil_bridge_states" and len(set(value)) < 3:
        expected = "be three different states"
    elif name == "mag_matrix" and abs(_determinant(value)) < 1e-3:
        expected = "be invertible"
    if expected:
        raise ValueError("%s must %s" % (name, expected))
    return value


def number(name: str, value: "Any", kind: type, low: float, high: float) -> "Any":
    """`value` as an int or a float. NaN fails every comparison, so the range refuses it too."""
    is_number = isinstance(value, (int, float)) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and (kind is not int or value == int(value))):
        raise ValueError("%s must be a %snumber from %s to %s" % (name, "whole " if kind is int else "", low, high))
    return kind(value)


def _inertia_flaw(inertia: tuple) -> "str | None":
    trace = inertia[0] + inertia[4] + inertia[8]
    if trace < 1e-6:
        return "be positive definite"
    j = [item / trace for item in inertia]  # Unit trace: the tolerances suit any spacecraft, and nothing underflows.
    if max(abs(j[1] - j[3]), abs(j[2] - j[6]), abs(j[5] - j[7])) > 1e-4:
        return "be symmetric"
    if not _positive_definite(j):
        return "be positive definite"
    # No principal moment may exceed half the trace. The margin lets a flat plate with rounded figures through.
    if not _positive_definite([(0.0 if i % 4 else 0.501) - j[i] for i in range(9)]):
        return "obey the triangle inequality: no principal moment above the sum of the other two"
    return None


def _positive_definite(m: "Any") -> bool:
    return m[0] > 0 and m[0] * m[4] > m[1] * m[3] and _determinant(m) > 1e-7


def _determinant(m: "Any") -> float:
    a, b, c, d, e, f, g, h, i = m
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
