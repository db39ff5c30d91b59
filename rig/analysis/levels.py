"""How much of a signal lies in a band, moment by moment."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

WINDOW_S = 0.25


def band_levels_v(
    volts: NDArray[np.floating],
    sample_rate_hz: float,
    bands_hz: Sequence[tuple[float, float]],
    window_s: float = WINDOW_S,
) -> NDArray[np.float64]:
    """The rms of each band (a column) in each of the half-overlapping windows (a row)."""
    size = fft.prev_fast_len(min(round(window_s * sample_rate_hz), len(volts)), real=True)
    window = np.hanning(size).astype(np.float32)
    frequencies_hz = fft.rfftfreq(size, 1 / sample_rate_hz)
    edges = np.searchsorted(frequencies_hz, bands_hz)
    starts = np.linspace(0, len(volts) - size, 2 * len(volts) // size).astype(int)
    power = np.empty((len(starts), len(edges)))
    for row, start in enumerate(starts):
        spectrum = fft.rfft(volts[start : start + size] * window)
        power[row] = [np.vdot(spectrum[a:b], spectrum[a:b]).real for a, b in edges]
    return np.sqrt(2 * power / (size * float(window @ window)))
