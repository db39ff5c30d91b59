"""Times the reference receiver beside its peers, on one core: `python benchmarks/reference.py`.

Every chain takes float32 volts to level, deviation and relay, and must agree with the reference.
All but the paper's share the oracle's back end, and reject aliases by at least 80 dB.
GNU Radio takes part if the system's Python has it (Debian: `apt install gnuradio`).
"""

import argparse
import json
import math
import os
import platform
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

# Both must be set before the imports that they affect.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import signal

from rig.reference import Receiver, Trace, _native
from tests.reference import oracle
from tests.reference.stimuli import Message, Track, changes_s

Volts = NDArray[np.floating]
Channel = NDArray[np.complexfloating]

CARRIER_HZ = 2040
SHUNT_S = (3.0, 4.0)
VOLTS_PER_COUNT = 4 / 32768
SYSTEM_PYTHON = "/usr/bin/python3"

# Real stages, as (decimation, zero pairs), to put before the two that mix down. These are the
# fastest that a search found among the cascades that keep the 80 dB.
CASCADES = {1e6: [(16, 1), (4, 2)], 48e3: [(6, 2)]}


def reference(samples: NDArray[np.number], rate_hz: float, kernel: str | None = None) -> Trace:
    receiver = Receiver(CARRIER_HZ, rate_hz, volts_per_count=VOLTS_PER_COUNT, _kernel=kernel)
    return receiver.process(samples)


def carrier_taps(factor: int, rate_hz: float) -> Channel:
    """The reference's anti-alias filter, moved up to the carrier."""
    taps = math.sqrt(2) * oracle.boxcar_cascade(factor)
    return np.asarray(taps * np.exp(2j * np.pi * CARRIER_HZ / rate_hz * np.arange(len(taps))))


def notch_taps(factor: int, pairs: int, rate_hz: float) -> Volts:
    """The shortest real filter with zeros on all that decimation would fold onto the carrier."""
    boxcar = np.exp(2j * np.pi * CARRIER_HZ / rate_hz * np.arange(factor))
    taps = np.ones(1)
    for _ in range(pairs):
        taps = np.convolve(taps, np.convolve(boxcar, boxcar.conj()).real)
    gain = abs(signal.freqz(taps, worN=[CARRIER_HZ], fs=rate_hz)[1][0])
    return np.asarray(taps / gain, np.float32)


def back_end(re: Volts, im: Volts, rate_hz: float) -> Trace:
    """From the decimated band around the carrier to the relay."""
    taps = oracle.channel_taps(rate_hz).astype(np.float32)
    turns = CARRIER_HZ / rate_hz * np.arange(len(re))
    angle_rad = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    i, q = (signal.upfirdn(taps, part, 1, 2) for part in (re * cos + im * sin, im * cos - re * sin))
    count = len(re) // 2
    return oracle.judge(np.arange(count) * 2 / rate_hz, (i + 1j * q)[:count], rate_hz / 2)


def upfirdn_chain(volts: Volts, rate_hz: float, stages: list[tuple[int, int]]) -> Trace:
    factor = oracle.decimation(rate_hz)
    for step, pairs in stages:
        volts = np.asarray(signal.upfirdn(notch_taps(step, pairs, rate_hz), volts, 1, step))
        rate_hz, factor = rate_hz / step, factor // step
    taps, count = carrier_taps(factor, rate_hz), len(volts) // factor
    # Two real calls take less than half the time of one with complex taps.
    re, im = (
        signal.upfirdn(t.astype(np.float32), volts, 1, factor) for t in (taps.real, taps.imag)
    )
    return back_end(re[:count], im[:count], rate_hz / factor)


