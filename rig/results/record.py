"""The one record of a run, from which every report is written."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Literal

from rig.results.measurement import Measurement

FORMAT = 1
Outcome = Literal["pass", "fail", "error", "not_run"]
Verdict = Literal["pass", "fail", "incomplete"]
EXIT_STATUS: dict[Verdict, int] = {"pass": 0, "fail": 1, "incomplete": 3}


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def exit_status(verdicts: Iterable[Verdict]) -> int:
    """Of several runs: a failed device comes first, and then a missing verdict."""
    statuses = {EXIT_STATUS[verdict] for verdict in verdicts}
    return 1 if 1 in statuses else max(statuses, default=3)


@dataclass(frozen=True)
class Event:
    """A fault, a repair, a retry or an operator's step, timed from the start of its test."""

    time_s: float
    text: str


@dataclass(frozen=True)
class CaseResult:
    """One test. `fail` is the device's doing, and `error` the rig's."""

    id: str
    requirements: tuple[str, ...]
    outcome: Outcome = "not_run"
    measurements: tuple[Measurement, ...] = ()
    failures: tuple[str, ...] = ()
    """How the device failed."""
    errors: tuple[str, ...] = ()
    """How the rig failed."""
    notes: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    evidence: tuple[str, ...] = ()
    seconds: float = 0.0

    @property
    def plan(self) -> str:
        return self.id.partition("::")[0]

    @property
    def name(self) -> str:
        return self.id.partition("::")[2]


@dataclass(frozen=True)
class RequirementEntry:
    id: str
    text: str
    basis: str


@dataclass(frozen=True)
class BenchEntry:
    virtual: bool
    seconds: float = 0.0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Record:
    seed: int
    serial: str
    operator: str
    started: str
    bench: BenchEntry
    ended: str = ""
    requirements: tuple[RequirementEntry, ...] = ()
    limit_overrides: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    """Tests of the chosen plans that were not selected."""
    errors: tuple[str, ...] = ()
    """Failures of the run as a whole: it was cut short, or could not be made safe."""
    tests: tuple[CaseResult, ...] = field(default=())

    @property
    def verdict(self) -> Verdict:
        outcomes = {test.outcome for test in self.tests}
        if "fail" in outcomes:
            return "fail"
        if self.errors or "error" in outcomes or "pass" not in outcomes:
            return "incomplete"
        return "pass"

    @property
    def partial(self) -> bool:
        return bool(self.left_out) or any(test.outcome == "not_run" for test in self.tests)

    @property
    def caveats(self) -> list[str]:
        """What every report must show beside the verdict."""
        flags = {
            "virtual bench": self.bench.virtual,
            "partial run": self.partial,
            "limits changed": self.limit_overrides,
        }
        return [words for words, holds in flags.items() if holds]

    def to_json(self) -> str:
        head = {"format": FORMAT, "verdict": self.verdict, "partial": self.partial}
        return json.dumps(head | asdict(self), indent=1, allow_nan=False) + "\n"
