"""Read orbit elements as catalogues publish them: TLE, or OMM as JSON, XML or CSV."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

from sgp4.io import compute_checksum

from adcs_sim.errors import InputError
from adcs_sim.scenario.elements import Elements
from adcs_sim.textfile import read_text

MAX_BYTES = 64_000_000  # the whole public catalogue, as XML, is about half of this

_OMM_NUMBERS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
_ALPHA5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"
# Fields are found by their shape, not their column: a TLE copied from a web page has lost its padding.
_TLE_LINE = re.compile(r"[12] +(?P<number>[A-Z]?\d{1,5})[A-Z]? .{30}")
_TLE_FIRST = re.compile(
    r".* (?P<year>\d\d)(?P<day>[ \d]{3}\.\d+) +[-+]?\d?\.\d+ +[-+]?\d+[-+ ]\d"
    r" +(?P<sign>[-+]?)(?P<bstar>\d{5})(?P<exponent>[-+ ]\d)(?: +\d?(?: +\d+)?)?"
)
_TLE_SECOND = re.compile(
    r"2 +\S+ +(\d+\.\d+) +(\d+\.\d+) +(\d{1,7}) +(\d+\.\d+) +(\d+\.\d+) +(\d+\.\d{8}) *\d{0,6}",
)


class _Entry(NamedTuple):
    name: str
    number: str
    elements: Callable[[], Elements]  # called only for the chosen satellite, so a flaw in another does no harm


def read(path: str, satellite: str | int | None = None) -> Elements:
    try:
        return parse(read_text(path, MAX_BYTES), satellite)
    except InputError as error:
        raise ValueError(str(error)) from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def parse(text: str, satellite: str | int | None = None) -> Elements:
    """The elements of `satellite` (a name or catalogue number), or of the only one there is. The newest set wins."""
    entries = list(_entries(text.replace("\xa0", " ").replace("\u2212", "-").lstrip("\ufeff")))
    if not entries:
        raise ValueError("no orbit found; expected the two lines of a TLE, or an OMM as JSON, XML or CSV")
    chosen = entries
    if satellite is not None:
        wanted = " ".join(str(satellite).upper().split())
        chosen = [entry for entry in entries if entry.name.upper() == wanted or entry.number == _number(wanted)]
    if len({entry.number or entry.name for entry in chosen}) != 1:
        names = list(dict.fromkeys(f"{entry.name} ({entry.number})".strip() for entry in chosen or entries))
        listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
        problem = "holds several satellites" if chosen else f"has no satellite {satellite!r}"
        raise ValueError(f"{problem}; expected orbit.satellite to give the name or number of one of {listed}")
    return max((entry.elements() for entry in chosen), key=lambda elements: elements.epoch)


def parse_time(text: str) -> datetime:
    """An ISO 8601 time, by month and day or by day of the year; UTC unless it says otherwise."""
    text = text.strip().upper().removesuffix("UTC").strip()
    try:
        if match := re.fullmatch(r"(\d{4}-\d{3})(T.*)", text):
            text = datetime.strptime(match[1], "%Y-%j").date().isoformat() + match[2]
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"expected a date and time such as 2026-03-20T00:00:00Z, not {text[:40]!r}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _entries(text: str) -> Iterator[_Entry]:
    stripped = text.strip()
    if re.match(r"\{|\[\s*[{\]]", stripped):
        records = _json_records(stripped)
    elif stripped.startswith("<"):
        records = _xml_records(stripped)
    elif header := re.search(r"^.*MEAN[_ ]MOTION.*$", text, re.IGNORECASE | re.MULTILINE):
        records = _csv_records(header[0], text[header.start() :])
    else:
        yield from _tle_entries(text)
        return
    for record in records:
        fields = {_key(key): str(value).strip() for key, value in record.items() if value is not None}
        name = " ".join(fields.get("OBJECT_NAME", "").split())
        yield _Entry(name, _number(fields.get("NORAD_CAT_ID", "")), partial(_omm_elements, fields))


def _key(name: object) -> str:
    return "_".join(str(name).upper().split())


def _number(text: str) -> str:
    """A catalogue number without its padding, and with an Alpha-5 letter turned into digits."""
    if re.fullmatch(rf"[{_ALPHA5}]\d{{4}}", text):
        return f"{_ALPHA5.index(text[0]) + 10}{text[1:]}"
    return text.removesuffix(".0").lstrip("0") or text[-1:]


def _json_records(text: str) -> list[dict[str, Any]]:
    try:
        records = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"expected valid JSON: {error}") from None
    return [record for record in (records if isinstance(records, list) else [records]) if isinstance(record, dict)]


def _xml_records(text: str) -> list[dict[str, Any]]:
    if "<!ENTITY" in text:
        raise ValueError("expected XML without entity declarations")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"expected valid XML: {error}") from None
    return [
        {element.tag.rpartition("}")[2]: element.text for element in segment.iter()}
        for segment in root.iterfind(".//{*}segment")
    ]


def _csv_records(header: str, text: str) -> list[dict[str, Any]]:
    separator = max(",;\t|", key=header.count)
    try:
        rows = list(csv.DictReader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"expected valid CSV: {error}") from None
    if any(None in row and any(row[None]) for row in rows):
        raise ValueError("a row has more cells than the header; expected quotes around any cell with a separator")
    # A row with one cell or none is a blank or a footnote. Among dated rows, one without a date holds units or totals.
    rows = [row for row in rows if sum(bool(cell) for cell in row.values()) > 1]
    dated = [row for row in rows if any(_key(k) == "EPOCH" and re.search(r"\d", v or "") for k, v in row.items())]
    return dated or rows


def _omm_elements(fields: dict[str, str]) -> Elements:
    for key, expected in (("MEAN_ELEMENT_THEORY", "SGP4"), ("REF_FRAME", "TEME"), ("TIME_SYSTEM", "UTC")):
        if expected not in (fields.get(key) or expected).upper().split("/"):
            raise ValueError(f"{key}: expected {expected}, not {fields[key][:40]!r}")
    numbers = []
    for key in _OMM_NUMBERS:
        try:
            numbers.append(float(fields.get(key, "").replace(",", ".")))
        except ValueError:
            numbers.append(math.nan)
        if not abs(numbers[-1]) < 1000:
            raise ValueError(f"{key}: expected a number below 1000, not {fields.get(key, '')[:40]!r}")
    try:
        epoch = parse_time(fields.get("EPOCH", ""))
    except ValueError as error:
        raise ValueError(f"EPOCH: {error}") from None
    return Elements.rounded(epoch, *numbers)


def _tle_entries(text: str) -> Iterator[_Entry]:
    lines = [(number, line.replace("\t", " ").strip()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    for index, (_, line) in enumerate(lines):
        if line[0] == "1" and (match := _TLE_LINE.match(line)):
            name = lines[index - 1][1] if index and not _TLE_LINE.match(lines[index - 1][1]) else ""
            name = " ".join(name.removeprefix("0 ").split())
            yield _Entry(name, _number(match["number"]), partial(_tle_elements, lines[index : index + 2]))


def _tle_elements(lines: list[tuple[int, str]]) -> Elements:
    matches = []
    for (number, line), pattern, which in zip(lines, (_TLE_FIRST, _TLE_SECOND), "12", strict=False):
        if not (match := pattern.fullmatch(line[:69].rstrip())) or not line.isascii():
            raise ValueError(f"line {number}: expected line {which} of a TLE, not {line[:80]!r}")
        if line[68:69].isdigit() and int(line[68]) != compute_checksum(line):
            raise ValueError(f"line {number}: wrong checksum; expected {compute_checksum(line)}, not {line[68]}")
        matches.append(match)
    if len({_number(match["number"]) for _, line in lines if (match := _TLE_LINE.match(line))}) > 1 or len(lines) < 2:
        raise ValueError(f"line {lines[0][0]}: expected line 2 of the same satellite to follow")
    first, second = matches
    year, day = int(first["year"]), float(first["day"].replace(" ", "0"))
    if not 1 <= day < 367:
        raise ValueError(f"line {lines[0][0]}: expected a day of the year from 1 to 366, not {day:g}")
    inclination, raan, eccentricity_e7, arg_perigee, mean_anomaly, mean_motion = map(float, second.groups())
    return Elements.rounded(
        datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC) + timedelta(days=day - 1),
        mean_motion,
        eccentricity_e7 / 1e7,
        inclination,
        raan,
        arg_perigee,
        mean_anomaly,
        float(f"{first['sign']}0.{first['bstar']}e{first['exponent'].strip()}"),
    )
