"""The 27 message bits of a track signal, by least squares on its phase."""

import numpy as np
from numpy.typing import NDArray

from rig.analysis.baseband import baseband
from rig.analysis.contact import Switching
from rig.signals.track import MESSAGE_TONES_HZ, OCCUPANCY_TONE_HZ

# The tones are 0.64 Hz apart, and cannot be told from each other in much less than this.
LEAST_S = 1.9
_BIT_HZ = 1.0
_CLEAR_HZ = 0.3
"""A tone must lie this close to absent or present, and its error well within that."""
_MOST_ERROR_HZ = 0.07
_HALF_WIDTH_HZ = 56.0
_RATE_HZ = 400.0
_EDGE_S = 0.04


def decode(volts: NDArray[np.floating], sample_rate_hz: float, carrier_hz: float) -> str | None:
    """The bits, lowest tone first; or None unless every one of them is beyond doubt."""
    band = baseband(volts, sample_rate_hz, carrier_hz, _HALF_WIDTH_HZ, _RATE_HZ)
    level_v = np.abs(band.volts)
    steady = np.abs(level_v - np.median(level_v)) < 0.5 * np.median(level_v)
    spans = Switching.of(steady, 0.0, band.sample_rate_hz).spans(True)
    start_s, end_s = max(spans, key=lambda span: span[1] - span[0], default=(0.0, 0.0))
    if end_s - start_s - 2 * _EDGE_S < LEAST_S:
        return None
    inside = (band.times_s > start_s + _EDGE_S) & (band.times_s < end_s - _EDGE_S)
    times_s, phase_rad = band.times_s[inside], np.unwrap(np.angle(band.volts[inside]))
    tones_hz = np.array([*MESSAGE_TONES_HZ, OCCUPANCY_TONE_HZ])
    turns = 2 * np.pi * np.outer(times_s, tones_hz)
    # The last two terms take the carrier's own phase, and its error in frequency.
    terms = [np.cos(turns) / tones_hz, np.sin(turns) / tones_hz, times_s - times_s.mean()]
    matrix = np.column_stack([*terms, np.ones(len(times_s))])
    inverse = np.linalg.pinv(matrix)
    weights = inverse @ phase_rad
    count = len(tones_hz)
    deviations_hz = np.hypot(weights[:count], weights[count : 2 * count])[:-1]
    # The noise fills only the filter's band, and the fit has taken its share of that.
    independent = len(times_s) * 1.4 * _HALF_WIDTH_HZ / band.sample_rate_hz
    noise_rad = np.linalg.norm(phase_rad - matrix @ weights) / np.sqrt(independent - len(weights))
    errors_hz = noise_rad * np.linalg.norm(inverse[: 2 * count], axis=1).reshape(2, -1).max(0)[:-1]
    bits = deviations_hz > _BIT_HZ / 2
    if errors_hz.max() > _MOST_ERROR_HZ or np.abs(deviations_hz - bits * _BIT_HZ).max() > _CLEAR_HZ:
        return None
    return "".join("01"[bit] for bit in bits.tolist())
