"""A signal at a device's terminals, and where in the spectrum a scope should find it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

__all__ = ["Band", "Samples", "Stimulus", "Tone", "sine"]

LINE_HALF_WIDTH_HZ = 12.0


@dataclass(frozen=True)
class Tone:
    """A sine, plain or modulated by one tone: a generator makes it with no upload."""

    frequency_hz: float
    fm_rate_hz: float = 0.0
    fm_deviation_hz: float = 0.0
    crest: float = math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Samples:
    """A waveform for a level of 1 V."""

    volts: NDArray[np.float32]
    sample_rate_hz: float

    @cached_property
    def crest(self) -> float:
        return float(np.abs(self.volts).max())

    @property
    def seconds(self) -> float:
        return len(self.volts) / self.sample_rate_hz


@dataclass(frozen=True)
class Band:
    centre_hz: float
    half_width_hz: float = LINE_HALF_WIDTH_HZ
    share: float = 1.0
    """The rms in this band, for a level of 1 V."""
    steady: bool = True
    """False for noise, whose level is right only on average."""

    def overlaps(self, other: "Band") -> bool:
        return abs(self.centre_hz - other.centre_hz) < self.half_width_hz + other.half_width_hz


@dataclass(frozen=True)
class Stimulus:
    name: str
    level_v: float
    """rms."""
    wave: Tone | Samples
    bands: tuple[Band, ...]

    def at(self, level_v: float) -> "Stimulus":
        """The same signal at another level."""
        return replace(self, level_v=level_v)

    @property
    def peak_v(self) -> float:
        return self.level_v * self.wave.crest

    @property
    def highest_hz(self) -> float:
        return max(band.centre_hz + band.half_width_hz for band in self.bands)

    def __str__(self) -> str:
        return f"{volts_text(self.level_v)} of {self.name}"


def volts_text(level_v: float) -> str:
    return f"{level_v:.4g} V" if level_v >= 1 else f"{level_v * 1e3:.4g} mV"


def hertz_text(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e3:g} kHz" if frequency_hz >= 5e3 else f"{frequency_hz:g} Hz"


def sine(frequency_hz: float, level_v: float) -> Stimulus:
    """A plain sine, such as an ATS frequency, a metro AF carrier or a spur."""
    return Stimulus(hertz_text(frequency_hz), level_v, Tone(frequency_hz), (Band(frequency_hz),))
