"""A carrier's envelope and frequency over time, and the moments when they change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

_PAD_S = 0.05


@dataclass(frozen=True, eq=False)
class Baseband:
    """A band moved down to 0 Hz without delay. The magnitude is the rms level."""

    volts: NDArray[np.complexfloating]
    sample_rate_hz: float

    @property
    def times_s(self) -> NDArray[np.float64]:
        return np.arange(len(self.volts), dtype=np.float64) / self.sample_rate_hz

    def deviation_hz(self) -> NDArray[np.float64]:
        """The frequency at each sample, from the centre."""
        phase_rad = np.unwrap(np.angle(self.volts))
        return np.asarray(np.gradient(phase_rad) * self.sample_rate_hz / (2 * np.pi), np.float64)


def baseband(
    volts: NDArray[np.floating],
    sample_rate_hz: float,
    centre_hz: float,
    half_width_hz: float,
    output_rate_hz: float = 2000.0,
) -> Baseband:
    """Flat over the inner half of the band, and falling smoothly to nothing at its edges."""
    # Padding keeps the record's end from wrapping round into its start.
    size = fft.next_fast_len(len(volts) + round(_PAD_S * sample_rate_hz), real=True)
    spectrum = fft.rfft(volts, size)
    bin_hz = sample_rate_hz / size
    count = round(output_rate_hz / bin_hz)
    centre = round(centre_hz / bin_hz)
    reach = min(int(half_width_hz / bin_hz), count // 2 - 1, centre, len(spectrum) - 1 - centre)
    offsets = np.arange(-reach, reach + 1)
    taper = np.sin(np.pi * np.minimum(1 - np.abs(offsets) / reach, 0.5)) ** 2
    moved = np.zeros(count, complex)
    moved[offsets] = spectrum[centre + offsets] * taper
    times_s = np.arange(count * len(volts) // size) / (count * bin_hz)
    # The band was centred on a bin, not quite on centre_hz.
    turn = np.exp(2j * np.pi * (centre * bin_hz - centre_hz) * times_s)
    return Baseband(
        fft.ifft(moved)[: len(times_s)] * turn * np.sqrt(2) * count / size, count * bin_hz
    )


def level_step_s(band: Baseband) -> float:
    """When the level stepped: the cut that best fits one level before it and another after."""
    # A cut-off record rings at its ends.
    margin = round(_PAD_S / 2 * band.sample_rate_hz)
    level_v = np.abs(band.volts[margin:-margin])
    before = np.arange(1, len(level_v))
    excess = np.cumsum(level_v - level_v.mean())[:-1]
    best = np.argmax(excess**2 / (before * (len(level_v) - before)))
    return float(margin + best + 0.5) / band.sample_rate_hz


def tone_deviation_hz(band: Baseband, tone_hz: float, window_s: float) -> NDArray[np.float64]:
    """The peak deviation at `tone_hz`, in a Hann window centred on each sample."""
    window = np.hanning(round(window_s * band.sample_rate_hz) | 1)
    mixed = band.deviation_hz() * np.exp(-2j * np.pi * tone_hz * band.times_s)
    return np.asarray(2 * np.abs(np.convolve(mixed, window / window.sum(), "same")), np.float64)
