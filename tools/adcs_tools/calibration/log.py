"""The one reader of bench logs, as spreadsheets and serial terminals leave them."""

import itertools
import random
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from adcs_sim.errors import InputError
from adcs_sim.textfile import read_text
from adcs_tools.calibration import cells
from adcs_tools.calibration.quantities import TIME, Column, Quantity, find_columns, unit_size
from adcs_tools.calibration.result import about

MAX_BYTES = 500_000_000
_SAMPLED_LINES = 400
_LONGEST_PREAMBLE = 200
_MOST_UNREADABLE = 0.25
_BATCH_LINES = 1000
# A bound that NaN fails too.
_LARGEST = 1e20

Layout = dict[Quantity, list[Column]]
Readers = list[tuple[int, Callable[[str], float]]]


@dataclass
class Log:
    """Each quantity that was found, a row a sample, in SI units and microtesla."""

    values: dict[Quantity, np.ndarray] = field(default_factory=dict)
    # Size of the unit that the values were converted from. None (no unit) and NaN (counts) leave them as written.
    unit_sizes: dict[Quantity, float | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_log(path: Path, quantities: Sequence[Quantity], units: Sequence[str] = (), decimal: str | None = None) -> Log:
    """`units` serve columns whose header has none. A log with no header has the quantities in the order given."""
    lines = cells.plain_lines(read_text(path, MAX_BYTES))
    with about(path):
        return _Table(lines, decimal).read(quantities, units)


class _Table:
    def __init__(self, lines: list[str], decimal: str | None) -> None:
        self.lines, self.decimal = lines, decimal
        filled = [line for line in lines if line.strip(" \t,;") and not line.startswith("#")]
        # At random, since a fixed stride could fall in step with lines of another kind.
        picks = sorted(random.Random(0).sample(range(len(filled)), min(len(filled), _SAMPLED_LINES)))
        sample = [filled[i] for i in picks if len(filled[i]) < 10_000]
        self.separator = cells.find_separator(sample)
        rows = [self.split(line) for line in sample]
        shapes = Counter(shape for row in rows if len(shape := _numeric_cells(row)) > 1)
        if not shapes:
            raise InputError("has no rows of numbers; expected a table with a sample on each line")
        self.numeric = shapes.most_common(1)[0][0]
        self.sample = [row for row in rows if _numeric_cells(row) == self.numeric]
        # Editors and exports drop empty cells from the end of a row, or add them.
        self.widths = range(self.numeric[-1] + 1, max(map(len, self.sample)) + 1)
        self.first = next(i for i, line in enumerate(lines) if self.is_row(line))
        self.after_header = 0

    def split(self, line: str) -> list[str]:
        return cells.split(line, self.separator)

    def is_row(self, line: str) -> bool:
        return not line.startswith("#") and set(_numeric_cells(self.split(line))) >= set(self.numeric)

    def read(self, quantities: Sequence[Quantity], units: Sequence[str]) -> Log:
        log = Log()
        layout = self.layout_from_header(quantities) or self.layout_from_order(quantities, log.notes)
        layout = {q: [self.with_unit_of_cells(column, q) for column in columns] for q, columns in layout.items()}
        numbers = self.numbers([column for columns in layout.values() for column in columns], log.notes)
        _check_flags(layout, units)
        each = iter(numbers.T)
        for quantity, columns in layout.items():
            values = np.zeros((len(numbers), 3 if quantity.vector else 1))
            sizes = [_column_unit(quantity, column, columns, units) for column in columns]
            for column, size in zip(columns, sizes, strict=True):
                values[:, column.axis] = next(each) * (1.0 if size is None or np.isnan(size) else size)
            log.values[quantity] = values if quantity.vector else values[:, 0]
            log.unit_sizes[quantity] = sizes[0]
        return log

    def layout_from_header(self, quantities: Sequence[Quantity]) -> Layout | None:
        """From the nearest line above the numbers that names what is needed."""
        above = [(i, line) for i, line in enumerate(self.lines[: self.first]) if line.strip(" \t,;")]
        above = [(i, line) for i, line in above if len(_numeric_cells(self.split(line[:10_000]))) < 2]
        complaint = None
        below: list[str] = []
        for i, line in reversed(above[-_LONGEST_PREAMBLE:]):
            for separator in (self.separator, *cells.SEPARATORS):
                headers = _header_cells(line[:10_000], separator)
                if len(below) == len(headers) and not _numeric_cells(below):
                    headers = [f"{name} {unit}" for name, unit in zip(headers, below, strict=True)]
                found = {quantity: find_columns(quantity, headers) for quantity in quantities}
                missing = [quantity for quantity in quantities if not found[quantity] and not quantity.optional]
                if not missing and len(headers) >= self.widths[0]:
                    self.after_header = i + 1
                    return {q: _only(groups, q, i) for q, groups in found.items() if groups}
                if not missing and separator == self.separator:
                    complaint = f"line {i + 1} names {len(headers)} columns but the rows have {self.widths[0]}"
                    if separator == ",":
                        complaint += "; if commas are both separator and decimal mark, export with semicolons"
                elif missing and len(headers) in self.widths and all(headers[1 : self.widths[0]]) and separator:
                    complaint = complaint or f"line {i + 1}: expected a header with {missing[0].example}"
            below = _header_cells(line, self.separator)
        if complaint:
            raise InputError(complaint)
        return None

    def layout_from_order(self, quantities: Sequence[Quantity], notes: list[str]) -> Layout:
        choices = itertools.product(*([(q,), ()] if q.optional else [(q,)] for q in quantities))
        orders = [[q for chosen in choice for q in chosen] for choice in choices]
        orders = [order for order in orders if sum(3 if q.vector else 1 for q in order) == len(self.numeric)]
        if len(orders) == 1:
            layout, indices = {}, iter(self.numeric)
            for q in orders[0]:
                layout[q] = [Column(next(indices), axis, None, q.example) for axis in range(3 if q.vector else 1)]
            if all(self.rises(columns[0]) for q, columns in layout.items() if q.units is TIME):
                notes.append(f"no header: took the columns as {'; '.join(q.example for q in layout)}")
                return layout
        expected = "; ".join(q.example + " (optional)" * q.optional for q in quantities)
        raise InputError(f"line {self.first + 1}: cannot tell what its columns are; expected a header with {expected}")

    def rises(self, column: Column) -> bool:
        reader = self.reader(column)
        try:
            steps = np.diff([reader(row[column.index]) for row in self.sample])
        except ValueError:
            return False
        return bool(np.sum(steps > 0) >= 0.9 * len(steps))

    def typical(self, column: Column) -> str:
        return "".join(self.sample[0][column.index : column.index + 1])

    def with_unit_of_cells(self, column: Column, quantity: Quantity) -> Column:
        cell = self.typical(column)
        size = 1.0 if ":" in cell else unit_size(cells.own_unit(cell), quantity.units)
        return column if size is None else replace(column, unit_size=size)

    def mark(self, column: Column) -> str:
        own = [row[column.index] for row in self.sample if column.index < len(row)]
        mark = self.decimal or cells.decimal_mark(own) or cells.decimal_mark(list(itertools.chain(*self.sample)))
        doubtful = next((cell for cell in own if "," in cell and cells.is_number(cell)), None)
        if not mark and doubtful and self.separator != ";":
            raise InputError(f"in {doubtful.strip()!r} the comma could mark decimals or thousands; give --decimal")
        return mark or ("," if doubtful else ".")

    def reader(self, column: Column) -> Callable[[str], float]:
        cell = self.typical(column)
        return cells.read_clock if ":" in cell else cells.number_reader(self.mark(column), cells.own_unit(cell))

    def rows(self, span: range, readers: Readers, skipped: list[int]) -> Iterator[list[float]]:
        for i in span:
            if self.lines[i].startswith("#"):
                continue
            row = self.split(self.lines[i])
            # A terminal loses parts of lines, and runs others together.
            whole = len(row) >= self.widths[0] and not _numeric_cells(row[self.widths[-1] :])
            with suppress(ValueError, IndexError):
                values = [read(row[index]) for index, read in readers]
                if whole and sum(map(abs, values)) < _LARGEST:
                    yield values
                    continue
            if _numeric_cells(row) or (i > self.first and any(cell.strip() for cell in row)):
                skipped.append(i)

    def numbers(self, columns: list[Column], notes: list[str]) -> np.ndarray:
        readers = [(column.index, self.reader(column)) for column in columns]
        indices, mark = [column.index for column in columns], min(map(self.mark, columns))
        end = len(self.lines)
        if self.last_line_is_cut():
            end -= 1
            notes.append(f"line {end + 1} is cut short and was left out")
        skipped: list[int] = []
        batches = [np.empty((0, len(columns)))]
        for start in range(self.after_header, end, _BATCH_LINES):
            span = range(start, min(start + _BATCH_LINES, end))
            with suppress(ValueError):
                batch = cells.read_flawless(
                    self.lines[start : span.stop], self.separator, self.widths[-1], indices, mark
                )
                if np.all(np.abs(batch) < _LARGEST):
                    batches.append(batch)
                    continue
            batches.append(np.reshape(list(self.rows(span, readers, skipped)), (-1, len(columns))))
        table = np.concatenate(batches)
        if skipped:
            what = f"{len(skipped)} unreadable line(s), the first being line {skipped[0] + 1}: "
            what += repr(self.lines[skipped[0]][:60])
            damaged = sum(bool(_numeric_cells(self.split(self.lines[i]))) for i in skipped)
            if not len(table) or damaged > max(_MOST_UNREADABLE * len(table), 2):
                raise InputError(f"{what}; expected a number in each of {', '.join(c.header for c in columns)}")
            notes.append(f"left out {what}")
        if not len(table):
            raise InputError("has no complete row of numbers")
        return table

    def last_line_is_cut(self) -> bool:
        """A cut inside the last number leaves no line end, and fewer decimals than the rows before it have."""
        if not self.lines[-1].strip():
            return False
        rows = [self.split(line) for line in self.lines[-20:-1] if self.is_row(line)]
        last = self.split(self.lines[-1])
        if not rows or not _numeric_cells(last):
            return False
        shortest = min(len(re.sub(r"^[^.,]*", "", row[-1].strip())) for row in rows)
        return len(last) < self.widths[0] or len(re.sub(r"^[^.,]*", "", last[-1].strip())) < shortest


def _numeric_cells(row: list[str]) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(row) if cells.is_number(cell))


