"""What else reaches a track receiver: traction harmonics and noise."""

from collections.abc import Sequence

import numpy as np

from rig.signals.stimulus import LINE_HALF_WIDTH_HZ, Band, Samples, Stimulus, hertz_text
from rig.signals.track import PERIOD_S, SAMPLE_RATE_HZ

__all__ = ["noise", "traction_harmonics"]

# A pair of harmonics either side of a carrier modulates its amplitude or its phase, as their own
# phase falls. A slip of half a cycle in 2 s shows both in one watch, instead of leaving it to luck.
_SLIP_HZ = 0.25


def traction_harmonics(carrier_hz: float, offsets_hz: Sequence[float], level_v: float) -> Stimulus:
    """A line of `level_v` at each offset above and below the carrier."""
    lines_hz = [round(carrier_hz + sign * offset) for offset in offsets_hz for sign in (-1, 1)]
    times_s = np.arange(round(SAMPLE_RATE_HZ / _SLIP_HZ)) / SAMPLE_RATE_HZ
    volts = np.sqrt(2) * np.sin(2 * np.pi * np.outer(np.add(lines_hz, _SLIP_HZ), times_s)).sum(0)
    return Stimulus(
        f"each traction harmonic ({', '.join(map(hertz_text, sorted(lines_hz)))})",
        level_v,
        Samples(volts.astype(np.float32), SAMPLE_RATE_HZ),
        tuple(Band(line_hz) for line_hz in lines_hz),
    )


def noise(
    centre_hz: float, half_width_hz: float, level_v: float, rng: np.random.Generator
) -> Stimulus:
    """Gaussian noise with a flat spectrum, in a seamless loop of 12.5 s."""
    count = round(PERIOD_S * SAMPLE_RATE_HZ)
    inside = np.abs(np.fft.rfftfreq(count, 1 / SAMPLE_RATE_HZ) - centre_hz) <= half_width_hz
    spectrum = np.zeros(len(inside), complex)
    spectrum[inside] = np.exp(2j * np.pi * rng.random(int(inside.sum())))
    volts = np.fft.irfft(spectrum, count)
    return Stimulus(
        f"noise within {half_width_hz:g} Hz of {hertz_text(centre_hz)}",
        level_v,
        Samples((volts / volts.std()).astype(np.float32), SAMPLE_RATE_HZ),
        (Band(centre_hz, half_width_hz + LINE_HALF_WIDTH_HZ, steady=False),),
    )
