"""What a track receiver would make of a saved capture."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rig.analysis.capture.inspection import Clipping, strongest_channel
from rig.analysis.capture.model import Capture, Levels, Progress, Summary, Volts
from rig.analysis.contact import Switching
from rig.analysis.message import LEAST_S, decode
from rig.analysis.relay_timing import RelayTiming, latched, read_relay, time_relay
from rig.errors import InputError
from rig.reference import Receiver
from rig.signals.stimulus import volts_text
from rig.signals.track import CARRIERS_HZ

__all__ = ["ReceiverFindings", "State", "analyze_receiver"]

_RATES_HZ = (8e3, 10e6)
_LEAST_S = 0.35
_LEAST_V = 0.005
_LEAST_RIVAL_V = 0.02
_PICKUP_V, _DROP_V, _TONE_HZ = 0.205, 0.175, 2.5
_NO_TONE_HZ = 0.5
_LAG_S = 0.15
_DECODED_S, _FIRST_S = 5.0, 2.5
_MOST_POINTS = 1 << 18


@dataclass(frozen=True)
class State:
    """A stretch in which the reference receiver's relay stayed one way."""

    start_s: float
    end_s: float
    up: bool
    why: str


@dataclass(frozen=True, eq=False)
class Curves:
    time_s: NDArray[np.float64]
    level_v: NDArray[np.float32]
    deviation_hz: NDArray[np.float32]


@dataclass(frozen=True)
class ReceiverFindings:
    """Times are the capture's own. What could not be found is None, and `notes` say why."""

    capture: Summary
    channel: str
    notes: tuple[str, ...]
    carrier_hz: float | None = None
    level_v: float | None = None
    """The level, the tone and the message are those of the longest steady stretch."""
    deviation_hz: float | None = None
    occupancy_tone: bool | None = None
    bits: str | None = None
    """The lowest tone first."""
    reference: tuple[State, ...] = ()
    relay: RelayTiming | None = None
    curves: Curves | None = field(default=None, repr=False)


class _Listener:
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


