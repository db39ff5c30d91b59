"""A scope's front end and memory: from the volts on a probe to codes, whatever the dialect."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from rig.virtual.wires import Floats, Signal
from rig.virtual.world import World

CENTRE_CODE = 0x8000
"""Codes are 16 bits and left-aligned, however many bits are in use."""

_CHUNK_POINTS = 1 << 16
_PAGE_POINTS = 25_000
_AC_CORNER_HZ = 10.0
_NOISE_STEPS = 0.4
_NOISE_V = 60e-6
_GAUSSIAN = special.ndtri((np.arange(0x10000) + 0.5) / 0x10000).astype(np.float32)
"""A normal deviate for each 16 random bits: several times faster than NumPy's own draw."""


@dataclass(frozen=True)
class Vertical:
    """One channel's settings, in volts at the BNC."""

    on: bool = False
    range_v: float = 40.0
    offset_v: float = 0.0
    probe: float = 1.0
    coupling: str = "DC"
    trigger_level_v: float = 0.0


@dataclass(frozen=True)
class ChannelErrors:
    gain: float
    offset_of_range: float
    offset_of_setting: float


@dataclass(frozen=True)
class Sweep:
    """How a record is sampled. Its times count from the trigger, on the scope's own clock."""

    start_s: float
    points: int
    interval_s: float
    averaged: float
    """Converter samples in each point: 1 unless in high resolution."""

    @property
    def end_s(self) -> float:
        return self.start_s + self.points * self.interval_s


@dataclass(frozen=True)
class FrontEnd:
    """The Response of AC coupling, and of averaging over each point's interval."""

    ac: bool
    window_s: float

    def __call__(self, frequencies_hz: Floats) -> NDArray[np.inexact]:
        gain: NDArray[np.inexact] = np.sinc(frequencies_hz * self.window_s)
        if self.ac:
            gain = gain * frequencies_hz / (frequencies_hz - 1j * _AC_CORNER_HZ)
        return gain


def _blocked(frequencies_hz: Floats) -> Floats:
    return np.zeros(len(frequencies_hz))


@dataclass(frozen=True)
class Input:
    """A channel as it stood when a record was taken."""

    signal: Signal
    vertical: Vertical
    errors: ChannelErrors


class Record:
    """A finished record. Its points are worked out when they are first read."""

    def __init__(
        self,
        world: World,
        number: int,
        inputs: Mapping[int, Input],
        sweep: Sweep,
        trigger_s: float,
        clock_rate: float,
    ) -> None:
        self.inputs = inputs
        self.sweep = sweep
        self._world = world
        self._number = number
        self._trigger_s = trigger_s
        self._clock_rate = clock_rate
        self._last_read: dict[int, tuple[int, NDArray[np.uint16]]] = {}

    def count(self, stride: int) -> int:
        return math.ceil(self.sweep.points / stride)

    def codes(self, channel: int, stride: int) -> NDArray[np.uint16]:
        """Every `stride`th point, with no filter, so that a fast signal aliases."""
        if channel not in self._last_read or self._last_read[channel][0] != stride:
            points = range(0, self.sweep.points, stride)
            self._last_read[channel] = stride, self._convert(channel, points)
        return self._last_read[channel][1]

    def window(self, channel: int, start: int, stop: int) -> NDArray[np.uint16]:
        """Points `start` to `stop` alone, so that deep memory costs only what is read of it."""
        pages = [np.empty(0, np.uint16)]
        for first in range(
            start - start % _PAGE_POINTS, min(stop, self.sweep.points), _PAGE_POINTS
        ):
            # Noise is drawn by the page, so a point reads the same in every window.
            points = range(first, min(first + _PAGE_POINTS, self.sweep.points))
            page = self._convert(channel, points, f" from {first}")
            pages.append(page[max(start - first, 0) : stop - first])
        return np.concatenate(pages)

    def _times_s(self, points: range) -> Floats:
        times_s = np.arange(points.start, points.stop, points.step, dtype=np.float64)
        times_s *= self.sweep.interval_s / self._clock_rate
        times_s += self._trigger_s + self.sweep.start_s / self._clock_rate
        return times_s

    def _convert(self, channel: int, points: range, page: str = "") -> NDArray[np.uint16]:
        source, sweep = self.inputs[channel], self.sweep
        vertical, errors = source.vertical, source.errors
        ac = vertical.coupling == "AC"
        window_s = sweep.interval_s if sweep.averaged > 1 else 0.0
        response = FrontEnd(ac, window_s) if ac or window_s else None
        centre_v = vertical.offset_v * (1 + errors.offset_of_setting)
        centre_v += vertical.range_v * errors.offset_of_range
        if ac:
            # A signal that only steps ignores a response, so its mean has to be taken off here.
            coarse_s = self._times_s(range(0, sweep.points, max(1, sweep.points // 1000)))
            centre_v += float(source.signal(coarse_s, _blocked).mean())

        bits = min(12, 8 + int(math.log(sweep.averaged, 4)))
        steps = 1 << bits
        noise_steps = _NOISE_STEPS + _NOISE_V * 256 / vertical.range_v
        random = self._world.random(f"scope noise {self._number} {channel}{page}")
        codes = np.empty(len(points), np.uint16)
        for start in range(0, len(codes), _CHUNK_POINTS):
            stop = min(start + _CHUNK_POINTS, len(codes))
            times_s = self._times_s(points[start:stop])
            level = (source.signal(times_s, response) - centre_v).astype(np.float32)
            level *= errors.gain * steps / vertical.range_v
            draws = random.bit_generator.random_raw(-(-len(level) // 4)).view(np.uint16)
            level += noise_steps * _GAUSSIAN.take(draws[: len(level)])
            level += steps // 2
            # The lowest code is kept for holes, which is also what becomes of a NaN.
            np.clip(np.rint(level, out=level), steps // 256, steps - steps // 256, out=level)
            level[np.isnan(level)] = 0
            codes[start:stop] = level * (0x10000 // steps)
        return codes