def _header_cells(line: str, separator: str | None) -> list[str]:
    line = line.lstrip("#%/ ")
    if separator is None:
        line = re.sub(r"(?<=\S)\s+(?=[(\[])", "", line)
    return [cell.strip() for cell in cells.split(" " + line if separator else line, separator)]


def _only(groups: list[list[Column]], quantity: Quantity, line: int) -> list[Column]:
    columns = [column for group in groups for column in group]
    if len({column.axis for column in columns}) < len(columns):
        names = ", ".join(repr(column.header) for column in columns)
        raise InputError(f"line {line + 1}: {names} could each be {quantity.example}; rename or remove the others")
    return columns


def _column_unit(quantity: Quantity, column: Column, columns: list[Column], flags: Sequence[str]) -> float | None:
    if column.unit_size is not None:
        return column.unit_size
    given = [c.unit_size for c in columns if c.unit_size is not None]
    given += [size for flag in flags if (size := unit_size(flag, quantity.units)) is not None]
    if not given and not quantity.unit_optional:
        raise InputError(f"column {column.header!r} has no unit; name one as in {quantity.example}, or give --unit")
    return given[0] if given else None


def _check_flags(layout: Layout, flags: Sequence[str]) -> None:
    for flag in flags:
        same_kind = [(q, c) for q, columns in layout.items() for c in columns if unit_size(flag, q.units) is not None]
        if not same_kind:
            raise InputError(f"--unit {flag} is not a unit of anything in this log")
        # Unlike ==, `in` also matches counts, whose size is NaN.
        if not any(c.unit_size is None or c.unit_size in (unit_size(flag, q.units),) for q, c in same_kind):
            raise InputError(f"--unit {flag} contradicts the header {same_kind[0][1].header!r}")
