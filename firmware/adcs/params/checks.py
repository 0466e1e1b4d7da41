"""What makes a parameter's value valid. The host runs the same checks before it sends or deploys one."""

from adcs import Any
from adcs.heap import import_uncached
from adcs.maths import cross, dot

_PARAMETERS = import_uncached("adcs.params.table").PARAMETERS
# Pairs of parameters that can contradict each other: their names, what must hold, and the complaint.
_PAIRS = (
    (("field_min_uT", "field_max_uT"), lambda low, high: low < high, "%s (%g) must be below %s (%g)"),
    (
        ("coil_voltage_percent", "coils_part"),
        lambda percent, part: percent == 100 or part != "bridge",
        "%s (%d) must be 100 where %s is %s",
    ),
)


def _declaration(name: str) -> tuple:
    for row in _PARAMETERS:
        if row[0] == name:
            return row
    raise ValueError("no parameter is named %s" % (name,))


def check(name: str, value: object) -> Any:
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
    ending = name.split("_")[-1]
    if ending in ("axis", "mounting") or name == "bench_sun" or (ending == "normal" and any(value)):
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
    elif name == "mag_matrix" and abs(dot(value[:3], cross(value[3:6], value[6:]))) < 1e-3:
        expected = "be invertible"
    if expected:
        raise ValueError("%s must %s" % (name, expected))
    return value


def check_together(values: dict) -> None:
    """Raises ValueError if two of the values contradict each other. Those not given are at their defaults."""
    for pair in _PAIRS:
        _check_pair(values, *pair)


def _check_pair(values: dict, names: tuple, holds: Any, complaint: str) -> None:
    first, second = (values.get(name, _declaration(name)[2]) for name in names)
    if not holds(first, second):
        raise ValueError(complaint % (names[0], first, names[1], second))


def with_defaults(stored: dict) -> tuple[dict, list[str]]:
    """Every parameter's value, and the names in `stored` that were refused and left at their defaults."""
    values, refused = {row[0]: row[2] for row in _PARAMETERS}, []
    for name, value in stored.items():
        try:
            value = check(name, value)
            if value != values[name]:  # In a frozen image a default takes no heap, and an equal copy would.
                values[name] = value
        except ValueError:
            refused.append(name)
    for pair in _PAIRS:
        try:
            _check_pair(values, *pair)
        except ValueError:
            for name in pair[0]:
                values[name] = _declaration(name)[2]
            refused += [name for name in pair[0] if name in stored and name not in refused]
    return values, refused


def number(name: str, value: Any, kind: type, low: float, high: float) -> Any:
    """`value` as an int or a float. NaN fails every comparison, so the range refuses it too."""
    in_range = isinstance(value, (int, float)) and not isinstance(value, bool) and low <= value <= high
    if not in_range or (kind is int and kind(value) != value):
        raise ValueError("%s must be a %snumber from %s to %s" % (name, "whole " if kind is int else "", low, high))
    return kind(value)


def _inertia_flaw(inertia: tuple) -> str | None:
    trace = inertia[0] + inertia[4] + inertia[8]
    if trace < 1e-6:
        return "be positive definite"
    j = tuple(item / trace for item in inertia)  # With a unit trace, the tolerances suit any spacecraft.
    if max(abs(j[1] - j[3]), abs(j[2] - j[6]), abs(j[5] - j[7])) > 1e-4:
        return "be symmetric"
    if not _positive_definite(j):
        return "be positive definite"
    # No principal moment may exceed half the trace. The margin lets a flat plate with rounded figures through.
    if not _positive_definite(tuple((0.0 if i % 4 else 0.501) - j[i] for i in range(9))):
        return "obey the triangle inequality: no principal moment above the sum of the other two"
    return None


def _positive_definite(m: tuple) -> bool:
    return m[0] > 0 and m[0] * m[4] > m[1] * m[3] and dot(m[:3], cross(m[3:6], m[6:])) > 1e-7
