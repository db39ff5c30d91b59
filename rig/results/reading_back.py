"""The record of a run that has ended, however it ended."""

import json
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter

from rig.errors import InputError
from rig.files.text import read_text
from rig.files.toml import check_format
from rig.results import journal
from rig.results.folder import JOURNAL
from rig.results.record import FORMAT, Record

_MOST_BYTES = 256 * 2**20


def read_run(folder: Path) -> Record:
    """From the journal, or from run.json where only that was kept."""
    path = next((p for p in (folder / JOURNAL, folder / "run.json") if p.is_file()), None)
    if path is None:
        raise InputError(f"{folder} holds no {JOURNAL} and no run.json. Name the folder of a run.")
    text = read_text(path, _MOST_BYTES)
    if not text.strip():
        raise InputError(f"{path} is empty: that run ended before it had started. Run it again.")
    try:
        if path.name == JOURNAL:
            return _from_journal(text, str(path))
        data = json.loads(text)
        check_format({"format": data["format"]}, FORMAT, str(path))
        return TypeAdapter(Record).validate_python(data)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not railrig's. Restore it, or name another folder."
        ) from None


def _from_journal(text: str, source: str) -> Record:
    *lines, unfinished = text.split("\n")
    entries = [json.loads(line) for line in lines if line.strip()]
    check_format({"format": entries[0]["format"]}, FORMAT, source)
    try:
        entries += [json.loads(unfinished)] if unfinished.strip() else []
    except ValueError:
        # A run that is killed may leave half a line.
        record = journal.fold(entries)
        return replace(record, errors=(*record.errors, "The journal's last line is cut short."))
    return journal.fold(entries)