def analyze_receiver(
    capture: Capture,
    *,
    channel: str | None = None,
    relay: str | None = None,
    relay_inverted: bool = False,
    carrier_hz: float | None = None,
    progress: Progress = lambda share: None,
) -> ReceiverFindings:
    """Without `channel` and `carrier_hz`, it finds them. `relay` names a contact's channel."""
    if carrier_hz is not None and carrier_hz not in CARRIERS_HZ:
        raise InputError(f"--carrier {carrier_hz:g}: choose from {CARRIERS_HZ}.")
    contact = None if relay is None else capture.channel(relay)
    number = (
        capture.channel(channel) if channel else strongest_channel(capture, (1900, 3300), contact)
    )
    rate_hz, notes = capture.sample_rate_hz, list(capture.notes)
    factor = math.ceil(rate_hz / _RATES_HZ[1] - 1e-9) or 1
    carriers_hz = [carrier_hz] if carrier_hz else list(CARRIERS_HZ)
    if rate_hz < _RATES_HZ[0] * (1 - 1e-4):
        notes.append(
            f"The sample rate of {rate_hz:g} Sa/s is too low for the carrier. Use 8,000 or more."
        )
        carriers_hz = []
    if capture.seconds < _LEAST_S:
        notes.append(
            f"The capture is too short to judge: {capture.seconds:.3g} s. Take 2.5 s or more."
        )
        carriers_hz = []
    slow_hz = float(np.clip(rate_hz / factor, *_RATES_HZ))
    listeners = [_Listener(hertz, slow_hz, capture.seconds) for hertz in carriers_hz]
    levels, clipping = Levels(capture), Clipping()
    for first, block in capture.blocks(factor * ((1 << 20) // factor or 1)):
        levels.add(first, block)
        clipping.add(block[number])
        volts = _averaged(block[number], factor) if listeners else block[number]
        for listener in listeners:
            listener.add(volts)
        progress((first + len(block[number])) / capture.samples)
    name = capture.names[number]
    found = ReceiverFindings(levels.summary(), name, (*notes, *clipping.notes(name)))
    if not listeners:
        return found
    best = max(listeners, key=lambda listener: listener.merit(capture.seconds))
    found = _describe(capture, number, best, found, named=carrier_hz is not None)
    rivals = (_rival(each) for each in listeners if each is not best)
    found = replace(found, notes=(*found.notes, *filter(None, rivals)))
    if contact is None:
        return found
    real = read_relay(capture, contact, relay_inverted)
    reference = Switching(False, np.add(best.edges_s, capture.start_s), real.start_s, real.end_s, 0)
    return replace(found, relay=time_relay(capture.names[contact], real, reference))


def _rival(listener: _Listener) -> str | None:
    """A neighbour's signal may outshine the track's own, above all under a train."""
    curves = listener.curves()
    stretch = _stretch(curves, listener.edges_s)
    if stretch is None or not (listener.edges_s or _deviation_hz(curves, stretch) > _TONE_HZ):
        return None
    if (level_v := float(np.median(curves.level_v[stretch]))) < _LEAST_RIVAL_V:
        return None
    return (
        f"There is also a track signal on {listener.carrier_hz:g} Hz, at {volts_text(level_v)}. "
        f"If that is this track's own, give --carrier {listener.carrier_hz:g}."
    )


def _averaged(volts: Volts, factor: int) -> Volts:
    """The reference takes no more than 10 MSa/s."""
    if factor == 1:
        return volts
    return np.asarray(volts[: len(volts) // factor * factor].reshape(-1, factor).mean(axis=1))


def _describe(
    capture: Capture, number: int, listener: _Listener, found: ReceiverFindings, named: bool
) -> ReceiverFindings:
    curves, notes = listener.curves(), list(found.notes)
    bounds_s = [0.0, *listener.edges_s, capture.seconds]
    high = latched(curves.level_v, _DROP_V, _PICKUP_V, False)
    states = tuple(
        State(
            capture.start_s + a,
            capture.start_s + b,
            bool(n % 2),
            "enough level, with the occupancy tone" if n % 2 else _why_down(curves, high, a, b),
        )
        for n, (a, b) in enumerate(pairwise(bounds_s))
    )
    steady = _stretch(curves, listener.edges_s)
    found = replace(
        found, reference=states, curves=replace(curves, time_s=curves.time_s + capture.start_s)
    )
    if steady is None:
        notes.append("No track signal was found, so the message is not decodable.")
        return replace(found, notes=tuple(notes), carrier_hz=listener.carrier_hz if named else None)
    # The reference's level lags its input.
    from_s = max(float(curves.time_s[steady][0]) - 2 * _LAG_S, 0.0)
    to_s = min(float(curves.time_s[steady][-1]), from_s + _DECODED_S)
    first, end = (round(time_s * capture.sample_rate_hz) for time_s in (from_s, to_s))
    factor = max(int(capture.sample_rate_hz / 200e3), 1)
    volts = _averaged(capture.read(first, end)[number], factor)
    rate_hz = capture.sample_rate_hz / factor
    # If the message changes within the stretch, the one that it starts with may still be read.
    pieces = (volts, volts[: round(_FIRST_S * rate_hz)])
    bits = next(filter(None, (decode(each, rate_hz, listener.carrier_hz) for each in pieces)), None)
    if bits is None:
        notes.append(
            f"The message is not decodable: that takes {LEAST_S + 0.1:g} s of steady, clean signal."
        )
    deviation_hz = _deviation_hz(curves, steady)
    if deviation_hz > _TONE_HZ and high[steady].all() and not listener.edges_s:
        notes.append(
            "What reads as the occupancy tone is no clean FM on this carrier. "
            "It may be a spur, noise, or a carrier over 20 Hz off."
        )
    if deviation_hz < _NO_TONE_HZ and bits and "1" not in bits:
        notes.append("The carrier bears no tone at all. It may be a harmonic of the mains.")
    return replace(
        found,
        notes=tuple(notes),
        carrier_hz=listener.carrier_hz,
        level_v=float(np.median(curves.level_v[steady])),
        deviation_hz=deviation_hz,
        occupancy_tone=deviation_hz > _TONE_HZ,
        bits=bits,
    )


def _deviation_hz(curves: Curves, stretch: slice) -> float:
    """From the later half, since the tone's window fills slowly."""
    return float(np.median(curves.deviation_hz[(stretch.start + stretch.stop) // 2 : stretch.stop]))


def _stretch(curves: Curves, edges_s: list[float]) -> slice | None:
    """What to describe. A signal that beats with a spur is not steady, yet may clear a track."""
    bounds = [*np.searchsorted(curves.time_s, edges_s).tolist(), len(curves.time_s)]
    ups = [slice(a, b) for a, b in zip(bounds[::2], bounds[1::2], strict=False) if b > a]
    steady = _steadiest(curves)
    if steady and curves.level_v[steady.stop - 1] > _DROP_V:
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
        return bool(level_v[run.stop - 1] > _DROP_V), length * step_s > LEAST_S, length

    return max(runs, key=worth, default=None)


def _why_down(curves: Curves, high: NDArray[np.bool_], start_s: float, end_s: float) -> str:
    # The reference's windows are still filling just before it picks up.
    filling_s = 2 * _LAG_S if end_s <= curves.time_s[-1] else 0.0
    first, end = np.searchsorted(curves.time_s, [start_s + _LAG_S, end_s - filling_s])
    if end <= first:
        if start_s == 0:
            return "the receiver was settling"
        brief = slice(*np.searchsorted(curves.time_s, [start_s, end_s]))
        if not high[brief].all():
            return "the level was too low"
        toneless = curves.deviation_hz[brief] <= _TONE_HZ
        return "there was no occupancy tone" if toneless.any() else "the signal was disturbed"
    low = ~high[first:end]
    toneless = ~low & (curves.deviation_hz[first:end] <= _TONE_HZ)
    causes = {
        "the level was too low": low,
        "there was no occupancy tone": toneless,
        "the signal was not clean FM": ~low & ~toneless,
    }
    shares = {cause: float(holds.mean()) for cause, holds in causes.items()}
    return ", or ".join(c for c in sorted(shares, key=lambda c: -shares[c]) if shares[c] > 0.2)
