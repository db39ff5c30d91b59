"""A run's folder: claimed once, journalled as the run goes, and closed with the reports."""

import errno
import itertools
import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TextIO

from rig.errors import InputError
from rig.results import journal
from rig.results.junit import junit_xml
from rig.results.record import CaseResult, Record, now
from rig.results.table import measurements_csv
from rig.results.text import printable

JOURNAL = "journal.jsonl"
TRANSCRIPT = "transcript.log"
_LEAST_FREE_BYTES = 100 * 2**20
_RESERVE = "reserve.tmp"
_RESERVE_BYTES = 8 * 2**20
_RUN_FILES = (JOURNAL, "run.json", "junit.xml")


def dated_folder() -> Path:
    return Path("runs", datetime.now().strftime("%Y-%m-%d_%H%M%S"))


def claim_folder(wanted: Path | None) -> Path:
    """A folder that holds no run, marked as taken. Without one named, a dated one under runs/."""
    dated = dated_folder()
    for attempt in itertools.count(1):
        folder = wanted or (dated if attempt == 1 else Path(f"{dated}_{attempt}"))
        try:
            if _take(folder):
                return folder
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written ({error.strerror}). Name another folder with --out."
            ) from None
        if wanted:
            break
    raise _taken(wanted)


def check_free(wanted: Path) -> None:
    if _holds_run(wanted):
        raise _taken(wanted)


def _taken(folder: Path | None) -> InputError:
    return InputError(f"{folder} already holds a run. Name a new folder with --out.")


def _holds_run(folder: Path) -> bool:
    return any(os.path.exists(folder / name) for name in _RUN_FILES)


def _take(folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    if _holds_run(folder):
        return False
    if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        raise OSError(errno.ENOSPC, f"under {_LEAST_FREE_BYTES // 2**20} MiB are free")
    (folder / "evidence").mkdir(exist_ok=True)
    try:
        # Of two runs that start together, only one can create the journal.
        (folder / JOURNAL).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


class Sink(ABC):
    """Where a run puts its journal, its evidence and its transcript."""

    folder: Path

    def __init__(self) -> None:
        self._transcript: TextIO | None = None
        self._has_failed = False

    @abstractmethod
    def begin(self, planned: Record) -> None:
        """Set `folder`. Raises InputError if it cannot be had."""

    @abstractmethod
    def append(self, entry: journal.Entry) -> None: ...

    @abstractmethod
    def finish(self, seconds: float) -> Record | None: ...

    def log(self, line: str) -> None:
        """A full disk must not stop the command that is being logged, least of all an "off"."""
        try:
            if self._transcript is None:
                self._transcript = (self.folder / TRANSCRIPT).open("a", 1, "utf-8", "replace")
            self._transcript.write(printable(line) + "\n")
        except OSError as error:
            self._cannot_write(TRANSCRIPT, error)

    def close_log(self) -> None:
        transcript, self._transcript = self._transcript, None
        if transcript:
            with suppress(OSError):
                transcript.close()

    def _cannot_write(self, name: str, error: OSError) -> None:
        if not self._has_failed:
            self._has_failed = True
            self.append(
                journal.error(f"{self.folder / name} cannot be written ({error.strerror}).")
            )


class Recorder(Sink):
    """`progress` is told of each result, with how many are done and how many there are."""

    def __init__(
        self,
        out: Path | None,
        html: bool = True,
        progress: Callable[[CaseResult, int, int], None] | None = None,
    ) -> None:
        super().__init__()
        self.entries: list[journal.Entry] = []
        self._out = out
        self._html = html
        self._progress = progress
        self._done = self._total = 0

    def begin(self, planned: Record) -> None:
        self.folder = claim_folder(self._out)
        self._total = len(planned.tests)
        # Should the disk fill during the run, this is the room for its record.
        self.add_file(_RESERVE, bytes(_RESERVE_BYTES))
        self.append(journal.start(planned))

    def append(self, entry: journal.Entry) -> None:
        self.entries.append(entry)
        self.add_file(JOURNAL, journal.line(entry).encode())
        if self._progress and (result := journal.result_in(entry)):
            self._done += 1
            self._progress(result, self._done, self._total)

    def add_file(self, name: str, content: bytes) -> None:
        """Add to the end of a file in the run's folder."""
        try:
            with (self.folder / name).open("ab") as file:
                file.write(content)
        except OSError as error:
            self._cannot_write(name, error)

    def finish(self, seconds: float) -> Record:
        self.close_log()
        with suppress(OSError):
            (self.folder / _RESERVE).unlink()
        self.append(journal.end(now(), seconds))
        if self._has_failed:
            with suppress(OSError):
                _replace(self.folder / JOURNAL, "".join(map(journal.line, self.entries)).encode())
        try:
            record = journal.fold(self.entries)
            # Someone who has stopped a run is waiting. `rig report` adds the plots afterwards.
            write_reports(self.folder, record, record.xray, self._html, plots=not record.errors)
        except OSError as error:
            self._cannot_write(Path(error.filename or "a report").name.removesuffix(".part"), error)
            with suppress(OSError):
                write_reports(self.folder, journal.fold(self.entries), record.xray, html=False)
        return journal.fold(self.entries)


def write_reports(
    folder: Path, record: Record, xray: bool = False, html: bool = True, plots: bool = True
) -> None:
    """The most needed first, in case the disk fills."""
    (folder / _RESERVE).unlink(missing_ok=True)
    _replace(folder / "run.json", record.to_json().encode())
    _replace(folder / "junit.xml", junit_xml(record, folder, xray))
    _replace(folder / "measurements.csv", measurements_csv(record))
    if html:
        from rig.results.html import report_html

        _replace(folder / "report.html", report_html(record, folder, plots))


def _replace(path: Path, content: bytes) -> None:
    """A reader sees the whole file or none of it."""
    draft = path.with_name(path.name + ".part")
    draft.write_bytes(content)
    os.replace(draft, path)
