"""How a log spells its cells: separators, decimal marks, digit groups and what terminals add."""

import csv
import re
from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from adcs_tools.calibration.quantities import unit_size

# In order of preference. None is any white space.
SEPARATORS = ("\t", ";", "|", ",", None)

_NUMBER = re.compile(r"[+-]?(\d+|\d{1,3}([ '’.,]\d{3})+)?([.,]\d*)?(?<=[\d.])([eE][+-]?\d+)?")
_SUFFIX = re.compile(r"(?<=\d) ?([^\d\s.,;|+:-][^\s.,;|]{0,9})\s*$")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’,]\d{3})+(\.\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_COLOUR = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")
_STAMP = re.compile(r"^(?:\[[\d./ T-]{1,14}:[\d:.]{5,15}\]|[\d:.]{8,15} ->) *", re.MULTILINE)
_LABELLED = re.compile(r"(?<!\w)([^\W\d]\w*) *[:=] *([+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)")
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""}


def plain_lines(text: str) -> list[str]:
    """The lines without typographic signs, a terminal's colours and time stamps, or labels as in `x=1.5 y=2`."""
    for character, plain in _LOOKALIKES.items():
        text = text.replace(character, plain)
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if _STAMP.search(text[-2000:]):
        text = _STAMP.sub("", text)
    lines = text.split("\n")
    middle = [_LABELLED.findall(line[:1000]) for line in lines[len(lines) // 2 :][:21]]
    if sum(len(pairs) > 1 for pairs in middle) <= len(middle) / 3 or len(lines) < 8:
        return lines
    labels = [label for label, _ in max(middle, key=len)]
    lines = ["\t".join(value for _, value in _LABELLED.findall(line)) for line in lines]
    # The header takes the place of the first line, which a terminal has often cut, so that line numbers hold.
    return ["\t".join(labels), *lines[1:]]


def split(line: str, separator: str | None) -> list[str]:
    """A row's cells. Python prints a row in brackets; spreadsheets quote cells."""
    if line.startswith(("(", "[")) and line.rstrip().endswith((")", "]")):
        line = line.rstrip()[1:-1]
    if '"' not in line:
        return line.split(separator)
    try:
        return next(
            csv.reader([line if separator else line.strip()], delimiter=separator or " ", skipinitialspace=True)
        )
    except csv.Error:
        return []


def is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(_bare(cell)) is not None and _bare(cell) != "."


def own_unit(cell: str) -> str:
    """The uT of `12.5 uT`, or nothing."""
    suffix = _SUFFIX.search(cell)
    return suffix[1] if suffix and unit_size(suffix[1]) is not None else ""


def _bare(cell: str) -> str:
    return cell.strip().removesuffix(own_unit(cell)).strip(" '")


def find_separator(lines: list[str]) -> str | None:
    """The separator that leaves the most digits inside numbers."""

    def digits(separator: str | None) -> int:
        rows = ([cell for cell in split(line, separator) if is_number(cell)] for line in lines)
        return sum(sum(map(str.isdigit, "".join(row))) for row in rows if len(row) > 1)

    return max(SEPARATORS, key=digits)


def decimal_mark(cells: list[str]) -> str | None:
    """The mark that these numbers prove, if any: 1,234 proves none."""
    votes = []
    for cell in cells:
        marks = [character for character in cell if character in ".,"]
        if marks and is_number(cell) and not _EITHER_WAY.fullmatch(_bare(cell)):
            repeated = marks.count(marks[-1]) > 1
            votes.append("." if (marks[-1] == ".") != repeated else ",")
    return max(".,", key=votes.count) if votes else None


def number_reader(mark: str, unit: str) -> Callable[[str], float]:
    read = _read_with_point if mark == "." else _read_with_comma
    return (lambda cell: read(cell.strip().removesuffix(unit))) if unit else read


def _read_with_point(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip().lstrip("'")
        return float(re.sub("[ '’,]", "", cell) if _GROUPED.fullmatch(cell) else cell)


def _read_with_comma(cell: str) -> float:
    if "." in cell:
        return _read_with_point(cell.translate({ord("."): ",", ord(","): "."}))
    return _read_with_point(cell.replace(",", "."))


def read_flawless(lines: list[str], separator: str | None, width: int, indices: list[int], mark: str) -> np.ndarray:
    """Some columns of lines that need no repair, five times as fast as cell by cell. ValueError if any line does."""
    text = "\n".join(lines)
    rows = len(lines) - lines.count("")
    count = text.count(separator) + rows if separator else len(text.split())
    if not rows or count != rows * width or "#" in text or '"' in text or (mark == "," and "." in text):
        raise ValueError("flawed")
    if mark == "," and separator != ",":
        lines = text.replace(",", ".").split("\n")
    return np.loadtxt(lines, delimiter=separator, usecols=indices, comments=None, ndmin=2)


def read_clock(cell: str) -> float:
    """Seconds from a time of day or an ISO 8601 date and time."""
    if clock := _CLOCK.fullmatch(cell.strip()):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + _read_with_comma(clock[3].replace(".", ","))
    moment = datetime.fromisoformat(cell.strip())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
