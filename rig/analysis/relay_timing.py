"""A real relay in a capture, beside the reference receiver's."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig.analysis.capture.model import Capture, ChannelSummary
from rig.analysis.contact import Span, Switching, overlaps

RESPONSE_S = 0.5
# The reference answers within this, so a faster device may be ahead of it by as much.
LEAD_S = 0.3
_LEAST_SWING_V = 0.5
_BOUNCE_S = 0.005


@dataclass(frozen=True)
class Edge:
    reference_s: float
    up: bool
    lag_s: float | None
    """Until the real relay had followed for good: negative if it led, None if it never did."""


@dataclass(frozen=True)
class RelayTiming:
    channel: str
    up_s: tuple[Span, ...]
    edges: tuple[Edge, ...]
    wrong_side_s: tuple[Span, ...]
    """When it was up, although the reference had been down for longer than a response takes."""
    right_side_s: tuple[Span, ...]
    note: str = ""


def surely(reference: Switching, state: bool, response_s: float = RESPONSE_S) -> list[Span]:
    """When every sound receiver must be in this state."""
    spans = ((a + response_s, b - LEAD_S) for a, b in reference.spans(state))
    return [(start_s, end_s) for start_s, end_s in spans if end_s > start_s]


def read_relay(capture: Capture, number: int, levels: ChannelSummary, inverted: bool) -> Switching:
    """High is up. A contact that never moves has no edges, and a resolution of 0."""
    end_s = capture.start_s + capture.seconds
    if levels.max_v - levels.min_v < max(_LEAST_SWING_V, 0.25 * max(levels.max_v, -levels.min_v)):
        return Switching(False, np.empty(0), capture.start_s, end_s, 0.0)
    middle_v = (levels.max_v + levels.min_v) / 2
    initial = state = bool(capture.read(0, 1)[number][0] > middle_v) != inverted
    edges = []
    for first, block in capture.blocks():
        up = (block[number] > middle_v) != inverted
        edges.append(first + np.flatnonzero(np.diff(up, prepend=state)))
        state = bool(up[-1])
    edges_s = capture.start_s + (np.concatenate(edges) - 0.5) / capture.sample_rate_hz
    return Switching(initial, edges_s, capture.start_s, end_s, 1 / capture.sample_rate_hz)


def time_relay(name: str, real: Switching, reference: Switching) -> RelayTiming:
    if not real.resolution_s:
        note = f"{name} never moves, so whether it is up or down cannot be told."
        edges = (Edge(t, not n % 2, None) for n, t in enumerate(reference.edges_s.tolist()))
        return RelayTiming(name, (), tuple(edges), (), (), note)
    bounds_s = [*reference.edges_s.tolist(), reference.end_s + LEAD_S]
    found = []
    for n, (time_s, next_s) in enumerate(pairwise(bounds_s)):
        up, until_s = not n % 2, max(next_s - LEAD_S, time_s)
        before = int(np.searchsorted(real.edges_s, until_s))
        if before and real.at(until_s) == up:
            found.append(Edge(time_s, up, float(real.edges_s[before - 1]) - time_s))
        elif real.at(until_s) != up:
            found.append(Edge(time_s, up, None))
    return RelayTiming(
        name,
        tuple(real.spans(True, bridge_s=_BOUNCE_S)),
        tuple(found),
        tuple(overlaps(surely(reference, False), real.spans(True))),
        tuple(overlaps(surely(reference, True), real.spans(False))),
    )
