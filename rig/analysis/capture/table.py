"""A scope's CSV file, of any length: its layout from the first lines, then its numbers in bulk."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from rig.analysis.capture.grid import cell_at, parse
from rig.analysis.capture.layout import Layout, find_layout
from rig.analysis.capture.model import Capture, Progress, in_memory
from rig.analysis.capture.scaling import check_volts
from rig.analysis.capture.timebase import check_sample_numbers, time_base
from rig.errors import InputError
from rig.files.dialect import split_line
from rig.files.text import detect_encoding, read_bytes

MOST_LINE_CHARACTERS = 4096
MOST_VALUES = 400_000_000
_HEAD_BYTES = 1 << 18
_HEAD_LINES = 4000
_CHUNK_BYTES = 1 << 22
# Irregular rows are read one by one, but only this many round each of them.
_SLOW_BYTES = 1 << 13
_MOST_PARTIAL_ROWS = 10
_SLOW_HZ = 7990
"""Too slow for any analysis, as times in ms or µs would make a capture seem."""
Columns = list[NDArray[np.float64]]


def read_scope_table(
    path: Path, sample_rate_hz: float | None, scale_v: float | None, progress: Progress
) -> Capture:
    head = read_bytes(path, _HEAD_BYTES)
    encoding = detect_encoding(head)
    lines = _first_lines(head, encoding, str(path))
    layout = find_layout(lines, str(path), sample_rate_hz)
    if scale_v and any(column.unit_in_heading for column in layout.channels):
        raise InputError(f"{path}: this table has its own units. Leave --scale out.")
    parser = _Parser(layout, str(path))
    times: Columns = []
    channels: list[list[NDArray[np.float32]]] = [[] for _ in layout.channels]
    count = 0
    for chunk in _chunks(path, encoding, layout.first_line, progress):
        for columns in parser.parse(chunk):
            times += [columns.pop()] if layout.time else []
            for pieces, column, values in zip(channels, layout.channels, columns, strict=True):
                with np.errstate(over="ignore"):
                    pieces.append((values * (scale_v or column.factor)).astype(np.float32))
            count += len(columns[0]) if columns else 0
        if count * (len(channels) + 1) > MOST_VALUES:
            raise InputError(
                f"{path}: holds over {MOST_VALUES:,} values. Save it as WAV, or in parts."
            )
    if count < 2 or not channels:
        raise InputError(f"{path}: holds fewer than two samples of any channel. Save it again.")
    if layout.declared_samples and count < layout.declared_samples - 1:
        parser.notes.append(
            f"The file is cut short: {count:,} of {layout.declared_samples:,} samples."
        )
    start_s, rate_hz = _start_and_rate(times, layout, str(path))
    names = tuple(column.name for column in layout.channels)
    volts = [np.concatenate(pieces) for pieces in channels]
    notes = [*layout.notes, *parser.closing_notes()]
    for column, each in zip(layout.channels, volts, strict=True):
        notes += [] if scale_v else check_volts(each, column, layout, str(path))
    if layout.time and rate_hz < _SLOW_HZ and not (layout.time.has_unit or layout.interval_s):
        notes.append("The times have no unit. If they are not seconds, head them like Time (ms).")
    return Capture(str(path), names, count, rate_hz, start_s, in_memory(volts), tuple(notes))


def _start_and_rate(pieces: Columns, layout: Layout, source: str) -> tuple[float, float]:
    if not layout.time:
        return layout.start_s, 1 / (layout.interval_s or 1.0)
    times = np.concatenate(pieces)
    if layout.numbered:
        check_sample_numbers(times, source)
    times *= layout.time.factor
    start_s, rate_hz = time_base(times, source)
    return layout.start_s + start_s, rate_hz


def _first_lines(head: bytes, encoding: str, source: str) -> list[str]:
    text = codecs.getincrementaldecoder(encoding)("replace").decode(head).lstrip("\ufeff")
    if not text.strip():
        raise InputError(f"{source}: is empty. Save the capture again.")
    if "\0" in text.rstrip("\0") or text.count("\ufffd") > len(text) / 100:
        raise InputError(
            f"{source}: is a binary file of an unknown kind. Save the capture as CSV, WAV or NumPy."
        )
    lines = _one_line_end(text).split("\n")
    if max(map(len, lines)) > MOST_LINE_CHARACTERS:
        raise _too_long(source)
    return (lines[:-1] or lines)[:_HEAD_LINES]


def _one_line_end(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _too_long(source: str) -> InputError:
    return InputError(
        f"{source}: has a line of over {MOST_LINE_CHARACTERS:,} characters. Save a sample to a row."
    )


def _chunks(path: Path, encoding: str, skip: int, progress: Progress) -> Iterator[bytes]:
    """Whole lines in UTF-8, after the first `skip`. Only the last may lack its line end."""
    size = path.stat().st_size
    with path.open("rb") as raw, io.TextIOWrapper(raw, encoding, "replace") as file:
        for _ in range(skip):
            file.readline()
        while text := file.read(_CHUNK_BYTES):
            text += (rest := file.readline(MOST_LINE_CHARACTERS + 1))
            if len(rest) > MOST_LINE_CHARACTERS:
                raise _too_long(str(path))
            yield text.encode()
            progress(raw.tell() / size)


class _Parser:
    """Arrow reads the regular rows. Where it cannot, the rows there are read singly."""

    def __init__(self, layout: Layout, source: str) -> None:
        self.notes: list[str] = []
        self._layout = layout
        self._source = source
        self._places = [c.place for c in (*layout.channels, *filter(None, [layout.time]))]
        self._line = layout.first_line
        self._ended: tuple[int, str] | None = None
        self._last_line = ""
        self._partial_rows = 0

    def parse(self, chunk: bytes) -> Iterator[Columns]:
        """Each channel's values, and then the time's."""
        whole, end, unfinished = chunk.rpartition(b"\n")
        yield from self._lines(whole + end)
        if unfinished.strip(b"\x1a\0 "):
            if self._is_cut(unfinished.decode().rstrip("\x1a\0"), whole):
                self.notes.append("The file is cut short within its last row, which was left out.")
            else:
                yield from self._lines(unfinished.rstrip(b"\x1a\0") + b"\n")

    def _is_cut(self, line: str, before: bytes) -> bool:
        """Whether a row with no line end is too short, to judge by the rows above it."""
        above = before[-MOST_LINE_CHARACTERS:].decode(errors="replace").split("\n")[1:][-20:]
        cells, last = self._cells(line), self._cells(self._last_line)
        if sum(map(len, cells)) < sum(map(len, last)) - len(cells):
            return True
        # In a fixed format, all that follows the last decimal mark is of one length.
        own, *others = (len(x.rpartition(self._layout.mark)[2].strip()) for x in (line, *above))
        return len(set(others)) == 1 and own < others[0] and self._layout.mark in line

    def closing_notes(self) -> list[str]:
        if not self._ended or self._partial_rows < _MOST_PARTIAL_ROWS:
            return self.notes
        return [*self.notes, f"A channel ends at line {self._ended[0]}. The rest was left out."]

    def _lines(self, chunk: bytes) -> Iterator[Columns]:
        middle = chunk.find(b"\n", len(chunk) // 2) + 1
        if not chunk:
            return
        if not self._ended and (columns := self._in_bulk(chunk)):
            self._line += chunk.count(b"\n")
            self._last_line = (
                chunk[-MOST_LINE_CHARACTERS:-1].rpartition(b"\n")[2].decode(errors="replace")
            )
            yield columns
        elif len(chunk) > _SLOW_BYTES and middle < len(chunk):
            yield from self._lines(chunk[:middle])
            yield from self._lines(chunk[middle:])
        elif rows := list(self._singly(chunk.decode().split("\n")[:-1])):
            yield list(np.transpose(rows))

    def _in_bulk(self, chunk: bytes) -> Columns | None:
        names = [f"f{place}" for place in self._places]
        try:
            table = csv.read_csv(
                pa.py_buffer(chunk),
                csv.ReadOptions(autogenerate_column_names=True, use_threads=False),
                csv.ParseOptions(delimiter=self._layout.separator),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.float64()),
                    include_columns=names,
                    null_values=[],
                    decimal_point=self._layout.mark,
                ),
            )
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return None
        return [_values(table[name]) for name in names]

    def _cells(self, line: str) -> list[str]:
        row = split_line(line, self._layout.separator)
        return [cell_at(row, place) for place in self._places]

    def _singly(self, lines: list[str]) -> Iterator[list[float]]:
        for line in lines:
            self._line += 1
            if len(line) > MOST_LINE_CHARACTERS:
                raise _too_long(self._source)
            cells = self._cells(line)
            row = [x for x in map(parse, cells) if x is not None]
            if len(row) < len(cells):
                # A footer, or times with no values, may end the data. They may not interrupt it.
                self._ended = self._ended or ((self._line, line) if any(cells) else None)
                only_a_time = bool(self._layout.time and row) and not any(cells[:-1])
                self._partial_rows += any(cells) and not only_a_time
            elif self._ended:
                raise InputError(
                    f"{self._source}, line {self._ended[0]}: a value is missing or no number, in "
                    f"{self._ended[1][:60]!r}. That is a gap: mend it, or cut the file there."
                )
            else:
                self._last_line = line
                yield row


def _values(column: pa.ChunkedArray) -> NDArray[np.float64]:
    """Through the buffers, since to_numpy would import pandas where that is installed."""
    views = [np.frombuffer(c.buffers()[1], np.float64, len(c), 8 * c.offset) for c in column.chunks]
    return np.concatenate(views)
