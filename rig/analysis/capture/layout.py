"""Where the numbers are in a scope's table, and what they mean, found from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rig.analysis.capture.headings import Heading, labelled, setting, unit_of
from rig.analysis.capture.model import MOST_CHANNELS
from rig.errors import InputError
from rig.files.dialect import SEPARATORS, split_line

MOST_COLUMNS = 4 * MOST_CHANNELS
_NUMBER = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|inf(?:inity)?|∞|nan)", re.I)
_LINES_TO_JUDGE = 60


def parse(cell: str) -> float | None:
    """Scopes group no thousands, so a point and a comma both mark decimals, even in one file."""
    cell = cell.replace("−", "-")
    return float(cell.replace("∞", "inf").replace(",", ".")) if _NUMBER.fullmatch(cell) else None


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    factor: float
    """To volts or seconds."""


@dataclass(frozen=True)
class Layout:
    separator: str
    mark: str
    first_line: int
    """How many lines come before the first row of data."""
    time: Column | None
    """For a column of sample numbers, `factor` is the interval."""
    channels: tuple[Column, ...]
    interval_s: float | None
    start_s: float
    """To be added to the time column, if any."""
    declared_samples: int | None
    notes: tuple[str, ...]


def find_layout(lines: Sequence[str], source: str, sample_rate_hz: float | None) -> Layout:
    """The data are the commonest run of numeric columns. All above or beside them is text."""
    separator, mark, places = _find_dialect(lines, source)
    rows = [split_line(line, separator) for line in lines]
    numeric = [all(parse(_cell(row, p)) is not None for p in places) for row in rows]
    # A heading such as "1,2" is numeric too, but a row of units follows it.
    first = numeric.index(True)
    if first + 1 < len(rows) and all(unit_of(_cell(rows[first + 1], p)) for p in places):
        first = numeric.index(True, first + 1) if any(numeric[first + 1 :]) else first
    above = [_cell(rows[first - 1], p) for p in places] if first else [""]
    if parse(above[0]) is not None and all(above):
        raise InputError(
            f"{source}, line {first}: a value is no number, in {lines[first - 1][:60]!r}. "
            "Mend it, or delete that row."
        )
    data = [row for row, is_data in zip(rows[first:], numeric[first:], strict=True) if is_data]
    values = {p: [parse(row[p]) or 0.0 for row in data] for p in places}
    beside = [["" if p in places else cell for p, cell in enumerate(row)] for row in rows[first:]]
    text = [*rows[:first], *beside[:_LINES_TO_JUDGE]]
    headings = _headings(rows[:first], places)

    rate_hz = setting(text, "rate")
    interval_s = setting(text, "interval") or (1 / rate_hz if rate_hz else None)
    interval_s = interval_s or (1 / sample_rate_hz if sample_rate_hz else None)
    time, start_s = _find_time(text, headings, values, interval_s, source)
    if time is None and not (interval_s and interval_s > 0):
        raise no_time_base(source)
    if time:
        # Channels that were saved side by side each bring the same times again.
        places = [p for p in places if values[p] != values[time.place] and not headings[p].is_time]
        if any(h.is_time and values[p] != values[time.place] for p, h in headings.items()):
            raise InputError(f"{source}: its channels have different times. Save each by itself.")
    channels, notes = _channels(text, [headings[p] for p in places], places, source)
    notes += tuple(
        f"Column {place + 1} was left out: it holds text such as {cell!r:.30}."
        for place, cell in enumerate(beside[-1] if first else ())
        if cell and any(_cell(row, place) for row in rows[max(first - 2, 0) : first])
    )
    declared = labelled(text, "recordlength|numberofdatapoints|segmentsize", [0])
    count = parse(declared[0].rpartition(":")[2]) if declared else None
    samples = int(count) if count and 0 < count < 1e15 else None
    return Layout(separator, mark, first, time, channels, interval_s, start_s, samples, notes)


def _cell(row: Sequence[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _find_dialect(lines: Sequence[str], source: str) -> tuple[str, str, list[int]]:
    """The separator, with its decimal mark, under which the last lines are most wholly numbers."""
    found = []
    for separator in (*reversed(SEPARATORS), "|", " "):
        rows = [split_line(line, separator) for line in lines[-_LINES_TO_JUDGE:]]
        if max(map(len, rows), default=0) > MOST_COLUMNS and separator != " ":
            raise InputError(f"{source}: has over {MOST_COLUMNS} columns. Save a sample to a row.")
        patterns = [tuple(p for p, c in enumerate(row) if parse(c) is not None) for row in rows]
        for places, count in Counter(filter(None, reversed(patterns))).most_common(1):
            alike = [row for row, each in zip(rows, patterns, strict=True) if each == places]
            share = count * len(places) / sum(sum(map(bool, row)) for row in alike)
            mark = "," if any("," in row[p] for row in alike for p in places) else "."
            found.append(((count * share, len(places)), separator, mark, list(places)))
    if not found:
        raise InputError(
            f"{source}: no columns of numbers in its first {len(lines)} lines. "
            "Save the waveform as CSV."
        )
    return max(found, key=lambda each: each[0])[1:]


def _headings(above: list[list[str]], places: list[int]) -> dict[int, Heading]:
    """From the rows that head every column: the nearest, and those over a row of units."""
    rows: list[list[str]] = []
    for row in reversed(above):
        cells = [_cell(row, p) for p in places]
        # A scope may pad a record with times that have no values.
        if not any(cells) or (parse(cells[0]) is not None and not all(cells)):
            continue
        if not all(cells[1:] or cells):
            break
        rows.append(cells)
        if not all(map(unit_of, cells[1:] or cells)):
            break
    return {p: Heading([row[n] for row in rows]) for n, p in enumerate(places)}


def _find_time(
    text: list[list[str]],
    headings: dict[int, Heading],
    values: dict[int, list[float]],
    interval_s: float | None,
    source: str,
) -> tuple[Column | None, float]:
    """The column of times or sample numbers, if there is one, and what to add to it."""
    start_s = setting(text, "start") or 0.0
    place = next((p for p, h in headings.items() if h.unit and h.is_time), next(iter(headings)))
    heading, column = headings[place], values[place]
    counts = column == [column[0] + n for n in range(len(column))] and column[0] % 1 == 0
    rises = column == sorted(column) and column[-1] > column[0]
    stated = labelled(text, "(horizontal|x)units?", [0])
    unit = heading.unit or (unit_of(stated[0]) if stated else None)
    if len(headings) > 1 and (heading.is_index or (counts and not heading.unit)):
        if not interval_s:
            raise no_time_base(source)
        return Column(place, "", interval_s), start_s
    if len(headings) == 1 or not (heading.is_time or (rises and not heading.own_name)):
        return None, start_s
    if heading.unknown_unit or (unit and unit[0] != "s"):
        raise InputError(
            f"{source}: its first column is not a time in s, ms, µs or ns. Save a waveform."
        )
    return Column(place, "", unit[1] if unit else 1.0), 0.0


def _channels(
    text: list[list[str]], headings: list[Heading], places: list[int], source: str
) -> tuple[tuple[Column, ...], tuple[str, ...]]:
    names = labelled(text, "source|channel(s|data|names?)?", places)
    units = labelled(text, "(vertical|y)units?", places)
    channels: list[Column] = []
    notes = []
    for n, (place, heading) in enumerate(zip(places, headings, strict=True)):
        name = heading.own_name or (names[n] if names else "")
        name = name or (heading.names[0] if heading.names and len(places) == 1 else f"CH{n + 1}")
        unit = heading.unit or (unit_of(units[n].rpartition(":")[2]) if units else None)
        if heading.unknown_unit or (unit and unit[0] != "v"):
            notes.append(f"{name} is not in volts, but its values were taken as such.")
        taken = any(name == other.name for other in channels)
        channels.append(
            Column(place, f"{name} #{n + 1}" if taken else name, unit[1] if unit else 1.0)
        )
    return tuple(channels), tuple(notes)


def no_time_base(source: str) -> InputError:
    return InputError(
        f"{source}: there is no time base: no time column, sample interval or sample rate. "
        "Give the rate with --rate."
    )
