"""Times `rig analyze receiver` on long files, start-up included: `python benchmarks/captures.py`.

Linux only. It needs about 4 GB in the temporary folder, or 700 MB with --short.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from rig.signals.track import Transmitter

ROWS = 10_000_000


def run(*arguments: object) -> tuple[float, float]:
    """A command's seconds, and its peak memory in MB."""
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "rig", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - began_s, usage.ru_maxrss / 1e3


def signal_v(rate_hz: float, seconds: float) -> np.ndarray:
    times_s = np.arange(round(rate_hz * seconds)) / rate_hz
    tone = Transmitter(2040).tone_deviation_hz / 25.68 * np.sin(2 * np.pi * 25.68 * times_s)
    return 0.7 * np.sin(2 * np.pi * 2040 * times_s + tone)


def recording(folder: Path, hours: int) -> None:
    loop = (signal_v(48_000, 12.5) * 2**15).astype(np.int16)
    with soundfile.SoundFile(folder / "long.wav", "w", 48_000, 1, "PCM_16") as file:
        for _ in range(hours * 288):
            file.write(loop)
    seconds, megabytes = run("analyze", "receiver", folder / "long.wav", "--scale", 1)
    print(f"{hours} h of 48 kSa/s WAV: {seconds:.1f} s, {megabytes:.0f} MB")


def table(folder: Path) -> None:
    path, volts = folder / "long.csv", signal_v(1e6, ROWS / 1e6)
    with path.open("w") as file:
        file.write("Time (s),CH1 (V)\n")
        file.writelines(f"{n * 1e-6:.6e},{v:.4e}\n" for n, v in enumerate(volts.tolist()))
    ours_s, theirs_s = [], []
    for _ in range(3):
        ours_s.append(run("analyze", "receiver", path)[0])
        began_s = time.perf_counter()
        np.loadtxt(path, delimiter=",", skiprows=1)
        theirs_s.append(time.perf_counter() - began_s)
    ours, theirs = min(ours_s), min(theirs_s)
    print(f"{ROWS:,} rows: {ours:.2f} s, numpy.loadtxt {theirs:.2f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    print(f"rig --help: {min(run('--help')[0] for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts at its parent's, so these come while that is small.
        for length in (1,) if "--short" in sys.argv else (1, 10):
            recording(Path(name), length)
        table(Path(name))
