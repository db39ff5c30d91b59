"""Each plan's bench time beside its wall time: `python benchmarks/plans.py [OPTION…]`.

The options go to `rig run`, after the plan's name. Linux only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PLANS = ("receiver", "changeover", "ats", "tods", "tuning-unit", "interlocking")


def measure(plans: list[str], options: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "rig", "run", *plans, *options, f"--out={folder}"]
        began_s = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - began_s
        if status:
            sys.exit(f"{' '.join(command)} did not pass")
        bench_s = json.loads(Path(folder, "run.json").read_text())["bench"]["seconds"]
    print(
        f"{' '.join(plans) or 'all':13} {bench_s:7,.0f} s of bench time in {wall_s:5.1f} s: "
        f"{bench_s / wall_s:4.0f} ×, {usage.ru_maxrss / 1e3:.0f} MB"
    )


if __name__ == "__main__":
    for chosen in (*([plan] for plan in PLANS), []):
        measure(chosen, sys.argv[1:])
