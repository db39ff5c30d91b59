"""A real relay in a capture, beside the reference receiver's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.analysis.capture.model import BLOCK_SAMPLES, Capture
from rig.analysis.contact import Span, Switching, overlaps

RESPONSE_S = 0.5
# The reference answers within this, so a faster device may be ahead of it by as much.
LEAD_S = 0.3
_LEAST_SWING_V = 0.5
_BOUNCE_S = 0.005
_HELD_S = (0.02, 0.001)
"""A level that is held this long is no spike from the coil. The second is for a lone blip."""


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


def latched(
    values: NDArray[np.floating], low: float, high: float, state: bool
) -> NDArray[np.bool_]:
    """True from each value that reaches `high` until one under `low`. `state` is that before."""
    states = np.concatenate([[state], values >= high])
    decided = np.concatenate([[True], states[1:] | (values < low)])
    return np.asarray(states[np.maximum.accumulate(np.arange(len(states)) * decided)][1:])


def _two_levels_v(capture: Capture, number: int) -> tuple[float, float] | None:
    for held_s in _HELD_S:
        size = min(max(round(held_s * capture.sample_rate_hz), 1), capture.samples)
        low_v, high_v = np.inf, -np.inf
        for _, block in capture.blocks(size * (BLOCK_SAMPLES // size or 1)):
            rows = block[number][: len(block[number]) // size * size].reshape(-1, size)
            low_v = float(rows.max(axis=1).min(initial=low_v))
            high_v = float(rows.min(axis=1).max(initial=high_v))
        if high_v - low_v >= max(_LEAST_SWING_V, 0.25 * max(high_v, -low_v)):
            return low_v, high_v
    return None


def read_relay(capture: Capture, number: int, inverted: bool) -> Switching:
    """High is up. A contact that never moves has no edges, and a resolution of 0."""
    end_s = capture.start_s + capture.seconds
    if not (levels_v := _two_levels_v(capture, number)):
        return Switching(False, np.empty(0), capture.start_s, end_s, 0.0)
    # Two thresholds, so that noise on a slow edge is not taken for bounce.
    low_v, middle_v, high_v = np.interp([0.4, 0.5, 0.6], [0, 1], levels_v).tolist()
    initial = state = bool(capture.read(0, 1)[number][0] > middle_v)
    edges = []
    for first, block in capture.blocks():
        high = latched(block[number], low_v, high_v, state)
        edges.append(first + np.flatnonzero(np.diff(high, prepend=state)))
        state = bool(high[-1])
    edges_s = capture.start_s + (np.concatenate(edges) - 0.5) / capture.sample_rate_hz
    return Switching(
        initial != inverted, edges_s, capture.start_s, end_s, 1 / capture.sample_rate_hz
    )


def time_relay(name: str, real: Switching, reference: Switching) -> RelayTiming:
    if not real.resolution_s:
        note = f"{name} never moves, so whether it is up or down cannot be told."
        if surely(reference, False):
            note += " If it is up, that is a WRONG SIDE failure."
        edges = (Edge(t, not n % 2, None) for n, t in enumerate(reference.edges_s.tolist()))
        return RelayTiming(name, (), tuple(edges), (), (), note)
    found = (_edge(real, reference, n) for n in range(len(reference.edges_s)))
    wrong_s, right_s = (overlaps(surely(reference, not up), real.spans(up)) for up in (True, False))
    agrees = any(overlaps(surely(reference, up), real.spans(up)) for up in (True, False))
    opposite = wrong_s and right_s and not agrees
    return RelayTiming(
        name,
        tuple(real.spans(True, bridge_s=_BOUNCE_S)),
        tuple(filter(None, found)),
        tuple(wrong_s),
        tuple(right_s),
        f"{name} always does the opposite. Check --relay-inverted." if opposite else "",
    )


def _edge(real: Switching, reference: Switching, n: int) -> Edge | None:
    """None where the relay was that way all along, or the capture ends before it had to be."""
    time_s, up, last = float(reference.edges_s[n]), not n % 2, n + 1 == len(reference.edges_s)
    until_s = reference.end_s if last else max(float(reference.edges_s[n + 1]) - LEAD_S, time_s)
    passed = int(np.searchsorted(real.edges_s, until_s))
    if real.at(until_s) == up:
        since_s = reference.edges_s[n - 1] if n else reference.start_s
        moved = passed and real.edges_s[passed - 1] > since_s
        return Edge(time_s, up, float(real.edges_s[passed - 1]) - time_s) if moved else None
    # After a short shunt the reference may be on its way back before a sound relay has moved.
    if passed < len(real.edges_s) and real.edges_s[passed] < time_s + RESPONSE_S:
        return Edge(time_s, up, float(real.edges_s[passed]) - time_s)
    return None if last and until_s - time_s < RESPONSE_S else Edge(time_s, up, None)
