"""`rig analyze` and its options. Each command imports its work only when called."""

from pathlib import Path

import click

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.group()
def analyze() -> None:
    """Judge a file of measurements, with no bench."""


@analyze.command()
@click.argument("file", type=_FILE)
@click.option("--baseline", type=_FILE, help="An earlier survey of the same track.")
@click.option("--carrier", type=float, required=True, metavar="HZ", help="The carrier frequency.")
@click.option("--length", type=float, required=True, metavar="M", help="The track's length.")
@click.option("--capacitors", type=int, required=True, metavar="N", help="How many it should have.")
@click.option("--capacitance-uf", type=float, required=True, metavar="UF", help="The size of each.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--plot", type=_FILE, help="Draw survey, fit and baseline (.png, .svg or .pdf).")
def line(
    file: Path,
    baseline: Path | None,
    carrier: float,
    length: float,
    capacitors: int,
    capacitance_uf: float,
    as_json: bool,
    plot: Path | None,
) -> int:
    """Find missing and weak capacitors in a survey with columns position_m and icc_a.

    Exit status: 0 healthy; 1 a fault or low current; 2 a wrong command or file; 3 no verdict.
    """
    from rig.analysis.line import Track
    from rig.cli.analyze_line import analyze_line

    track = Track(carrier, length, capacitors, capacitance_uf)
    return analyze_line(track, file, baseline, plot, as_json)
