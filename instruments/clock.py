"""The clock that every wait goes through."""

import time
from dataclasses import dataclass
from typing import Protocol

__all__ = ["Bracket", "Clock", "WallClock"]


class Clock(Protocol):
    """Seconds from an arbitrary start. A bench has one, simulated or real."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class WallClock:
    """Real time."""

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


@dataclass(frozen=True)
class Bracket:
    """When something happened that no instrument recorded: between a command and its reply."""

    earliest_s: float
    latest_s: float
