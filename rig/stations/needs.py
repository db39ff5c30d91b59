"""What the shipped tests ask of a generator and a scope, to be checked before a run starts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from instruments.generator import Generator
from instruments.scope import Scope
from rig.bench.bench import Bench
from rig.bench.wiring import Probe, Wiring
from rig.results.catalogue import Catalogue
from rig.signals import track
from rig.stations.changeover.setup import Setup as ChangeoverSetup
from rig.stations.probes import OVERSAMPLING


@dataclass(frozen=True)
class _Need:
    waveform_points: float = 0
    record_s: float = 0
    highest_hz: float = 0


def _need(id_: str, setup: object, catalogue: Catalogue) -> _Need:
    """The longest waveform and the heaviest record, where they could be too much."""
    values = catalogue.stimulus([id_])
    if id_ in ("RX-03", "RX-05", "RX-06", "RX-10", "RX-11"):
        seconds = values["message_hold_s"] + 2.5
        return _Need(seconds * track.SAMPLE_RATE_HZ, seconds, 5e3)
    if id_ == "RX-09":
        return _Need(0, values["hold_s"] + 0.8, np.max(values["ats_hz"]))
    if id_ == "CO-14" and isinstance(setup, ChangeoverSetup):
        longest_m = max(train.axles_m[-1] for train in setup.trains.values())
        return _Need(100 * longest_m, 3.6 * longest_m / np.min(values["speed_kmh"]) + 1, 200)
    if id_ == "ATS-03":
        overspeed_s = catalogue.limit(id_, "overspeed_time").si()[1]
        return _Need(1e5, overspeed_s + values["hold_s"] + 0.2, 115e3)
    if id_ == "ATS-04":
        return _Need(1e6 * values["drive_s"], values["hold_s"] + 0.7, np.max(values["drive_hz"]))
    return _Need()


def shortfalls(
    bench: Bench, wiring: Wiring, setup: object, catalogue: Catalogue, ids: Iterable[str]
) -> Iterator[str]:
    """Each thing that a station's instruments lack for these requirements."""
    keys = dict(wiring)
    if "generator" not in keys:
        return
    generator = bench.instrument(keys["generator"], Generator).spec
    scope = bench.instrument(keys["scope"], Scope).spec
    for key, value in keys.items():
        if key.endswith("_channel") and value > generator.channels:
            yield f"{keys['generator']} has no channel {value}, which {key} names."
        for probe in value if isinstance(value, tuple) else (value,):
            if isinstance(probe, Probe) and probe.channel > scope.channels:
                yield f"{keys['scope']} has no channel {probe.channel}, which {key} names."
    for id_ in ids:
        need = _need(id_, setup, catalogue)
        points = need.record_s * need.highest_hz * OVERSAMPLING
        for name, what, wanted, most in (
            (keys["generator"], "points in a waveform", need.waveform_points, generator.max_points),
            (keys["scope"], "points on each channel", points, scope.max_points),
            (keys["scope"], "seconds in one record", need.record_s, scope.max_seconds),
        ):
            if wanted > most:
                yield f"{id_} needs {wanted:,.0f} {what}, and {name} has {most:,.0f}."
