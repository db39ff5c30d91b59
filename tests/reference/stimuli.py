"""Test signals, written from the requirements and sharing nothing with rig.signals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.reference import Receiver, Trace

Samples = NDArray[np.float64]

CARRIERS_HZ = (2040, 2400, 2760, 3120)
TONE_HZ = 25.68
MESSAGE_TONES_HZ = 0.88 + 0.64 * np.arange(27)


@dataclass(frozen=True)
class Message:
    """Which message tones are sent, and their phases. At phase 0 they all peak at time 0."""

    bits: ArrayLike
    phases_rad: ArrayLike = 0.0


NO_MESSAGE = Message(0)
# All 27 in step swing the carrier furthest, once in 1.5625 s; this has them do it at 0.9 s.
ALL_IN_STEP = Message(1, -2 * np.pi * MESSAGE_TONES_HZ * 0.9)


def random_message(rng: np.random.Generator) -> Message:
    return Message(rng.integers(0, 2, 27), rng.uniform(0, 2 * np.pi, 27))


def messages(rng: np.random.Generator) -> list[Message]:
    """None, alternating, random, and all 27 in step as cosines and sines of either sign."""
    in_step = [Message(1, np.add(ALL_IN_STEP.phases_rad, turn * np.pi / 2)) for turn in range(4)]
    return [NO_MESSAGE, Message(np.arange(27) % 2), random_message(rng), *in_step]


class Track:
    """Makes signals on one time base, and runs them through a new receiver."""

    def __init__(self, carrier_hz: float, duration_s: float, rate_hz: float = 8000) -> None:
        self.carrier_hz = carrier_hz
        self.rate_hz = rate_hz
        self.time_s = np.arange(round(duration_s * rate_hz)) / rate_hz

    def sine(self, level_v: ArrayLike, frequency_hz: float, phase_rad: ArrayLike = 0.0) -> Samples:
        angle_rad = 2 * np.pi * frequency_hz * self.time_s + np.asarray(phase_rad)
        return np.asarray(np.sqrt(2) * np.asarray(level_v) * np.cos(angle_rad))

    def signal(
        self,
        level_v: ArrayLike,
        message: Message = NO_MESSAGE,
        *,
        tone_hz: ArrayLike = 5.0,
        phase_rad: ArrayLike = 0.0,
        carrier_hz: float | None = None,
    ) -> Samples:
        """The FM track signal, with `tone_hz` of peak deviation at the occupancy tone."""
        # The message is slow, so a coarse grid will do for its 27 sines.
        coarse_s = np.arange(0, self.time_s[-1] + 0.002, 0.001)
        angles_rad = 2 * np.pi * np.outer(coarse_s, MESSAGE_TONES_HZ) + message.phases_rad
        message_rad = (np.sin(angles_rad) * message.bits / MESSAGE_TONES_HZ).sum(axis=1)
        tone_rad = np.asarray(tone_hz) / TONE_HZ * np.sin(2 * np.pi * TONE_HZ * self.time_s)
        total_rad = np.interp(self.time_s, coarse_s, message_rad) + tone_rad + phase_rad
        return self.sine(level_v, carrier_hz or self.carrier_hz, total_rad)

    def step(self, before: float, after: float, at_s: float) -> Samples:
        return np.where(self.time_s < at_s, before, after)

    def harmonics(self, rng: np.random.Generator) -> Samples:
        """Traction harmonics, 100 mV each."""
        lines = [
            self.sine(0.1, self.carrier_hz + offset_hz, rng.uniform(0, 2 * np.pi))
            for offset_hz in (-180, -60, 60, 180)
        ]
        return np.asarray(np.sum(lines, axis=0))

    def noise(self, level_v: float, rng: np.random.Generator) -> Samples:
        """Gaussian noise within 100 Hz of the carrier."""
        count = len(self.time_s)
        in_band = abs(np.fft.rfftfreq(count, 1 / self.rate_hz) - self.carrier_hz) <= 100
        spectrum = np.zeros(len(in_band), complex)
        spectrum[in_band] = rng.normal(size=(in_band.sum(), 2)) @ [1, 1j]
        volts = np.fft.irfft(spectrum, count)
        return np.asarray(volts * level_v / volts.std())

    def receive(self, volts: Samples) -> Trace:
        return Receiver(self.carrier_hz, self.rate_hz).process(volts)


def changes_s(trace: Trace) -> Samples:
    """When the relay moved. It starts down, so the first change is a pick-up."""
    return trace.time_s[np.diff(trace.relay, prepend=False)]
