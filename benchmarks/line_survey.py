"""How often `rig analyze line` is right, on seeded surveys from a solver that shares no code.

python benchmarks/line_survey.py [--surveys 200] [--seed 0] [--step-m 10] [--tolerance 0]
"""

import argparse
import time
from collections import Counter

import numpy as np
from scipy.linalg import solve_banded

from rig.analysis.line import Survey, Track, diagnose

RAIL = {2040: (1.33, 1.303), 2400: (1.48, 1.295), 2760: (1.62, 1.288), 3120: (1.76, 1.282)}


def ladder_a(track, positions_m, remaining, ballast_ohm_km, source_ohm, load_ohm):
    """Shunt current per volt, by nodal analysis of a ladder with a rung at least every 2 m."""
    capacitors_m = (np.arange(track.capacitors) + 0.5) * track.length_m / track.capacitors
    rungs_m = [*np.arange(0, track.length_m, 2), track.length_m, *capacitors_m, *positions_m]
    nodes_m = np.unique(np.round(rungs_m, 3))
    omega = 2 * np.pi * track.carrier_hz
    ohm, millihenry = RAIL[track.carrier_hz]
    steps_km = np.diff(nodes_m) / 1000
    series = 1 / ((ohm + 1e-3j * omega * millihenry) * steps_km)
    own = series + steps_km / ballast_ohm_km / 2
    bands = np.array([[0, *-series], np.r_[own, 0] + np.r_[0, own], [*-series, 0]])
    bands[1, [0, -1]] += 1 / source_ohm, 1 / load_ohm
    at = np.searchsorted(nodes_m, np.round(capacitors_m, 3))
    bands[1, at] += 1e-6j * omega * track.capacitance_uf * remaining
    drive = np.zeros(len(nodes_m), complex)
    drive[0] = 1 / source_ohm
    currents = []
    for node in np.searchsorted(nodes_m, np.round(positions_m, 3)):
        shunted = bands.copy()
        shunted[1, node] += 1 / 0.15
        currents.append(abs(solve_banded((1, 1), shunted, drive)[node]) / 0.15)
    return np.array(currents)


def make_case(seed, step_m=10.0, tolerance=0.0):
    """A track, its survey, its baseline, and what is left of each failed capacitor by number."""
    rng = np.random.default_rng(seed)
    length_m = 10 * int(rng.integers(60, 151))
    count = round(length_m / rng.uniform(60, 80))
    track = Track(int(rng.choice(list(RAIL))), length_m, count, 25)
    source_ohm = 0.2 * 25 ** rng.random() * np.exp(1j * rng.uniform(-0.7, 1.4))
    load_ohm = 0.5 * 40 ** rng.random() * np.exp(1j * rng.uniform(-0.7, 1.4))
    failed = rng.choice(count, rng.integers(3), replace=False)
    faults = {int(index) + 1: float(rng.choice([0, 0.5])) for index in failed}
    sound = 1 + tolerance * rng.uniform(-1, 1, count)
    now = sound * [faults.get(number, 1) for number in range(1, count + 1)]
    positions_m = np.arange(0, length_m + 0.1, step_m)
    before, after = (
        ladder_a(track, positions_m, remaining, 20 ** rng.random(), source_ohm, load_ohm)
        * rng.normal(1, 0.01, len(positions_m))
        for remaining in (sound, now)
    )
    after *= rng.uniform(0.8, 1.2)
    # Enough drive that low current never gives a faulty track away.
    volts = 0.8 / min(before.min(), after.min())
    return track, Survey(positions_m, volts * after), Survey(positions_m, volts * before), faults


def is_exact(diagnosis, faults):
    """The right capacitors and no others, each within 0.2 of what is left of it."""
    found = {fault.capacitor: fault.remaining for fault in diagnosis.faults}
    return (
        diagnosis.verdict == ("faulty" if faults else "healthy")
        and found.keys() == faults.keys()
        and all(abs(found[number] - faults[number]) <= 0.2 for number in faults)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="of the first survey")
    parser.add_argument("--step-m", type=float, default=10)
    parser.add_argument("--tolerance", type=float, default=0, help="of sound capacitors, as 0.05")
    given = parser.parse_args()
    seeds = range(given.seed, given.seed + given.surveys)
    cases = {seed: make_case(seed, given.step_m, given.tolerance) for seed in seeds}
    for with_baseline in (True, False):
        verdicts, misses, times_s = Counter(), [], []
        for seed, (track, survey, baseline, faults) in cases.items():
            start_s = time.perf_counter()
            diagnosis = diagnose(track, survey, baseline if with_baseline else None)
            times_s.append(time.perf_counter() - start_s)
            verdicts["faulty" if faults else "healthy", diagnosis.verdict] += 1
            if not is_exact(diagnosis, faults):
                misses.append(seed)
        print("With a baseline" if with_baseline else "Without a baseline")
        print(f"  exact: {len(cases) - len(misses)} of {len(cases)}; missed seeds {misses[:20]}")
        for (truth, verdict), count in sorted(verdicts.items()):
            print(f"  {truth}, called {verdict}: {count}")
        print(f"  time: median {np.median(times_s):.2f} s, longest {max(times_s):.2f} s")


if __name__ == "__main__":
    main()
