"""Does the stated uncertainty hold the true threshold? `python benchmarks/uncertainty.py [RUNS]`.

Each seed draws a virtual bench's instrument errors, and a true threshold within its limits.
"""

import io
import json
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from rig.cli.main import dispatch


def error_and_uncertainty_mv(seed: int) -> tuple[float, float]:
    true_mv = 205 + np.random.default_rng(seed).uniform(-4, 4)
    id_, key, true_mv = (
        ("RX-01", "pickup", true_mv) if seed % 2 else ("RX-02", "drop", true_mv - 30)
    )
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        options = [f"--seed={seed}", f"--set=receiver.{key}_mv={true_mv}", f"--out={folder}"]
        dispatch(["run", "receiver", f"--only={id_}", "--no-html", *options])
        (found,) = json.loads(Path(folder, "run.json").read_text())["tests"][0]["measurements"]
    return found["value"] - true_mv, found["uncertainty"]


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    errors_mv, stated_mv = np.transpose([error_and_uncertainty_mv(seed) for seed in range(runs)])
    covered = np.mean(abs(errors_mv) <= stated_mv)
    print(f"{runs} benches; the true threshold is covered in {covered:.1%}")
    for name, own in (("pick-up", slice(1, None, 2)), ("drop", slice(0, None, 2))):
        spread_mv, most_mv = errors_mv[own].std(), stated_mv[own].max()
        print(f"{name}: stated {most_mv:.2f} mV, {most_mv / spread_mv:.2f} standard deviations")


if __name__ == "__main__":
    main()