def matmul_chain(volts: Volts, rate_hz: float) -> Trace:
    """The reference's own method, with BLAS for the inner loop."""
    factor = oracle.decimation(rate_hz)
    pieces = np.pad(carrier_taps(factor, rate_hz), (0, 3)).reshape(4, factor)[:, ::-1]
    matrix = np.ascontiguousarray(pieces.T, np.complex64).view(np.float32)
    rows = volts[: len(volts) // factor * factor].reshape(-1, factor)
    sums = (rows @ matrix).view(np.complex64)
    band = sums[:, 0].copy()
    for piece in (1, 2, 3):
        band[piece:] += sums[:-piece, piece]
    return back_end(band.real, band.imag, rate_hz / factor)


def has_gnuradio() -> bool:
    probe = [SYSTEM_PYTHON, "-c", "import gnuradio.filter"]
    return (
        bool(shutil.which(SYSTEM_PYTHON))
        and not subprocess.run(probe, capture_output=True).returncode
    )


def gnuradio_chain(volts: Volts, rate_hz: float, rounds: int) -> tuple[Trace, float]:
    """The trace, and the seconds that GNU Radio's filters and the shared back end take."""
    factor = oracle.decimation(rate_hz)
    job = {
        "rounds": rounds,
        "carrier_hz": CARRIER_HZ,
        "rate_hz": rate_hz,
        "decimation": factor,
        "anti_alias_taps": (math.sqrt(2) * oracle.boxcar_cascade(factor)).tolist(),
        "channel_taps": oracle.channel_taps(rate_hz / factor).tolist(),
    }
    script = Path(__file__).with_name("peers") / "gnuradio_front_end.py"
    with tempfile.TemporaryDirectory() as folder:
        volts.tofile(Path(folder, "volts.f32"))
        Path(folder, "job.json").write_text(json.dumps(job))
        front_end_s = float(subprocess.check_output([SYSTEM_PYTHON, script, folder]).split()[-1])
        channel = np.fromfile(Path(folder, "channel.c64"), np.complex64)
    point_rate_hz = rate_hz / factor / 2
    judge = partial(oracle.judge, np.arange(len(channel)) / point_rate_hz, channel, point_rate_hz)
    return judge(), front_end_s + best_times_s({"judge": judge}, rounds)["judge"]


def paper_chain(volts: Volts, rate_hz: float) -> Trace:
    """Band-pass, level and FM demodulation at the full rate, then a DFT. No envelope check."""
    band_pass = signal.butter(
        4, CARRIER_HZ + np.array([-55, 55]), "bandpass", fs=rate_hz, output="sos"
    )
    analytic = signal.hilbert(signal.sosfilt(band_pass, volts).astype(np.float32))
    hop = round(rate_hz / 250)

    def per_point(values: Volts) -> Volts:
        return np.asarray(values[: (len(volts) - 1) // hop * hop].reshape(-1, hop).mean(axis=1))

    power = per_point(abs(analytic) ** 2 / 2)
    step_rad = per_point(np.angle(analytic[1:] * analytic[:-1].conj()))
    offset_hz = step_rad * rate_hz / (2 * np.pi) - CARRIER_HZ
    time_s = np.arange(len(power)) * hop / rate_hz
    level_v = np.sqrt(signal.lfilter(oracle.window(30, taper=2), [1.0], power))
    at_tone = offset_hz * np.exp(-2j * np.pi * oracle.TONE_HZ * time_s)
    deviation_hz = 2 * abs(signal.lfilter(oracle.window(62, taper=2), [1.0], at_tone))
    relay = oracle.latch(level_v >= 0.205, level_v < 0.175) & (deviation_hz > 2.5)
    return Trace(time_s, level_v, deviation_hz, relay)


def stimulus(count: int, rate_hz: float) -> Volts:
    """A clear track with a message and a 2 V neighbour, shunted once in each 12.5 s."""
    track, rng = Track(CARRIER_HZ, 12.5, rate_hz), np.random.default_rng(1)
    shunted = (track.time_s > SHUNT_S[0]) & (track.time_s < SHUNT_S[1])
    message = Message(np.arange(27) % 2, rng.uniform(0, 2 * np.pi, 27))
    volts = track.signal(np.where(shunted, 0.1, 0.5), message) + track.signal(2, carrier_hz=2400)
    return np.resize(volts.astype(np.float32), count)


def check(name: str, trace: Trace, expected: Trace) -> None:
    """Compare two chains wherever the reference's relay has not moved for a while."""
    moves_s = np.concatenate([[0], changes_s(expected), [expected.time_s[-1]]])
    steady = abs(expected.time_s[:, None] - moves_s).min(axis=1) > 0.35
    for column, tolerance in (("level_v", 0.005), ("deviation_hz", 0.25), ("relay", 0)):
        values = np.interp(expected.time_s, trace.time_s, getattr(trace, column))
        error = abs(values - getattr(expected, column))[steady].max()
        if not error <= tolerance:
            sys.exit(f"{name}: {column} differs from the reference by {error:.3g}")


def best_times_s(jobs: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The jobs take turns, so that a busy spell on the machine falls on all of them, and in a
    new order each round, since a job's time depends on what ran before it."""
    best_s, shuffler = dict.fromkeys(jobs, math.inf), random.Random(1)
    for _ in range(rounds):
        for name in shuffler.sample(list(jobs), len(jobs)):
            start_s = time.perf_counter()
            jobs[name]()
            best_s[name] = min(best_s[name], time.perf_counter() - start_s)
    return best_s


def compare(count: int, rate_hz: float, rounds: int) -> None:
    volts = stimulus(count, rate_hz)
    counts = np.round(volts / VOLTS_PER_COUNT).astype(np.int16)
    chains: dict[str, Callable[[], Trace]] = {
        "reference": partial(reference, volts, rate_hz),
        "reference, float64 input": partial(reference, volts.astype(np.float64), rate_hz),
        "reference, int16 input": partial(reference, counts, rate_hz),
        **{
            f"reference, {kernel} kernel": partial(reference, volts, rate_hz, kernel)
            for kernel in _native.kernel_names()[1:]
        },
        "upfirdn, the reference's filter": partial(upfirdn_chain, volts, rate_hz, []),
        "upfirdn, fastest cascade": partial(upfirdn_chain, volts, rate_hz, CASCADES[rate_hz]),
        "NumPy matmul (BLAS)": partial(matmul_chain, volts, rate_hz),
    }
    paper = partial(paper_chain, volts, rate_hz)
    expected = reference(volts, rate_hz)
    for name, chain in chains.items():
        check(name, chain(), expected)
    check("the paper's chain", paper(), expected)

    # A dot product is NumPy's quickest way through an array; sum() and max() are slower.
    times_s = best_times_s({**chains, "one plain read": lambda: volts @ volts}, rounds)
    if has_gnuradio():
        trace, times_s["GNU Radio"] = gnuradio_chain(volts, rate_hz, rounds)
        check("GNU Radio", trace, expected)
    times_s |= best_times_s({"the paper's chain, at the full rate": paper}, 1)
    print(f"\n{count:,} samples at {rate_hz / 1e3:g} kSa/s; the chains agree")
    for name, time_s in times_s.items():
        print(f"  {name:36} {time_s * 1e3:8.1f} ms {time_s / times_s['reference']:8.2f} ×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=24_000_000)
    parser.add_argument("--rounds", type=int, default=20, help="each time is the best of so many")
    options = parser.parse_args()
    if options.samples < 1_500_000 or options.rounds < 1:
        parser.error("it takes at least 1,500,000 samples and one round")
    if sys.platform == "linux":
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    kernel = _native.kernel_names()[0]
    print(
        f"{platform.machine()}, {kernel} kernel, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    if not has_gnuradio():
        print(f"GNU Radio is left out: {SYSTEM_PYTHON} cannot import it")
    for rate_hz in CASCADES:
        compare(options.samples, rate_hz, options.rounds)


if __name__ == "__main__":
    main()
