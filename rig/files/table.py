"""Users' tables, however a spreadsheet saved them, with errors that name the line."""

import csv
import io
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError
from rig.files import dialect
from rig.files.text import read_text

MAX_BYTES = 4 * 2**20
MAX_LINES = 100_000
MAX_LINE_LENGTH = 20_000
HEADER_WITHIN_LINES = 50


@dataclass(frozen=True)
class Row:
    number: int
    """The line of the file on which the row starts."""
    cells: Mapping[str, str]

    def __getitem__(self, name: str) -> str:
        return self.cells.get(name, "")


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Row]
    units: Mapping[str, str]
    """The unit of each column that was found, by canonical name."""
    ignored: tuple[str, ...]
    """The headings that match no known column."""
    separator: str

    def unit(self, name: str) -> str:
        """The unit as the header or the unit row spells it, or ""."""
        return self.units.get(name, "")

    def error(self, row: Row, problem: str) -> InputError:
        return _error(self.path, row.number, problem)

    def numbers(self, name: str, at_most: float = math.inf) -> list[float]:
        """A column's numbers. `at_most` can rule out reading "1,234" as over a thousand."""
        mark = (
            dialect.detect_decimal_mark(row[name] for row in self.rows)
            or dialect.detect_decimal_mark(c for row in self.rows for c in row.cells.values())
            or self._unproven_mark(name, at_most)
        )
        values = []
        for row in self.rows:
            value = dialect.parse_number(row[name], mark)
            if value is None:
                found = f"{row[name]!r:.40} is not a number" if row[name] else "is empty"
                raise self.error(
                    row, f"{name} {found}. Write one like 1{mark}5, or delete the row."
                )
            values.append(value)
        return values

    def _unproven_mark(self, name: str, at_most: float) -> str:
        """The decimal mark where each number that has a mark has three digits after it."""
        for row in self.rows:
            cell = row[name]
            point, comma = (dialect.parse_number(cell, mark) for mark in ".,")
            if point is None or comma is None or point == comma:
                continue
            mark = "." if "." in cell else ","
            # Semicolons go with decimal commas, but "1,000" beside "990" looks like a thousand.
            hundreds = any(len(r[name]) == 3 and r[name].isdigit() for r in self.rows)
            usual = not hundreds if self.separator == ";" else mark == "."
            if usual or max(abs(point), abs(comma)) > at_most:
                return mark
            raise self.error(
                row,
                f"{name} {cell!r} could be {point:g} or {comma:g}. "
                "Save the numbers without thousands separators, or with another decimal place.",
            )
        return "."


def read_table(
    path: Path, columns: Mapping[str, Sequence[str]], required: Collection[str], max_rows: int
) -> Table:
    """The rows below the header. `columns` maps each canonical name to its other spellings."""
    text = read_text(path, MAX_BYTES)
    lines = text.split("\n")
    if len(lines) > MAX_LINES or max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"{path}: over the limit of {MAX_LINES:,} lines of {MAX_LINE_LENGTH:,} characters. "
            "Is it the right file?"
        )
    known = {dialect.fold(s): name for name, others in columns.items() for s in (*others, name)}

    def names(cells: list[str]) -> set[str]:
        return {_heading(cell, known)[0] for cell in cells if cell} - {""}

    def score(cells: list[str]) -> int:
        found = names(cells)
        return len(found) + len(columns) * found.issuperset(required)

    top = lines[:HEADER_WITHIN_LINES]
    separator = dialect.detect_separator(top, score)
    # A title may hold a stray quote, so the lines above the header are not read as records.
    start = max(range(len(top)), key=lambda i: score(dialect.split_line(top[i], separator)))
    records = _records(path, lines, start, separator)
    number, header = next(records, (1, []))
    if missing := [name for name in required if name not in names(header)]:
        spellings = ", ".join(repr(s) for s in (missing[0], *columns[missing[0]][:4]))
        raise InputError(
            f"{path}: no header with a column {missing[0]!r} in the first {HEADER_WITHIN_LINES} "
            f"lines (line {number} has {', '.join(header)!r:.80}). Head it with one of "
            f"{spellings}, and separate columns with commas, semicolons or tabs."
        )

    places: dict[str, int] = {}
    units: dict[str, str] = {}
    for place, cell in enumerate(header):
        name, unit = _heading(cell, known)
        if name in places:
            raise _error(
                path, number, f"{header[places[name]]!r} and {cell!r} are both {name}. Keep one."
            )
        if name:
            places[name], units[name] = place, unit

    rows: list[Row] = []
    for number, cells in records:
        if len(cells) > len(header):
            raise _error(
                path,
                number,
                f"{len(cells)} cells, but the header has {len(header)}. Give each column a "
                f"heading, and put a cell that holds {separator!r} in double quotes.",
            )
        row = Row(number, {name: cells[i] for name, i in places.items() if i < len(cells)})
        if cells == header:  # printed again at the top of each page
            continue
        if not rows and _is_unit_row(row):
            units = _with_unit_row(path, units, row)
        elif len(rows) < max_rows:
            rows.append(row)
        else:
            raise _error(path, number, f"over the limit of {max_rows:,} rows. Shorten the table.")
    if not rows:
        raise InputError(f"{path}: no rows below the header. Is it the right file?")
    ignored = tuple(cell for i, cell in enumerate(header) if cell and i not in places.values())
    return Table(path, rows, units, ignored, separator)


def _error(path: Path, number: int, problem: str) -> InputError:
    return InputError(f"{path}, line {number}: {problem}")


def _heading(cell: str, known: Mapping[str, str]) -> tuple[str, str]:
    """The canonical name and the unit of a heading, each "" if it has none."""
    if name := known.get(dialect.fold(cell)):
        return name, ""
    stem, unit = dialect.split_unit(cell)
    if name := known.get(dialect.fold(stem)):
        return name, unit
    # "icc_a (mA)": both are kept where they differ, so that the caller refuses the unit.
    stem, inner = dialect.split_unit(stem)
    same = inner.casefold() == unit.casefold()
    return known.get(dialect.fold(stem), ""), unit if same else f"{inner} or {unit}"


def _records(
    path: Path, lines: list[str], start: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line and without its trailing blank cells."""
    # The closing line shows an unclosed quote, which would swallow the rest of the file.
    source = io.StringIO("\n".join([*lines[start:], "\0"]))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    unclosed = "a double quote is never closed. Close it, or remove it."
    number = start + 1
    try:
        for raw in reader:
            if raw == ["\0"]:
                return
            if raw and raw[-1].endswith("\0"):
                raise _error(path, number, unclosed)
            cells = [dialect.clean(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells
            number = start + reader.line_num + 1
    except csv.Error:
        raise _error(path, number, unclosed) from None


def _is_unit_row(row: Row) -> bool:
    filled = [cell for cell in row.cells.values() if cell]
    # A dash marks a column that has no unit.
    return any(map(dialect.as_unit, filled)) and all(
        dialect.as_unit(cell) or cell.strip("()[]") in ("", "-") for cell in filled
    )


def _with_unit_row(path: Path, units: Mapping[str, str], row: Row) -> dict[str, str]:
    merged = {name: dialect.as_unit(row[name]) or unit for name, unit in units.items()}
    for name, unit in units.items():
        if unit and unit.casefold() != merged[name].casefold():
            raise _error(
                path,
                row.number,
                f"{name} is in {merged[name]!r} here but in {unit!r} in the header. Correct one.",
            )
    return merged
