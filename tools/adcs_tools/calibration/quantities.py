"""What a log's columns can hold, and how headers name them and their units."""

import math
import re
import unicodedata
from dataclasses import dataclass


def _units(sizes: dict[str, float]) -> dict[str, float]:
    return {_unit_key(name): size for names, size in sizes.items() for name in names.split()}


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    # Micro and degree signs reach us in many wrong code pages; what follows tells them apart.
    text = re.sub(r"[^\x00->@-\x7f]{1,4}(?=/s)", " deg", text)
    text = re.sub(r"[^\x00->@-\x7f]{1,4}(?=[ts](?![a-z]))", " u", text)
    return re.findall(r"[a-z0-9]+", text)


def _unit_key(text: str) -> str:
    return "".join(_words(text))


# Sizes are in SI, except that fields are in microtesla. A count has no size that a log could tell.
COUNTS = math.nan
FIELD = _units(
    {"uT microtesla microteslas": 1, "nT nanotesla nanoteslas": 1e-3, "mT millitesla": 1e3, "T tesla": 1e6}
    | {"gauss G Gs Ga": 100, "mG mgauss milligauss": 0.1}
)
READING = FIELD | _units({"counts count cnt LSB": COUNTS})
TIME = _units({"s sec seconds": 1, "ms millis": 1e-3, "us micros": 1e-6, "min": 60})
LENGTH = _units({"m": 1, "cm": 1e-2, "mm": 1e-3})
VOLTAGE = _units({"V volt volts": 1, "mV": 1e-3})
RATE = _units({"deg/s deg/sec dps": math.pi / 180, "rad/s rad/sec": 1, "mrad/s": 1e-3, "rpm": math.pi / 30})
TORQUE = _units({"Nm": 1, "mNm": 1e-3, "uNm": 1e-6})
ACCELERATION = _units({"m/s2": 1, "g": 9.80665, "mg": 9.80665e-3})
_ALL = (READING, TIME, LENGTH, VOLTAGE, RATE, TORQUE, ACCELERATION)


def unit_size(name: str, units: dict[str, float] | None = None) -> float | None:
    """The size of a named unit, if it is one of `units` (by default, of any kind)."""
    key = _unit_key(name)
    return next((table[key] for table in ([units] if units else _ALL) if key in table), None)


@dataclass(frozen=True, eq=False)
class Quantity:
    """One column, or three."""

    example: str  # a header that names it
    words: str  # a header names it if it has one of these words...
    units: dict[str, float]
    unless: str = ""  # ...and none of these
    vector: bool = False
    optional: bool = False
    # Columns that name nothing known, such as x, y, z, are this quantity.
    default: bool = False
    # Axes may be missing, and read as zero. A column with no axis is Z.
    any_axes: bool = False
    # The caller decides what a column without a unit means.
    unit_optional: bool = False


@dataclass(frozen=True)
class Column:
    index: int
    axis: int
    unit_size: float | None
    header: str


def find_columns(quantity: Quantity, headers: list[str]) -> list[list[Column]]:
    """Every set of columns that could be the quantity. More than one set, or a repeated axis, is ambiguous."""
    named: dict[tuple[str, ...], list[Column]] = {}
    others: dict[tuple[str, ...], list[Column]] = {}
    for index, header in enumerate(headers):
        words, axis = _words(header), None
        if quantity.vector:
            words, axis = _take_axis(words, quantity)
            if axis is None and not quantity.any_axes:
                continue
        words, size = _take_unit(words, quantity, _words(header))
        if _has(words, quantity.unless):
            continue
        column = Column(index, (2 if quantity.vector else 0) if axis is None else axis, size, header.strip())
        if _has(words, quantity.words):
            named.setdefault(tuple(words), []).append(column)
        elif quantity.default:
            others.setdefault(tuple(words), []).append(column)
    fewest = 3 if quantity.vector and not quantity.any_axes else 1
    for groups in (named, {(): others.get((), [])}, others):
        if found := [group for group in groups.values() if len({column.axis for column in group}) >= fewest]:
            return found
    return []


def _has(words: list[str], known: str) -> bool:
    """Sees through words run together, as in MagRef. A letter or two only count at the start: q_w is no rate."""
    return any(k in word if len(k) > 2 else k == words[0] for word in words for k in known.split())


def _take_axis(words: list[str], quantity: Quantity) -> tuple[list[str], int | None]:
    patterns = ["()([xyz])()", "(.+)([xyz])()", f"()([xyz])({'|'.join(quantity.words.split())})"]
    for pattern in patterns:
        for i, word in enumerate(words):
            if word not in quantity.words.split() and (match := re.fullmatch(pattern, word)):
                rest = [part for part in (match[1], match[3]) if part]
                return words[:i] + rest + words[i + 1 :], "xyz".index(match[2])
    return words, None


def _take_unit(words: list[str], quantity: Quantity, header: list[str]) -> tuple[list[str], float | None]:
    # A lone word such as "volts" is name and unit at once. The g of "gx" is no gauss, but that of "x [G]" is.
    for start in range(len(words)):
        key = "".join(word for word in words[start:] if word != "per")
        if key in quantity.units and (start or len(key) > 1 or header[1:] == [key]):
            return words[:start] or words, quantity.units[key]
    return words, None
