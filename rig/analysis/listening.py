"""The reference receiver's level and tone over a long capture, and what can be read from them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.analysis.capture.model import Volts
from rig.analysis.message import LEAST_S
from rig.reference import Receiver

PICKUP_V, DROP_V, TONE_HZ = 0.205, 0.175, 2.5
"""The reference's thresholds."""
LAG_S = 0.15
"""How far its level lags its input."""
_LEAST_V = 0.005
_MOST_POINTS = 1 << 18


@dataclass(frozen=True, eq=False)
class Curves:
    time_s: NDArray[np.float64]
    level_v: NDArray[np.float32]
    deviation_hz: NDArray[np.float32]


class Listener:
    """A reference receiver on one carrier. It keeps every edge, and thins its curves."""

    def __init__(self, carrier_hz: float, rate_hz: float, seconds: float) -> None:
        self.carrier_hz = carrier_hz
        self._receiver = Receiver(carrier_hz, rate_hz)
        self._stride = math.ceil(seconds * 500 / _MOST_POINTS)
        self._pieces: list[Curves] = []
        self._count = 0
        self.edges_s: list[float] = []

    def add(self, volts: Volts) -> None:
        trace = self._receiver.process(volts)
        edges = np.diff(trace.relay, prepend=bool(len(self.edges_s) % 2))
        self.edges_s += trace.time_s[edges].tolist()
        kept = slice(-self._count % self._stride, None, self._stride)
        self._count += len(trace.time_s)
        level_v, hertz = (
            each[kept].astype(np.float32) for each in (trace.level_v, trace.deviation_hz)
        )
        self._pieces.append(Curves(trace.time_s[kept].copy(), level_v, hertz))

    def curves(self) -> Curves:
        columns = zip(*(vars(piece).values() for piece in self._pieces), strict=True)
        return Curves(*map(np.concatenate, columns))

    def merit(self, end_s: float) -> tuple[float, float]:
        """A carrier that clears the track comes before one that is merely strong."""
        up_s = np.diff([*self.edges_s, end_s])[::2].sum()
        levels_v = self.curves().level_v
        return round(float(up_s), 1), float(np.mean(levels_v[len(levels_v) // 20 :] ** 2) ** 0.5)


def tone_deviation_hz(curves: Curves, stretch: slice) -> float:
    return float(np.median(_settled_hz(curves, stretch)))


def tone_share(curves: Curves, stretch: slice) -> float:
    return float(np.mean(_settled_hz(curves, stretch) > TONE_HZ))


def _settled_hz(curves: Curves, stretch: slice) -> NDArray[np.float32]:
    """Without the stretch's start, since the tone's window fills slowly."""
    filled = int(np.searchsorted(curves.time_s, curves.time_s[stretch.start] + 2 * LAG_S))
    return curves.deviation_hz[min(filled, (stretch.start + stretch.stop) // 2) : stretch.stop]


def stretch_to_describe(curves: Curves, edges_s: list[float]) -> slice | None:
    """What to describe. A signal that beats with a spur is not steady, yet may clear a track."""
    bounds = [*np.searchsorted(curves.time_s, edges_s).tolist(), len(curves.time_s)]
    ups = [slice(a, b) for a, b in zip(bounds[::2], bounds[1::2], strict=False) if b > a]
    steady = _steadiest(curves)
    if steady and curves.level_v[steady.stop - 1] > DROP_V:
        return steady
    return max(ups, key=lambda up: up.stop - up.start, default=steady)


def _steadiest(curves: Curves) -> slice | None:
    """The longest stretch at one level, a clear track's before a shunted one's. Noise has none."""
    level_v = curves.level_v
    if len(level_v) < 3:
        return None
    step_s = float(curves.time_s[1] - curves.time_s[0])
    apart = max(round(0.1 / step_s), 1)
    before_v = np.concatenate([np.zeros(apart), level_v])[: len(level_v)]
    steady = (level_v > _LEAST_V) & (np.abs(level_v - before_v) < 0.03 * level_v)
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2)
    least_s = min(0.5, 0.15 * float(curves.time_s[-1]))
    runs = [slice(max(a - apart, 0), b) for a, b in edges.tolist() if (b - a) * step_s >= least_s]

    def worth(run: slice) -> tuple[bool, bool, int]:
        length = run.stop - run.start
        return bool(level_v[run.stop - 1] > DROP_V), length * step_s > LEAST_S, length

    return max(runs, key=worth, default=None)


def why_down(curves: Curves, high: NDArray[np.bool_], start_s: float, end_s: float) -> str:
    # The reference's windows are still filling just before it picks up.
    filling_s = 2 * LAG_S if end_s <= curves.time_s[-1] else 0.0
    first, end = np.searchsorted(curves.time_s, [start_s + LAG_S, end_s - filling_s])
    if end <= first:
        if start_s == 0:
            return "the receiver was settling"
        brief = slice(*np.searchsorted(curves.time_s, [start_s, end_s]))
        if not high[brief].all():
            return "the level was too low"
        toneless = curves.deviation_hz[brief] <= TONE_HZ
        return "there was no occupancy tone" if toneless.any() else "the signal was disturbed"
    low = ~high[first:end]
    toneless = ~low & (curves.deviation_hz[first:end] <= TONE_HZ)
    causes = {
        "the level was too low": low,
        "there was no occupancy tone": toneless,
        "the signal was not clean FM": ~low & ~toneless,
    }
    shares = {cause: float(holds.mean()) for cause, holds in causes.items()}
    return ", or ".join(c for c in sorted(shares, key=lambda c: -shares[c]) if shares[c] > 0.2)
