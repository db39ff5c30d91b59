"""The oscilloscope role: single-shot records. All volts are volts at the probe tip."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from instruments.base import Instrument
from instruments.clock import Bracket


@dataclass(frozen=True)
class Channel:
    """A channel to record. The screen will cover at least `low_v` to `high_v`."""

    number: int
    low_v: float
    high_v: float
    min_rate_hz: float
    probe: float = 1.0


@dataclass(frozen=True)
class Edge:
    """A trigger. The record starts at least `pretrigger_s` before it."""

    channel: int
    level_v: float
    rising: bool = True
    pretrigger_s: float = 0.0


@dataclass(frozen=True)
class Acquisition:
    """A record that lasts at least `seconds` from its trigger. With no edge, it starts at once."""

    channels: tuple[Channel, ...]
    seconds: float
    trigger: Edge | None = None
    high_resolution: bool = False


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel of a record, as the scope's own codes. Time 0 is the trigger."""

    codes: NDArray[np.unsignedinteger]
    step_v: float
    zero_v: float
    """The voltage of code 0."""
    start_s: float
    sample_rate_hz: float

    @cached_property
    def volts(self) -> NDArray[np.float32]:
        return self.codes.astype(np.float32) * np.float32(self.step_v) + np.float32(self.zero_v)


@dataclass(frozen=True)
class ScopeSpec:
    """Figures from the data sheet."""

    channels: int
    max_points: int
    """Points for each channel, with all channels on."""
    max_seconds: float
    gain_error: float
    """As a fraction, on the ranges that the driver uses."""
    timebase_error: float


class Scope(Instrument):
    """Channels count from 1. A request beyond `spec` raises before anything is sent."""

    spec: ScopeSpec

    @abstractmethod
    def arm(self, acquisition: Acquisition) -> Bracket:
        """Set up a record, and return when the caller may send its stimulus.

        Without a trigger edge, the bracket holds the record's time 0 on the bench's clock.
        With one, it holds the moment from which the edge will be seen.
        """

    @abstractmethod
    def fetch(self, trigger_within_s: float = 1.0) -> dict[int, Trace]:
        """Wait for the record to end, and read it, by channel number.

        Raises CaptureError for no trigger, or a record that is clipped, has holes, or is shorter
        or slower than was asked. An earlier record is never returned.
        """
