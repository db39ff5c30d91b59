"""The run on a terminal: a line for each test as it ends, then values against limits."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rig.results.measurement import Measurement
from rig.results.record import CaseResult, Record
from rig.results.text import printable

_LOOKS = {
    "pass": ("pass", "green"),
    "fail": ("FAIL", "bold red"),
    "error": ("RIG ERROR", "bold yellow"),
    "not_run": ("not run", "dim"),
    "incomplete": ("INCOMPLETE", "bold yellow"),
}
_MOST_LINES_FOR_A_TEST = 5


def say(console: Console, text: str, style: str = "") -> None:
    """Print text as text: never as markup, and never broken into lines."""
    console.print(Text(printable(text), style), soft_wrap=True)


def show_progress(console: Console, test: CaseResult, done: int, total: int) -> None:
    show_result(console, f"{done:>{len(str(total))}}/{total}", test)


def show_result(console: Console, label: str, test: CaseResult) -> None:
    word, style = _LOOKS[test.outcome]
    say(console, f"[{label}] {word:<9} {' '.join(test.requirements)} {test.id}", style)


def show_summary(console: Console, record: Record, folder: Path) -> None:
    if any(test.measurements for test in record.tests):
        console.print(_table(record))
    for test in record.tests:
        for outcome, lines in (("fail", test.failures), ("error", test.errors)):
            word, style = _LOOKS[outcome]
            for line in lines[:_MOST_LINES_FOR_A_TEST]:
                say(console, f"{word} {test.id}: {line}", style)
            if (more := len(lines) - _MOST_LINES_FOR_A_TEST) > 0:
                say(console, f"{word} {test.id}: and {more} more, in run.json", style)
    for error in record.errors:
        say(console, f"RIG ERROR {error}", _LOOKS["error"][1])
    for note in (*record.bench.notes, *record.limit_overrides):
        say(console, f"Note: {note}")
    outcomes = [test.outcome for test in record.tests]
    say(
        console,
        f"{outcomes.count('pass')} passed, {outcomes.count('fail')} failed, "
        f"{outcomes.count('error')} rig errors, {outcomes.count('not_run')} not run, "
        f"in {record.bench.seconds:.0f} s of bench time. Results: {folder}",
    )
    word, style = _LOOKS[record.verdict]
    caveats = f" ({', '.join(record.caveats)})" if record.caveats else ""
    say(console, f"Verdict: {word.upper()}{caveats}", style)


def _table(record: Record) -> Table:
    groups: dict[tuple[str, str, str], list[Measurement]] = {}
    for test in record.tests:
        for m in test.measurements:
            groups.setdefault((m.requirement, m.name, m.limit_text()), []).append(m)
    bases = {entry.id: entry.basis for entry in record.requirements}
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("id", "basis", "measurement", "n", "worst value", "limit", "verdict"):
        justify = "right" if heading in ("n", "worst value") else "left"
        table.add_column(heading, justify=justify, overflow="fold")  # type: ignore[arg-type]
    for (id_, name, limit), group in groups.items():
        worst = min(group, key=lambda m: (m.verdict == "pass", m.margin()))
        word, style = _LOOKS[worst.verdict]
        value = ("beyond " if worst.is_bound else "") + worst.value_text()
        cells = (id_, bases.get(id_, ""), name, str(len(group)), value, limit)
        verdict = Text(f"{word}, {worst.side}" if worst.side else word, style)
        table.add_row(*(Text(printable(cell)) for cell in cells), verdict)
    return table
