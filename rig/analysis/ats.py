"""What a saved capture of an ATS unit's oscillator shows."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from rig.analysis.capture.inspection import Clipping, strongest_channel
from rig.analysis.capture.model import Capture, Levels, Progress, Summary
from rig.analysis.oscillator import NamedLine, name_lines
from rig.analysis.spectrum import Line, Spectrum, Track, spectrum, track, window_points
from rig.signals.ats import AF_CARRIERS_HZ, BEACONS_HZ

__all__ = ["AtsFindings", "Excursion", "analyze_ats"]

_BAND_HZ = (76e3, 132e3)
_LEAST_S = 1e-3
_WINDOW_S = 1e-3
_LEAST_WINDOWS = 3
_BEACON_WIDTH_HZ = 2.8e3
_LINE_SHARE = 0.005
_LOOK_S = 0.1
_STATES = ("", *BEACONS_HZ, "out of band", "stopped")


@dataclass(frozen=True)
class Excursion:
    """`what` is a beacon's aspect, "out of band" or "stopped"."""

    what: str
    start_s: float
    end_s: float
    frequency_hz: float


@dataclass(frozen=True)
class AtsFindings:
    """Times are the capture's own. What could not be found is None, and `notes` say why."""

    capture: Summary
    channel: str
    notes: tuple[str, ...]
    frequency_hz: float | None = None
    """The oscillator's fundamental between beacons."""
    level_v: float | None = None
    interferer_hz: float | None = None
    beacons: tuple[Excursion, ...] = ()
    upsets: tuple[Excursion, ...] = ()
    lines: tuple[NamedLine, ...] = ()
    """During the longest upset, or else during the longest stretch with no beacon."""
    track: Track | None = field(default=None, repr=False)
    spectrum: Spectrum | None = field(default=None, repr=False)


def analyze_ats(
    capture: Capture,
    *,
    channel: str | None = None,
    interferer_hz: float | None = None,
    progress: Progress = lambda share: None,
) -> AtsFindings:
    """Without `channel` and `interferer_hz`, it finds them."""
    number = capture.channel(channel) if channel else strongest_channel(capture, (30e3, 140e3))
    rate_hz, notes = capture.sample_rate_hz, list(capture.notes)
    if rate_hz < 2.05 * _BAND_HZ[1]:
        notes.append(
            f"The sample rate of {rate_hz:g} Sa/s is too low for the oscillator. Use 1 MSa/s."
        )
    if capture.seconds < _LEAST_S:
        notes.append(
            f"The capture is too short to judge: {capture.seconds:.3g} s. Take 10 ms or more."
        )
    usable = len(notes) == len(capture.notes)
    size = window_points(rate_hz, min(_WINDOW_S, capture.seconds / 2)) if usable else 1
    levels, clipping, pieces = Levels(capture), Clipping(), []
    for first, block in capture.blocks(size * ((1 << 20) // size or 1)):
        levels.add(first, block)
        clipping.add(block[number])
        if usable and len(block[number]) >= size:
            piece = track(block[number], rate_hz, size / rate_hz)
            pieces.append(replace(piece, times_s=piece.times_s + capture.start_s + first / rate_hz))
        progress((first + len(block[number])) / capture.samples)
    name = capture.names[number]
    found = AtsFindings(levels.summary(), name, (*notes, *clipping.notes(name)))
    if not usable:
        return found
    whole = Track(*map(np.concatenate, zip(*(vars(p).values() for p in pieces), strict=True)))
    return _describe(capture, number, whole, size / rate_hz, interferer_hz, found)


def _describe(
    capture: Capture,
    number: int,
    whole: Track,
    window_s: float,
    interferer_hz: float | None,
    found: AtsFindings,
) -> AtsFindings:
    stretches = _stretches(whole, window_s)
    upsets = tuple(each for each in stretches if each.what in _STATES[-2:])
    rests = [each for each in stretches if not each.what]
    astray = [each for each in upsets if each.what != "stopped"]
    looks = [
        _look(capture, number, group or stretches) for group in (astray or rests, rests or astray)
    ]
    shown, at_rest = (look.lines(_LINE_SHARE * float(look.levels_v.max())) for look in looks)
    if interferer_hz is None:
        interferer_hz = _likeliest_interferer(shown)
    own = next((line for line in name_lines(at_rest) if line.kind == "fundamental"), None)
    if own is None:
        note = "No oscillator was found between 60 and 140 kHz."
        return replace(
            found, notes=(*found.notes, note), lines=tuple(name_lines(shown)), spectrum=looks[0]
        )
    notes = found.notes
    if capture.sample_rate_hz < 8.2 * own.frequency_hz:
        notes += ("At this sample rate harmonics may alias, and show as unexplained lines.",)
    return replace(
        found,
        notes=notes,
        frequency_hz=own.frequency_hz,
        level_v=own.level_v,
        interferer_hz=interferer_hz,
        beacons=tuple(each for each in stretches if each.what in BEACONS_HZ),
        upsets=upsets,
        lines=tuple(name_lines(shown, interferer_hz)),
        track=whole,
        spectrum=looks[0],
    )


def _stretches(whole: Track, window_s: float) -> list[Excursion]:
    """Runs of windows in one state. At rest, `what` is empty."""
    hertz, states = whole.frequency_hz, np.zeros(len(whole.times_s), int)
    states[(hertz < _BAND_HZ[0]) | (hertz > _BAND_HZ[1])] = _STATES.index("out of band")
    for aspect, beacon_hz in BEACONS_HZ.items():
        states[(np.abs(hertz - beacon_hz) <= _BEACON_WIDTH_HZ) & (states == 0)] = _STATES.index(
            aspect
        )
    states[whole.level_v < 0.1 * whole.level_v.max()] = _STATES.index("stopped")
    bounds = [0, *(np.flatnonzero(np.diff(states)) + 1).tolist(), len(states)]
    runs = list(pairwise(bounds))
    long = [(a, b) for a, b in runs if b - a >= _LEAST_WINDOWS] or [(0, len(states))]
    return [
        Excursion(
            _STATES[int(np.median(states[a:b]))] if b - a >= _LEAST_WINDOWS else "",
            float(whole.times_s[a] - window_s / 2),
            float(whole.times_s[b - 1] + window_s / 2),
            float(np.median(hertz[a:b])),
        )
        for a, b in long
    ]


def _look(capture: Capture, number: int, stretches: list[Excursion]) -> Spectrum:
    """The spectrum in the middle of the longest."""
    longest = max(stretches, key=lambda each: each.end_s - each.start_s)
    half_s = min(_LOOK_S, 0.9 * (longest.end_s - longest.start_s)) / 2
    middle_s = (longest.start_s + longest.end_s) / 2 - capture.start_s
    first, end = (round((middle_s + sign * half_s) * capture.sample_rate_hz) for sign in (-1, 1))
    return spectrum(capture.read(first, end)[number], capture.sample_rate_hz)


def _likeliest_interferer(lines: list[Line]) -> float | None:
    """The AF carrier that explains the most, if any explains anything."""

    def explained_v(carrier_hz: float) -> float:
        named = name_lines(lines, carrier_hz)
        return sum(line.level_v for line in named if line.kind in ("sideband", "multiple"))

    best_hz = max(AF_CARRIERS_HZ, key=explained_v)
    return best_hz if explained_v(best_hz) else None
