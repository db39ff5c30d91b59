"""Seeded runs with one fault each, at a random moment. No fault may turn into a wrong verdict."""

import argparse
import io
import math
import random
import signal
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import Any
from unittest.mock import patch

from rig.cli.main import dispatch
from rig.virtual.bench import VirtualBench
from rig.virtual.faults import KINDS, LINK_KINDS
from rig.virtual.wires import Floats, Response, Signal

CASES = (
    ("receiver", "RX-04", "slow-pickup"),
    ("receiver", "RX-12", "holds-without-power"),
    ("changeover", "CO-01", "slow-switch"),
    ("changeover", "CO-13", "skips-counter"),
    ("ats", "ATS-01", "detuned"),
    ("tods", "TD-02", "blips-atc"),
    ("tods", "TD-04", "open-without-power"),
    ("tuning-unit", "TU-01", "aged-c1"),
    ("interlocking", "IL-01", "old-286"),
    ("interlocking", "IL-04", "no-alarm"),
)
"""A plan, quick requirements of it, and a defect that they catch."""
COLUMNS = ("Runs", "Struck", "Passed", "Failed", "No verdict")
WRONGS = ("Defective passed", "Healthy failed", "Hangs", "Left on")
_OWN_LINKS = {"changeover": "can", "tods": "serial"}
_HANG_S = 60
_LASTING_SHARE = 0.3


@dataclass
class Result:
    arguments: list[str]
    defective: bool
    status: int = 3
    hung: bool = False
    benches: list[VirtualBench] = field(default_factory=list)
    probed_s: dict[str, float] = field(default_factory=dict)
    """The last moment that the scope took from each probe."""


def run(arguments: list[str], defective: bool) -> Result:
    result, build = Result(arguments, defective), VirtualBench.__init__

    def watched(name: str, probe: Signal) -> Signal:
        def volts(times_s: Floats, response: Response | None = None, /) -> Floats:
            result.probed_s[name] = max(result.probed_s.get(name, 0.0), times_s.max(initial=0.0))
            return probe(times_s, response)

        return volts

    def build_and_keep(bench: VirtualBench, *args: Any, **kwargs: Any) -> None:
        build(bench, *args, **kwargs)
        result.benches.append(bench)
        for number, probe in bench.scope.probes.items():
            bench.scope.probes[number] = watched(f"scope:{number}", probe)

    def give_up(*_: object) -> None:
        result.hung = True
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, _HANG_S, _HANG_S)
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            patch.object(VirtualBench, "__init__", build_and_keep),
            redirect_stdout(said := io.StringIO()),
            redirect_stderr(said),
        ):
            result.status = dispatch([*arguments, f"--out={folder}/run"])
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    if result.status == 2 or "Traceback" in said.getvalue():
        raise RuntimeError(f"rig {' '.join(arguments)}\n{said.getvalue()}")
    return result


def command(case: tuple[str, str, str], defective: bool, seed: int) -> list[str]:
    plan, only, defect = case
    words = ["run", plan, f"--only={only}", f"--seed={seed}"]
    return [*words, f"--set={plan}.defect={defect}"] if defective else words


@cache
def places(case: tuple[str, str, str], defective: bool) -> dict[str, dict[str, float]]:
    """By kind: each place that a run without a fault uses, and until when."""
    result = run(command(case, defective, 1), defective)
    if result.status != defective:
        raise RuntimeError(f"Without a fault, rig {' '.join(result.arguments)}: {result.status}")
    bench = max(result.benches, key=lambda each: each.world.now())
    relays = {
        f"{name}:{number}": moves[-1][0]
        for name, board in bench.rack.boards.items()
        for number, contact in board.contacts.items()
        if (moves := contact.changes(0, math.inf))
    }
    outputs = {
        f"generator:{number}": time_s
        for number, output in bench.generator.outputs.items()
        for time_s, playing in output.history.changes(0, math.inf)
        if playing.peak_v or playing.offset_v
    }
    used = {place.partition(":")[0] for place in (*relays, *outputs, *result.probed_s)}
    used.add(_OWN_LINKS.get(case[0], ""))
    links = dict.fromkeys(sorted(used - {""}), bench.world.now())
    return dict.fromkeys(LINK_KINDS, links) | {
        "bad-crc": {n: s for n, s in links.items() if n in ("serial", *bench.rack.boards)},
        "clamped-value": outputs,
        "stuck-relay": relays,
        "loose-probe": result.probed_s,
    }


