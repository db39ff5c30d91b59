"""The run as a list of events. Every record is made from them, so a killed run has one too."""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from pydantic import TypeAdapter

from rig.results.record import FORMAT, BenchEntry, CaseResult, Record

Entry = dict[str, Any]
"""One line of journal.jsonl."""
CUT_SHORT = "The run was cut short, and never made the bench safe. Check that its outputs are off."

_RECORD = TypeAdapter(Record)
_CASE = TypeAdapter(CaseResult)
_BENCH = TypeAdapter(BenchEntry)


def start(planned: Record) -> Entry:
    """`planned` holds every test, as not run."""
    return {"format": FORMAT, "start": asdict(planned)}


def bench(entry: BenchEntry) -> Entry:
    """The bench, as far as it is known so far."""
    return {"bench": asdict(entry)}


def case(result: CaseResult) -> Entry:
    return {"test": asdict(result)}


def error(text: str) -> Entry:
    return {"error": text}


def end(time: str, seconds: float) -> Entry:
    return {"end": time, "seconds": round(seconds, 3)}


def line(entry: Entry) -> str:
    return json.dumps(entry, allow_nan=False) + "\n"


def result_in(entry: Entry) -> CaseResult | None:
    return _CASE.validate_python(entry["test"]) if "test" in entry else None


def fold(entries: Iterable[Entry]) -> Record:
    """Raises ValueError, KeyError or TypeError for entries that are not a run's."""
    first, *rest = entries
    record = _RECORD.validate_python(first["start"])
    tests = {test.id: test for test in record.tests}
    record, errors = replace(record, ended=""), list(record.errors)
    seconds = 0.0
    for entry in rest:
        if result := result_in(entry):
            tests[result.id] = result
            seconds += result.seconds
        elif "bench" in entry:
            record = replace(record, bench=_BENCH.validate_python(entry["bench"]))
        elif "end" in entry:
            record, seconds = replace(record, ended=str(entry["end"])), float(entry["seconds"])
        else:
            errors.append(str(entry["error"]))
    return replace(
        record,
        bench=replace(record.bench, seconds=round(seconds, 3)),
        tests=tuple(tests.values()),
        errors=tuple(dict.fromkeys(errors if record.ended else [*errors, CUT_SHORT])),
    )
