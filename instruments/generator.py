"""The function generator role.

All volts are open-circuit volts behind the 50 Ω source. What a load makes of them is the
caller's business, so the instrument's own "load" setting can never double a level.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.base import Instrument
from instruments.clock import Bracket

SOURCE_OHM = 50.0


@dataclass(frozen=True)
class Dc:
    """The offset alone. At 0 V this is silence that still terminates the cable."""


@dataclass(frozen=True)
class Sine:
    """A sine, frequency-modulated by another where `fm_deviation_hz` is not 0."""

    frequency_hz: float
    fm_rate_hz: float = 0.0
    fm_deviation_hz: float = 0.0


@dataclass(frozen=True)
class Square:
    frequency_hz: float


@dataclass(frozen=True, eq=False)
class Arbitrary:
    """Samples within ±1, played point by point. ±1 spans the peak-to-peak amplitude."""

    samples: NDArray[np.floating]
    sample_rate_hz: float
    smooth: bool = True
    """True for the flattest frequency response, False for edges without overshoot."""


Shape = Dc | Sine | Square | Arbitrary


@dataclass(frozen=True)
class GeneratorSpec:
    """Figures from the data sheet, in open-circuit volts."""

    channels: int
    min_vpp: float
    max_peak_v: float
    max_frequency_hz: float
    max_points: int
    max_sample_rate_hz: float
    gain_error: float
    """Amplitude error as a fraction of the setting."""
    amplitude_error_vpp: float
    """Amplitude error on top of `gain_error`."""


class Generator(Instrument):
    """Channels count from 1. A request beyond `spec` raises before anything is sent."""

    spec: GeneratorSpec

    @abstractmethod
    def play(
        self,
        channel: int,
        shape: Shape,
        amplitude_vpp: float = 0.0,
        offset_v: float = 0.0,
        cycles: int | None = None,
    ) -> None:
        """Play `shape` from its start, with the output on.

        With `cycles`, the channel rests at the shape's first point, and plays that many cycles
        at each `fire`. An output that is on stays on, and on the way from the old signal to the
        new one neither shape is ever played above its own amplitude.
        """

    @abstractmethod
    def set_amplitude(self, channel: int, amplitude_vpp: float) -> None:
        """Change the level of what is playing, without restarting it."""

    @abstractmethod
    def fire(self) -> Bracket:
        """Start, at the same instant, every channel that was given `cycles`."""

    @abstractmethod
    def off(self, channel: int) -> None:
        """Disconnect the output, which leaves its cable open."""