def trial(seed: int, cases: Sequence[tuple[str, str, str]] = CASES) -> tuple[str, Result]:
    """Kinds take turns, and so do sound and defective devices. All else is drawn."""
    draw = random.Random(seed)
    kind, defective = KINDS[seed // 2 % len(KINDS)], bool(seed % 2)
    case = next(c for c in draw.sample(cases, len(cases)) if places(c, defective)[kind])
    place, until_s = draw.choice(sorted(places(case, defective)[kind].items()))
    fault = {
        "kind": kind,
        "on": place,
        "at_s": round(draw.uniform(0, until_s), 3),
        "lasting": draw.random() < _LASTING_SHARE,
        # The scope's emulator computes a record while its driver waits.
        "timeout_s": 0.4 if place == "scope" else 0.15,
    }
    settings = [f"--set=fault.{key}={value}" for key, value in fault.items()]
    return kind, run(command(case, defective, seed) + settings, defective)


def left_on(bench: VirtualBench) -> Iterator[str]:
    """What is still on, but for a stuck contact and whatever is behind a link that stays broken."""
    fault = bench.fault
    assert fault is not None
    switches = {f"generator:{n}": each.connected for n, each in bench.generator.outputs.items()}
    for name, board in bench.rack.boards.items():
        switches |= {f"{name}:{n}": contact for n, contact in board.contacts.items()}
    for place, switch in switches.items():
        cut_off = fault.kind in LINK_KINDS and fault.lasting and place.startswith(f"{fault.on}:")
        stuck = fault.kind == "stuck-relay" and place == fault.on
        if switch.at(math.inf) and not (fault.struck and (cut_off or stuck)):
            yield place


def score(result: Result) -> dict[str, bool]:
    marks = (
        True,
        any(bench.fault and bench.fault.struck for bench in result.benches),
        result.status == 0,
        result.status == 1,
        result.status == 3,
        result.status == 0 and result.defective,
        result.status == 1 and not result.defective,
        result.hung,
        any(place for bench in result.benches for place in left_on(bench)),
    )
    return dict(zip(COLUMNS + WRONGS, marks, strict=True))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300, help="in which the fault must strike")
    runs, began_s = parser.parse_args().runs, time.monotonic()
    rows = {kind: dict.fromkeys(COLUMNS + WRONGS, 0) for kind in (*KINDS, "all")}
    for seed in count():
        if rows["all"]["Struck"] >= runs and seed % 2 == 0:
            break
        kind, result = trial(seed)
        marks = score(result)
        for column, mark in marks.items():
            rows[kind][column] += mark
            rows["all"][column] += mark
        if wrongs := [column for column in WRONGS if marks[column]]:
            print(f"{', '.join(wrongs)}: rig {' '.join(result.arguments)}", flush=True)
        if seed % 50 == 49:
            print(f"{seed + 1} runs so far.", file=sys.stderr)
    print(f"| Fault | {' | '.join(COLUMNS + WRONGS)} |\n|---|{'--:|' * len(COLUMNS + WRONGS)}")
    for kind, row in rows.items():
        print(f"| {kind} | {' | '.join(map(str, row.values()))} |")
    print(f"\n{(time.monotonic() - began_s) / rows['all']['Runs']:.2f} s a run.")
    return int(any(rows["all"][column] for column in WRONGS))


if __name__ == "__main__":
    sys.exit(main())
