"""A first look at a capture: which channel holds the signal, and whether it is clipped."""

import numpy as np

from rig.analysis.capture.model import Capture, Volts
from rig.analysis.spectrum import spectrum

_LOOKS = 16
_LOOK_SAMPLES = 1 << 15


def strongest_channel(
    capture: Capture, band_hz: tuple[float, float], but: int | None = None
) -> int:
    """The channel with the most power in this band, at places all along the capture."""
    power_v2 = np.zeros(len(capture.names))
    if len(power_v2) > 1 and capture.sample_rate_hz > 2 * band_hz[0]:
        last = max(capture.samples - _LOOK_SAMPLES, 0)
        for first in np.unique(np.linspace(0, last, _LOOKS).astype(int)).tolist():
            for number, volts in enumerate(capture.read(first, first + _LOOK_SAMPLES)):
                found = spectrum(np.nan_to_num(volts).clip(-1e9, 1e9), capture.sample_rate_hz)
                inside = np.searchsorted(found.frequencies_hz, band_hz)
                power_v2[number] += found.power_v2[slice(*inside)].sum()
    if but is not None and len(power_v2) > 1:
        power_v2[but] = -1
    return int(power_v2.argmax())


class Clipping:
    """A sine spends its time near its peaks too, but not all of it at the one highest value."""

    def __init__(self) -> None:
        self._highest = (-np.inf, False)
        self._lowest = (-np.inf, False)

    def add(self, volts: Volts) -> None:
        if (high_v := float(volts.max())) > self._highest[0]:
            self._highest = (high_v, _piles_up(volts))
        if (low_v := -float(volts.min())) > self._lowest[0]:
            self._lowest = (low_v, _piles_up(-volts))

    def notes(self, name: str) -> list[str]:
        ends = [
            f"{sign * v:.4g} V"
            for sign, (v, flat) in ((1, self._highest), (-1, self._lowest))
            if flat
        ]
        if not ends:
            return []
        return [
            f"{name} is clipped at {' and '.join(ends)}, so its levels read low. Use a wider range."
        ]


def _piles_up(volts: Volts) -> bool:
    peak = int(volts.argmax())
    near = volts[max(peak - _LOOK_SAMPLES, 0) : peak + _LOOK_SAMPLES]
    values, counts = np.unique(near, return_counts=True)
    at_top = near == values[-1]
    flat = np.count_nonzero(at_top[1:] & at_top[:-1]) >= 8
    return bool(flat and len(values) > 4 and counts[-1] > 4 * counts[-4:-1].max())
