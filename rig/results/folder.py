"""A run's folder: claimed once, journalled as the run goes, and closed with the reports."""

import itertools
import json
import os
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.results.junit import junit_xml
from rig.results.record import FORMAT, BenchEntry, CaseResult, Record

JOURNAL = "journal.jsonl"
_RUN_FILES = (JOURNAL, "run.json", "junit.xml")


def claim_folder(wanted: Path | None) -> Path:
    """A folder that holds no run, marked as taken. Without one named, a dated one under runs/."""
    stamp = datetime.now().strftime("%Y-%m-%d_%H%M%S")
    for attempt in itertools.count(1):
        folder = wanted or Path("runs", stamp if attempt == 1 else f"{stamp}_{attempt}")
        try:
            if _take(folder):
                return folder
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written ({error.strerror}). Name another folder with --out."
            ) from None
        if wanted:
            break
    raise InputError(f"{wanted} already holds a run. Name a new folder with --out.")


def _take(folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    if any((folder / name).exists() for name in _RUN_FILES):
        return False
    (folder / "evidence").mkdir(exist_ok=True)
    try:
        # Of two runs that start together, only one can create the journal.
        (folder / JOURNAL).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


class Recorder:
    """Starts from a record in which no test has run, and fills it in."""

    def __init__(self, folder: Path, planned: Record) -> None:
        self.folder = folder
        self._record = planned
        self._tests = {test.id: test for test in planned.tests}
        self._append({"format": FORMAT, "start": asdict(planned)})

    def add(self, test: CaseResult) -> None:
        self._tests[test.id] = test
        self._append({"test": asdict(test)})

    def add_error(self, error: str) -> None:
        self._note_error(error)
        self._append({"error": error})

    def finish(self, bench: BenchEntry) -> Record:
        self._append({"end": asdict(bench)})
        self._record = replace(self._record, bench=bench, tests=tuple(self._tests.values()))
        try:
            write_reports(self.folder, self._record)
        except OSError as error:
            self._note_error(f"{self.folder}: the reports cannot be written ({error.strerror}).")
        return self._record

    def _note_error(self, error: str) -> None:
        if error not in self._record.errors:
            self._record = replace(self._record, errors=(*self._record.errors, error))

    def _append(self, event: dict[str, Any]) -> None:
        try:
            with (self.folder / JOURNAL).open("a", encoding="utf-8") as journal:
                journal.write(json.dumps(event, allow_nan=False) + "\n")
        except OSError as error:
            self._note_error(f"{self.folder / JOURNAL} cannot be written ({error.strerror}).")


def write_reports(folder: Path, record: Record) -> None:
    _replace(folder / "run.json", record.to_json().encode())
    _replace(folder / "junit.xml", junit_xml(record))


def _replace(path: Path, content: bytes) -> None:
    """A reader sees the whole file or none of it."""
    draft = path.with_name(path.name + ".part")
    draft.write_bytes(content)
    os.replace(draft, path)
