"""What an ATS unit's pick-up coil meets: beacons, and the metro's AF track circuits."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rig.signals.stimulus import Band, Samples, Stimulus, Tone, hertz_text

__all__ = ["AF_CARRIERS_HZ", "BEACONS_HZ", "Encounter", "af_carrier", "burst", "s_bond"]

REST_HZ = 78e3
BEACONS_HZ = {"G": 98e3, "Y": 106e3, "YY": 114e3, "R1": 122e3, "R0": 130e3}
AF_CARRIERS_HZ = tuple(9.5e3 + 1e3 * n for n in range(8))
TACHOMETER_HZ_PER_KMH = 10.0

# The keying is not published. These are assumed.
_SHIFT_HZ = 64.0
_BAUD = 200
_PATTERN = "10110010011100001011"
"""As many ones as zeros, so that the phase comes round and the pattern loops."""
_AF_RATE_HZ = 200e3
_AF_HALF_WIDTH_HZ = 450.0
_BURST_RATE_HZ = 1e6
_BURST_HALF_WIDTH_HZ = 600.0
_AROUND_S = 0.1
LONGEST_BURST_S = 0.75


@dataclass(frozen=True)
class Encounter:
    """A waveform that is played once, and what a scope should find in it, and when."""

    stimulus: Stimulus
    parts: tuple[tuple[float, float, Stimulus], ...]
    """The first is the main one."""
    abrupt: bool = True

    @property
    def seconds(self) -> float:
        assert isinstance(self.stimulus.wave, Samples)
        return self.stimulus.wave.seconds


def af_carrier(carrier_hz: float, level_v: float, keyed: bool = False) -> Stimulus:
    """A metro track-circuit carrier, plain or frequency-shift keyed."""
    name, bands = hertz_text(carrier_hz), (Band(carrier_hz, _AF_HALF_WIDTH_HZ),)
    if not keyed:
        return Stimulus(name, level_v, Tone(carrier_hz), bands)
    shifts_hz = np.array([_SHIFT_HZ if bit == "1" else -_SHIFT_HZ for bit in _PATTERN])
    hertz = carrier_hz + np.repeat(shifts_hz, round(_AF_RATE_HZ / _BAUD))
    volts = np.sqrt(2) * np.sin(2 * np.pi * np.cumsum(hertz) / _AF_RATE_HZ)
    return Stimulus(
        f"{name}, keyed", level_v, Samples(volts.astype(np.float32), _AF_RATE_HZ), bands
    )


def dwell_s(length_m: float, speed_kmh: float) -> float:
    return length_m / (speed_kmh / 3.6)


@lru_cache(maxsize=4)
def burst(
    frequency_hz: float, level_v: float, seconds: float, interference: Stimulus | None = None
) -> Encounter:
    """A beacon or an out-of-band drive, with a plain AF carrier before, during and after it."""
    if not (0 < seconds <= LONGEST_BURST_S and 0 < frequency_hz <= _BURST_RATE_HZ / 5):
        raise ValueError(
            f"A burst of {seconds:g} s at {hertz_text(frequency_hz)} cannot be made. "
            f"Keep within {LONGEST_BURST_S:g} s and {hertz_text(_BURST_RATE_HZ / 5)}."
        )
    start_s = _AROUND_S if interference else 1e-3
    times_s = np.arange(round((seconds + 2 * start_s) * _BURST_RATE_HZ)) / _BURST_RATE_HZ
    volts = _sine(frequency_hz, times_s) * (np.abs(times_s - start_s - seconds / 2) <= seconds / 2)
    band = Band(frequency_hz, _BURST_HALF_WIDTH_HZ)
    main = Stimulus(hertz_text(frequency_hz), level_v, Tone(frequency_hz), (band,))
    parts = [(start_s, start_s + seconds, main)]
    name = f"{main.name} for {seconds * 1e3:.0f} ms"
    if interference:
        volts += _sine(interference.bands[0].centre_hz, times_s) * (interference.level_v / level_v)
        parts += [(0.0, start_s, interference), (start_s + seconds, times_s[-1], interference)]
        name += f" with {interference}"
    return Encounter(Stimulus(name, level_v, Samples(volts, _BURST_RATE_HZ), (band,)), tuple(parts))


def s_bond(carrier_hz: float, level_v: float, seconds: float) -> Encounter:
    """An AF carrier that swells and fades, as the coil passes over an S-bond."""
    steady = af_carrier(carrier_hz, level_v)
    times_s = np.arange(round(seconds * _AF_RATE_HZ)) / _AF_RATE_HZ
    ramp_s = seconds / 5
    way = np.clip(np.minimum(times_s, seconds - times_s) / ramp_s, 0, 1).astype(np.float32)
    wave = Samples(_sine(carrier_hz, times_s) * np.sin(np.pi / 2 * way) ** 2, _AF_RATE_HZ)
    passage = Stimulus(f"{steady.name} at an S-bond", level_v, wave, steady.bands)
    return Encounter(passage, ((ramp_s, seconds - ramp_s, steady),), abrupt=False)


def _sine(frequency_hz: float, times_s: NDArray[np.float64]) -> NDArray[np.float32]:
    # Without the whole cycles, single precision is enough, and its sine is far faster.
    cycles = frequency_hz * times_s
    radians = (cycles - np.floor(cycles)).astype(np.float32) * np.float32(2 * np.pi)
    return np.asarray(np.float32(np.sqrt(2)) * np.sin(radians))
