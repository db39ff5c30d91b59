"""Siglent SDG2000X function generators."""

import hashlib
from dataclasses import dataclass

import numpy as np

from instruments.base import Connection
from instruments.clock import Bracket
from instruments.generator import Arbitrary, Dc, Generator, GeneratorSpec, Programme, Sine, Square
from instruments.oversampling import oversampled
from instruments.settings import Setting
from instruments.siglent_link import SiglentLink

__all__ = ["SiglentSdg"]

_FULL_SCALE_CODE = 32767
_OVERSAMPLING = 4
_OPEN_CIRCUIT = (Setting("LOAD", "HZ"), Setting("PLRT", "NOR"))
_ON, _OFF = Setting("STATE", "ON"), Setting("STATE", "OFF")
_BOTH_TRIGGERED = Setting("TRDUCH", "ON")


@dataclass(frozen=True)
class _Stored:
    """A channel's last upload, kept only once its number of points was confirmed."""

    key: tuple[int, bool, bytes]
    """The link's session, whether the samples were smoothed, and their digest."""
    factor: int
    overshoot: float
    """The samples were divided by this to fit, so the amplitude is multiplied by it."""


class SiglentSdg(Generator):
    """It clamps and ignores without a word, so every setting is read back."""

    spec = GeneratorSpec(
        channels=2,
        min_vpp=0.002,
        max_peak_v=10.0,
        max_frequency_hz=25e6,
        max_points=8_000_000 // _OVERSAMPLING,
        max_sample_rate_hz=75e6 / _OVERSAMPLING,
        gain_error=0.01,
        amplitude_error_vpp=0.002,
    )

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection.name)
        self._connection = connection
        self._link = SiglentLink(connection, "a Siglent SDG2000X generator", r"SDG2\d{3}X")
        self.identity = self._link.identity
        self._stored: dict[int, _Stored] = {}
        self._overshoot: dict[int, float] = {}
        with self._link.closed_on_error():
            self._link.tell("*RST")
            self._link.wait()
            self._switch_off([1, 2])

    def close(self) -> None:
        self._link.close()

    def _play(self, channel: int, new: Programme, old: Programme | None) -> None:
        link, shape, wave = self._link, new.shape, f"C{channel}:BSWV"
        stored = self._store(channel, shape) if isinstance(shape, Arbitrary) else None
        self._overshoot[channel] = stored.overshoot if stored else 1.0
        level = [] if isinstance(shape, Dc) else [self._amplitude(channel, new.amplitude_vpp)]
        link.tell(f"C{channel}:OUTP", *_OPEN_CIRCUIT)
        passing = _volts("AMP", self._passing_vpp(new, old))
        link.tell(wave, passing)
        form, implied = _form(new), []
        if isinstance(shape, Arbitrary) and stored:
            self._select(channel, shape.sample_rate_hz * stored.factor)
            # Nothing else shows that every point arrived.
            implied = [_hertz("FRQ", shape.sample_rate_hz / len(shape.samples), resolution_hz=0)]
        offset = _volts("OFST", new.offset_v)
        # Writing the type also ends any modulation or burst.
        link.tell(wave, *form, *([passing] if level else []), offset)
        self._modulate(channel, new)
        self._count_cycles(channel, new.cycles)
        if level:
            link.tell(wave, *level)
        link.confirm(wave, *form, *implied, *level, offset)
        if stored:
            self._stored[channel] = stored
        # Switching on takes up to 260 ms, so it is not repeated.
        if link.confirm(f"C{channel}:OUTP", *_OPEN_CIRCUIT).get("STATE") != "ON":
            link.tell(f"C{channel}:OUTP ON")
            link.confirm(f"C{channel}:OUTP", _ON)

    def _set_amplitude(self, channel: int, amplitude_vpp: float) -> None:
        amplitude = self._amplitude(channel, amplitude_vpp)
        self._link.tell(f"C{channel}:BSWV", amplitude)
        self._link.confirm(f"C{channel}:BSWV", amplitude)
        self._link.confirm(f"C{channel}:OUTP", _ON, *_OPEN_CIRCUIT)

    def _fire(self) -> Bracket:
        # The channels' triggers are coupled. One for each would start them a message apart.
        channel = min(n for n, programme in self._playing.items() if programme.cycles)
        before_s = self._connection.clock.now()
        self._link.tell(f"C{channel}:BTWV MTRIG")
        self._link.wait()
        return Bracket(before_s, self._connection.clock.now())

    def _off(self, channels: list[int]) -> None:
        self._link.insist("switching off", lambda: self._switch_off(channels))

    def _switch_off(self, channels: list[int]) -> None:
        # All are told first, so that one that does not obey leaves no other on.
        for channel in channels:
            self._link.tell(f"C{channel}:OUTP OFF")
        for channel in channels:
            self._link.confirm(f"C{channel}:OUTP", _OFF)

    def _amplitude(self, channel: int, amplitude_vpp: float) -> Setting:
        sent_vpp = amplitude_vpp * self._overshoot[channel]
        what = "amplitude in Vpp, with the overshoot between samples,"
        self._require(what, sent_vpp, 0, 2 * self.spec.max_peak_v)
        return _volts("AMP", sent_vpp)

    def _modulate(self, channel: int, programme: Programme) -> None:
        link, header, shape = self._link, f"C{channel}:MDWV", programme.shape
        if not (isinstance(shape, Sine) and shape.fm_deviation_hz):
            link.confirm(header, _OFF)
            return
        settings = (
            Setting("SRC", "INT"),
            Setting("MDSP", "SINE"),
            _hertz("FRQ", shape.fm_rate_hz, digits=6),
            _hertz("DEVI", shape.fm_deviation_hz, digits=6),
        )
        # Keys that are sent while it is off are lost.
        link.tell(header, _ON)
        link.tell(f"{header} FM")
        for setting in settings:
            link.tell(header, Setting(f"FM,{setting.header}", setting.value))
        link.confirm(header, _ON, Setting("TYPE", "FM"), *settings)

    def _count_cycles(self, channel: int, cycles: int | None) -> None:
        link, header = self._link, f"C{channel}:BTWV"
        if cycles is None:
            link.confirm(header, _OFF)
            return
        settings = (_ON, Setting("GATE_NCYC", "NCYC"), Setting("TRSR", "MAN"))
        for setting in (*settings, count := Setting("TIME", cycles)):
            link.tell(header, setting)
        link.confirm(header, *settings, count)
        link.tell("COUP", _BOTH_TRIGGERED)
        link.confirm("COUP", _BOTH_TRIGGERED)

    def _select(self, channel: int, sample_rate_hz: float) -> None:
        # The default mode, DDS, skips points.
        rate = (Setting("MODE", "TARB"), _hertz("VALUE", sample_rate_hz, digits=6))
        self._link.tell(f"C{channel}:ARWV", Setting("NAME", _arb_name(channel)))
        self._link.tell(f"C{channel}:SRATE", *rate)
        self._link.confirm(f"C{channel}:ARWV", Setting("NAME", f"{_arb_name(channel)}.bin"))
        self._link.confirm(f"C{channel}:SRATE", *rate)

    def _store(self, channel: int, arbitrary: Arbitrary) -> _Stored:
        """Upload the samples, unless they were the last to go over this same connection."""
        samples = arbitrary.samples.astype(np.float32)
        key = (self._link.open(), arbitrary.smooth, hashlib.sha256(samples.tobytes()).digest())
        stored = self._stored.pop(channel, None)
        if stored is None or stored.key != key:
            factor = _OVERSAMPLING if arbitrary.smooth else 1
            samples = oversampled(samples, factor)
            stored = _Stored(key, factor, max(1.0, float(np.abs(samples).max())))
            codes = np.rint(samples * (_FULL_SCALE_CODE / stored.overshoot)).astype("<i2")
            # With no length given, an LF where a sample starts could pass for the end.
            codes[codes & 0xFF == ord("\n")] += 1
            lead = f"C{channel}:WVDT WVNM,{_arb_name(channel)},WAVEDATA,"
            self._link.upload(lead, codes.tobytes())
        return stored


def _arb_name(channel: int) -> str:
    """Always the same, since a stored waveform cannot be deleted from afar."""
    return f"railrig{channel}"


def _form(programme: Programme) -> list[Setting]:
    match programme.shape:
        case Dc():
            return [Setting("WVTP", "DC")]
        case Sine(frequency_hz):
            return [Setting("WVTP", "SINE"), _hertz("FRQ", frequency_hz)]
        case Square(frequency_hz):
            return [Setting("WVTP", "SQUARE"), _hertz("FRQ", frequency_hz), Setting("DUTY", 50)]
        case Arbitrary():
            return [Setting("WVTP", "ARB")]


def _volts(key: str, value_v: float) -> Setting:
    return Setting(key, value_v, tolerance=max(5e-4 * abs(value_v), 1e-4))


def _hertz(key: str, value_hz: float, digits: int = 10, resolution_hz: float = 1e-6) -> Setting:
    """`digits` is how many the reply shows."""
    return Setting(key, value_hz, tolerance=resolution_hz + value_hz * 10.0 ** (1 - digits))
