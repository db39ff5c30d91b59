"""For each kind of station: what to send, and what each probe should then show."""

from dataclasses import dataclass

from instruments.generator import SOURCE_OHM
from rig.bench.wiring import CheckedRelay, ContactProbe, Probe, Wiring
from rig.stations.ats.setup import AtsWiring
from rig.stations.changeover.setup import ChangeoverWiring
from rig.stations.receiver.setup import ReceiverWiring
from rig.stations.tods.setup import TodsWiring

_LEVEL_V = 0.1
"""Rms at the device: half of what picks a receiver up, and far below a wheel or a pulse."""


@dataclass(frozen=True)
class Tone:
    """A probe that should show a generator channel's tone. `key` is its name in the bench file."""

    key: str
    probe: Probe
    source: int
    level_v: float
    gain_keys: str = ""
    """The bench file's keys from which `level_v` was worked out."""


@dataclass(frozen=True)
class Steady:
    """A probe that should stand at one of these voltages."""

    key: str
    probe: Probe
    levels_v: tuple[float, ...]
    behind: str


@dataclass(frozen=True)
class Live:
    """A probe on a signal of the device's own, whose level is for a plan to judge."""

    key: str
    probe: Probe


Expectation = Tone | Steady | Live


@dataclass(frozen=True)
class Stage:
    sent_v: dict[int, float]
    """Open-circuit rms, by generator channel."""
    expected: tuple[Expectation, ...]
    relay: CheckedRelay | None = None
    """On for this stage."""


def stages(wiring: Wiring) -> list[Stage]:
    """In order: each means something only if those before it were sound."""
    match wiring:
        case ReceiverWiring():
            return [_receiver(wiring)]
        case ChangeoverWiring():
            return [_changeover(wiring)]
        case AtsWiring():
            return [_ats(wiring)]
        case TodsWiring():
            return _tods(wiring)
    return []


def _contact(key: str, probe: ContactProbe) -> Steady:
    return Steady(key, probe, (probe.open_v, probe.closed_v), "the divider and its supply")


def _receiver(wiring: ReceiverWiring) -> Stage:
    # The limit is on both channels together.
    level_v, supply = min(_LEVEL_V, wiring.max_level_v / 2), wiring.supply
    sources = (wiring.track_channel, wiring.interference_channel)
    keys = "combiner_loss_db and input_ohm"
    return Stage(
        dict.fromkeys(sources, level_v / wiring.gain),
        (
            *(Tone("input", wiring.input, source, level_v, keys) for source in sources),
            _contact("contact", wiring.contact),
            Steady(
                "supply", supply, (supply.nominal_v,), f"the supply and relay {wiring.supply_relay}"
            ),
        ),
    )


def _changeover(wiring: ChangeoverWiring) -> Stage:
    return Stage(
        dict.fromkeys((wiring.s1_channel, wiring.s2_channel), _LEVEL_V),
        (
            Tone("s1", wiring.s1, wiring.s1_channel, _LEVEL_V),
            Tone("s2", wiring.s2, wiring.s2_channel, _LEVEL_V),
            _contact("m", wiring.m),
            _contact("t", wiring.t),
        ),
    )


def _ats(wiring: AtsWiring) -> Stage:
    level_v = min(_LEVEL_V, wiring.max_level_v)
    gain = wiring.coil_ohm / (wiring.coil_ohm + SOURCE_OHM)
    return Stage(
        {wiring.coil_channel: level_v / gain, wiring.tachometer_channel: _LEVEL_V},
        (
            Tone("coil", wiring.coil, wiring.coil_channel, level_v, "coil_ohm"),
            Tone("tachometer", wiring.tachometer, wiring.tachometer_channel, _LEVEL_V),
            _contact("brake", wiring.brake),
            Live("oscillator", wiring.oscillator),
        ),
    )


def _tods(wiring: TodsWiring) -> list[Stage]:
    level_v, source = min(_LEVEL_V, wiring.max_level_v), wiring.feed_channel
    sent_v = {source: level_v / wiring.feed_gain}
    feed = Tone("feed", wiring.feed, source, level_v, "feed_gain")
    outputs = [Tone("outputs", probe, source, level_v) for probe in wiring.outputs]
    found = [Stage(sent_v, (feed,)), Stage(sent_v, (feed, *outputs), wiring.loopback)]
    if unit := wiring.ats:
        probes = (_contact("ats.brake", unit.brake), Live("ats.oscillator", unit.oscillator))
        found.append(Stage({}, probes, unit.route))
    return found
