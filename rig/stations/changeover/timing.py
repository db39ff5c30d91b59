"""Times that are read from CAN frames."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from instruments.clock import Bracket
from rig.errors import RigError
from rig.results.measurement import Reading, longest
from rig.stations.changeover.monitor import Monitor
from rig.stations.changeover.passage import Passage
from rig.stations.changeover.status import Status


@dataclass(frozen=True)
class StatusTiming:
    passage: Passage
    shortest_period: Reading
    longest_period: Reading
    counter_breaks: Reading
    lag: Reading
    """The longest time from a change on the wires until the status agreed, and went on agreeing."""
    usual_period_s: float

    def may_be_jitter(self, low_s: float, high_s: float) -> bool:
        """Whether nothing but a few intervals is out of limits."""
        steady = low_s <= self.shortest_period.value and self.longest_period.value <= high_s
        return (
            not steady and low_s <= self.usual_period_s <= high_s and not self.counter_breaks.value
        )


def time_until(monitor: Monitor, event: Bracket, holds: Callable[[Status], bool]) -> Reading:
    """From a relay's move to the first of the statuses for which `holds` stays true."""
    statuses = monitor.statuses(event.earliest_s, math.inf)
    event_s = (event.earliest_s + event.latest_s) / 2
    error_s = event.latest_s - event_s + monitor.error_s
    wrong = [index for index, status in enumerate(statuses) if not holds(status)]
    first = wrong[-1] + 1 if wrong else 0
    if first == len(statuses):
        return Reading(statuses[-1].time_s - event_s, error_s, "it never did", is_bound=True)
    return Reading(statuses[first].time_s - event_s, error_s)


def status_timing(monitor: Monitor, passage: Passage, error_frames: int) -> StatusTiming:
    # The span reaches to the first frame after the record, so that silence at its end shows.
    span_s = (passage.origin_s, math.inf)
    breaks = monitor.counter_breaks(*span_s)
    if breaks and error_frames:
        raise RigError(
            f"Frames are missing, but {error_frames} error frames came too, so the bus may have "
            "lost them. Check its cable, its terminators and the bit rate."
        )
    statuses = monitor.statuses(*span_s)
    intervals_s = monitor.intervals_s(passage.origin_s, statuses[-1].time_s + 1.0)
    return StatusTiming(
        passage,
        Reading(min(intervals_s), note="the shortest"),
        Reading(max(intervals_s), note="the longest"),
        Reading(breaks, note=f"in {len(intervals_s)} intervals"),
        _lag(statuses, passage, passage.origin_error_s + monitor.error_s),
        median(intervals_s),
    )


def _lag(statuses: list[Status], passage: Passage, error_s: float) -> Reading:
    times_s = [status.time_s - passage.origin_s for status in statuses]
    lags = [Reading(0.0, error_s)]
    for phase, start_s, end_s in passage.commands():
        # Near the next change, a frame may already be telling of it.
        until_s = end_s - passage.longest_gap_s - passage.bounce_s - error_s
        within = range(bisect_left(times_s, start_s), bisect_left(times_s, until_s))
        wrong = [index for index in within if statuses[index].phase != phase]
        if phase not in ("M", "T") or not within:
            continue
        first = wrong[-1] + 1 if wrong else within[0]
        never = first not in within
        lag_s = (until_s if never else times_s[first]) - start_s
        note = f"{phase} on the wires from {start_s:.3f} s"
        lags.append(Reading(lag_s, error_s, note, is_bound=never, evidence=passage))
    return longest(lags)
