"""Spectral lines whose level and frequency are right wherever they fall between bins."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

LOBE_BINS = 4
"""A Blackman-Harris window keeps a line's power within this many bins of it."""
_MOST_LINES = 64
_CHUNK_POINTS = 1 << 20


@dataclass(frozen=True)
class Line:
    frequency_hz: float
    level_v: float
    """rms."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    power_v2: NDArray[np.float64]
    """The mean square in each bin."""
    bin_hz: float

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        return np.arange(len(self.power_v2), dtype=np.float64) * self.bin_hz

    @property
    def levels_v(self) -> NDArray[np.float64]:
        """The rms that a line at each bin would have."""
        return np.sqrt(np.convolve(self.power_v2, np.ones(2 * LOBE_BINS + 1), "same"))

    def lines(self, floor_v: float = 0.0) -> list[Line]:
        """Every line above the floor and well above the noise, the strongest first."""
        left = self.power_v2.copy()
        least_v2 = max(floor_v**2, 100 * float(np.median(left)), 1e-8 * float(left.max()))
        lines: list[Line] = []
        while len(lines) < _MOST_LINES:
            peak = int(left.argmax())
            lobe = slice(max(peak - LOBE_BINS, 0), peak + LOBE_BINS + 1)
            if (power_v2 := float(left[lobe].sum())) <= least_v2:
                break
            centre_hz = float(left[lobe] @ self.frequencies_hz[lobe]) / power_v2
            lines.append(Line(centre_hz, power_v2**0.5))
            left[lobe] = 0
        return sorted(lines, key=lambda line: -line.level_v)


def _powers_v2(segments: NDArray[np.floating]) -> NDArray[np.floating]:
    """The mean square in each bin of each row, less its DC."""
    size = segments.shape[-1]
    turns = 2 * np.pi * np.arange(size) / size
    terms = enumerate((0.35875, -0.48829, 0.14128, -0.01168))
    window = np.sum([a * np.cos(k * turns) for k, a in terms], axis=0).astype(np.float32)
    dc_v = (segments * window).sum(axis=-1, keepdims=True) / window.sum()
    spectra = fft.rfft((segments - dc_v) * window)
    return np.asarray(np.abs(spectra) ** 2 * (2 / (size * float(window @ window))))


def spectrum(volts: NDArray[np.floating], sample_rate_hz: float, bin_hz: float = 200.0) -> Spectrum:
    """The average over the record. It is good from 5 bins above 0 Hz to 5 below half the rate."""
    size = min(fft.next_fast_len(round(sample_rate_hz / bin_hz), real=True), len(volts))
    segments = sliding_window_view(volts, size)[:: max(size // 2, 1)]
    rows = max(_CHUNK_POINTS // size, 1)
    sums = [_powers_v2(segments[at : at + rows]).sum(0) for at in range(0, len(segments), rows)]
    return Spectrum(np.array(sums, np.float64).sum(axis=0) / len(segments), sample_rate_hz / size)


@dataclass(frozen=True, eq=False)
class Track:
    """The strongest line in each window. Times are the windows' centres."""

    times_s: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]
    level_v: NDArray[np.float64]


def window_points(sample_rate_hz: float, window_s: float) -> int:
    return int(fft.next_fast_len(max(round(window_s * sample_rate_hz), 16), real=True))


def track(volts: NDArray[np.floating], sample_rate_hz: float, window_s: float = 1e-3) -> Track:
    """An oscillator's frequency over time."""
    size = window_points(sample_rate_hz, window_s)
    powers = _powers_v2(volts[: len(volts) // size * size].reshape(-1, size))
    bins = powers.argmax(axis=1)[:, None] + np.arange(-LOBE_BINS, LOBE_BINS + 1)
    inside = (bins >= 0) & (bins < powers.shape[1])
    lobes = np.take_along_axis(powers, bins * inside, axis=1).astype(np.float64) * inside
    total_v2 = lobes.sum(axis=1)
    centres = (lobes * bins).sum(axis=1) / np.maximum(total_v2, 1e-300)
    times_s = (np.arange(len(powers)) + 0.5) * size / sample_rate_hz
    return Track(times_s, centres * sample_rate_hz / size, np.sqrt(total_v2))
