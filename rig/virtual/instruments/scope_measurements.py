"""A scope's automatic measurements."""

from dataclasses import dataclass

import numpy as np

from rig.virtual.wires import Floats


@dataclass(frozen=True)
class Measurements:
    peak_to_peak_v: float
    maximum_v: float
    minimum_v: float
    mean_v: float
    rms_v: float
    frequency_hz: float | None


def measure(volts: Floats, interval_s: float, range_v: float) -> Measurements:
    low_v, high_v = float(volts.min()), float(volts.max())
    swing_v = high_v - low_v
    # A rise must cross the middle half of the swing, so that noise adds no edges.
    high = volts > high_v - swing_v / 4
    outside = np.flatnonzero(high | (volts < low_v + swing_v / 4))
    rises = outside[1:][~high[outside[:-1]] & high[outside[1:]]]
    frequency_hz = None
    if len(rises) >= 2 and swing_v > range_v / 16:
        frequency_hz = (len(rises) - 1) / (float(rises[-1] - rises[0]) * interval_s)
    rms_v = float(np.sqrt(np.mean(volts**2)))
    return Measurements(swing_v, high_v, low_v, float(volts.mean()), rms_v, frequency_hz)
