"""`rig analyze line`: from files to a printed diagnosis and an exit status."""

import json
from pathlib import Path

from rig.analysis.line import Track, diagnose, read_survey, report
from rig.cli.output import echo

_STATUS = {"healthy": 0, "faulty": 1, "inconclusive": 3}


def analyze_line(
    track: Track, file: Path, baseline: Path | None, plot: Path | None, as_json: bool
) -> int:
    survey = read_survey(file, track)
    diagnosis = diagnose(track, survey, read_survey(baseline, track) if baseline else None)
    if plot:
        # Importing matplotlib takes longer than the diagnosis.
        from rig.analysis.line.plot import save_plot

        save_plot(diagnosis, plot)
    if as_json:
        echo(json.dumps(report.as_json(diagnosis), indent=2, allow_nan=False))
    else:
        echo(report.as_text(diagnosis))
    return _STATUS[diagnosis.verdict]
