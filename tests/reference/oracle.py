"""The reference receiver again, in plain SciPy: whole arrays, float64, one step after another."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from rig.reference import Trace

Samples = NDArray[np.floating]

TONE_HZ = 25.68


def receive(volts: Samples, carrier_hz: float, rate_hz: float) -> Trace:
    factor = decimation(rate_hz)
    index = np.arange(len(volts))
    mixed = math.sqrt(2) * volts * np.exp(-2j * np.pi * carrier_hz / rate_hz * index)
    anti_alias = np.convolve(boxcar_cascade(factor), [0, 0.5, 0.5])
    baseband = signal.oaconvolve(mixed, anti_alias)[factor - 1 : len(volts) : factor]
    channel = signal.lfilter(channel_taps(rate_hz / factor), [1.0], baseband)[1::2]
    time_s = index[2 * factor - 1 :: 2 * factor] / rate_hz
    return judge(time_s, channel, rate_hz / factor / 2)


def decimation(rate_hz: float) -> int:
    """To 500 Sa/s or a little over, in rows of at most 512 samples and a multiple of 16."""
    most = int(rate_hz / 500)
    rows = math.ceil(most / 512)
    return most // rows // 16 * 16 * rows


def boxcar_cascade(length: int) -> Samples:
    boxcar = np.full(length, 1 / length)
    triangle = signal.convolve(boxcar, boxcar)
    return np.asarray(signal.convolve(triangle, triangle))


def window(length: float, taper: float) -> Samples:
    taps = signal.windows.cosine(int(length + 0.5)) ** taper
    return np.asarray(taps / taps.sum())


def channel_taps(rate_hz: float) -> Samples:
    taper = window(0.096 * rate_hz, taper=1)
    low_pass = signal.firwin(len(taper) + 2, 52, window="boxcar", fs=rate_hz)
    taps = taper * np.convolve(low_pass, [-1 / 6, 4 / 3, -1 / 6], "valid")
    return np.asarray(taps / taps.sum())


def judge(
    time_s: NDArray[np.float64], channel: NDArray[np.complexfloating], rate_hz: float
) -> Trace:
    """Everything after the channel filter, in the precision of `channel`."""
    envelope = abs(channel)
    turn = channel * np.concatenate([channel[:1] * 0, channel[:-1]]).conj()
    step_hz = np.where(turn == 0, 0, np.angle(turn)) * (rate_hz / (2 * math.pi))
    short, long = window(0.120 * rate_hz, taper=2), window(0.256 * rate_hz, taper=2.3)

    def smooth(taps: Samples, values: Samples) -> Samples:
        return np.asarray(signal.oaconvolve(values, taps.astype(values.dtype))[: len(values)])

    def at_tone(taps: Samples, values: Samples) -> Samples:
        angle_rad = 2 * np.pi * TONE_HZ / rate_hz * np.arange(len(taps))
        re, im = (smooth(2 * taps * part(angle_rad), values) for part in (np.cos, np.sin))
        return np.sqrt(re**2 + im**2)

    power = np.maximum(smooth(short, envelope**2), 1e-30)
    ripple = np.sqrt(abs(1 - smooth(short, envelope) ** 2 / power))
    step_gain = float(np.sinc(TONE_HZ / rate_hz))
    fm_hz, recent_fm_hz = (at_tone(taps, step_hz) / step_gain for taps in (long, short))
    am_hz = TONE_HZ * at_tone(long, envelope) / np.maximum(smooth(long, envelope), 1e-30)
    offset_hz = abs(smooth(long, step_hz))
    deviation_hz = fm_hz + am_hz * np.minimum(offset_hz / 3, 1)

    level_v = np.sqrt(power, dtype=np.float64)
    tone = (fm_hz > 2.5) & (am_hz < 0.5 * fm_hz)
    settled = held(ripple < 0.09, 0.120 * rate_hz)
    strong = (fm_hz > 4) & (recent_fm_hz > 2)
    proved = (strong & held(tone | ~settled, 0.100 * rate_hz)) | held(tone, 0.256 * rate_hz)
    level_high = latch(level_v >= 0.205, level_v < 0.175)
    valid = level_high & (level_v < 1000) & tone & (ripple < 0.25) & (offset_hz < 20)
    return Trace(time_s, level_v, deviation_hz, latch(valid & settled & proved, ~valid))


def latest(event: NDArray[np.bool_]) -> NDArray[np.intp]:
    """At each point, the index of the latest event, or -1."""
    return np.maximum.accumulate(np.where(event, np.arange(len(event)), -1))


def held(condition: NDArray[np.bool_], points: float) -> NDArray[np.bool_]:
    return np.arange(len(condition)) - latest(~condition) >= int(points + 0.5)


def latch(turn_on: NDArray[np.bool_], turn_off: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return latest(turn_on) > latest(turn_off)
