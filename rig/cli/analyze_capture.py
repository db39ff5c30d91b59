"""`rig analyze receiver` and `rig analyze ats`: the findings as text, JSON and a plot."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rig.analysis.capture import read_capture
from rig.analysis.capture.model import Progress, Summary
from rig.cli.output import echo
from rig.results.text import printable
from rig.signals.stimulus import hertz_text, volts_text

if TYPE_CHECKING:
    from rig.analysis.ats import AtsFindings
    from rig.analysis.receiver import ReceiverFindings

_LONG_BYTES = 50e6
_MOST_LINES = 40


def show_findings(
    analyze: Callable[..., Any],
    describe: Callable[[Any], Iterator[str]],
    file: Path,
    rate: float | None,
    scale: float | None,
    as_json: bool,
    plot: Path | None,
    **options: Any,
) -> int:
    with _progress_bar(file, "Reading") as progress:
        capture = read_capture(file, sample_rate_hz=rate, scale_v=scale, progress=progress)
    with _progress_bar(file, "Analysing") as progress:
        found = analyze(capture, progress=progress, **options)
    if plot:
        from rig.analysis.plots import plot_findings

        plot_findings(found, capture, plot)
    if as_json:
        # The arrays for plotting are the fields that do not print.
        bulky = {field.name: None for field in fields(found) if not field.repr}
        shown = {k: v for k, v in asdict(replace(found, **bulky)).items() if k not in bulky}
        echo(json.dumps(shown, indent=2, allow_nan=False))
    else:
        lines = [*_read(found.capture), *describe(found), *(f"Note: {n}" for n in found.notes)]
        echo(printable("\n".join(lines)))
    return 0


@contextmanager
def _progress_bar(file: Path, label: str) -> Iterator[Progress]:
    if not (sys.stderr.isatty() and file.is_file() and file.stat().st_size > _LONG_BYTES):
        yield lambda share: None
        return
    with click.progressbar(length=1000, label=label, file=sys.stderr) as bar:
        yield lambda share: bar.update(round(1000 * share) - bar.pos)
        bar.update(1000 - bar.pos)


def _read(summary: Summary) -> Iterator[str]:
    seconds = summary.samples / summary.sample_rate_hz
    rate_hz = float(f"{summary.sample_rate_hz:.7g}")
    yield f"{summary.samples:,} samples at {rate_hz:,.15g} Sa/s: {seconds:.4g} s"
    for each in summary.channels:
        yield f"  {each.name}: {volts_text(each.rms_v)} rms, {each.min_v:.4g} to {each.max_v:.4g} V"


def _few(lines: list[str]) -> Iterator[str]:
    yield from lines[:_MOST_LINES]
    if len(lines) > _MOST_LINES:
        yield f"  and {len(lines) - _MOST_LINES} more, in --json"


def describe_receiver(found: "ReceiverFindings") -> Iterator[str]:
    if found.level_v is not None:
        yield f"Carrier on {found.channel}: {found.carrier_hz:g} Hz at {volts_text(found.level_v)}"
        tone = "present" if found.occupancy_tone else "absent"
        yield f"Occupancy tone: {tone}, {found.deviation_hz:.1f} Hz"
    yield f"Message: {found.bits or 'not decodable'}"
    if found.reference:
        yield "Reference relay:"
    yield from _few(
        [f"  {s.start_s:9.3f} s  {'up' if s.up else 'down':4}  {s.why}" for s in found.reference]
    )
    if relay := found.relay:
        yield f"Relay on {relay.channel}, against the reference: {relay.note}".rstrip()
        if not relay.edges and not relay.note:
            yield "  no move of the reference to time it against"
            yield from _few([f"  up from {a:.3f} to {b:.3f} s" for a, b in relay.up_s])
        missed = "did not follow, or did not stay"
        lags = (missed if e.lag_s is None else f"{e.lag_s * 1e3:+.0f} ms" for e in relay.edges)
        edges = zip(relay.edges, lags, strict=True)
        yield from _few(
            [f"  {e.reference_s:9.3f} s  {'up' if e.up else 'down':4}  {x}" for e, x in edges]
        )
        for side, spans in (
            ("WRONG SIDE: up", relay.wrong_side_s),
            ("Right side: down", relay.right_side_s),
        ):
            yield from _few(
                [f"  {side} from {a:.3f} s for {(b - a) * 1e3:.1f} ms" for a, b in spans]
            )


def describe_ats(found: "AtsFindings") -> Iterator[str]:
    if found.frequency_hz is not None and found.level_v is not None:
        level = volts_text(found.level_v)
        yield f"Oscillator on {found.channel}: {found.frequency_hz / 1e3:.2f} kHz at {level}"
        yield f"Beacons: {len(found.beacons) or 'none'}; upsets: {len(found.upsets) or 'none'}"
    events = sorted((*found.beacons, *found.upsets), key=lambda each: each.start_s)
    yield from _few(
        [
            f"  {e.start_s:9.4f} s  {e.what}"
            + (f", {hertz_text(round(e.frequency_hz, -2))}" if e.frequency_hz else "")
            + f" for {(e.end_s - e.start_s) * 1e3:.0f} ms"
            for e in events
        ]
    )
    if found.lines:
        yield "Lines:"
    yield from _few([f"  {line}" for line in found.lines])
