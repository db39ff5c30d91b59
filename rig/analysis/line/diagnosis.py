"""From the best explanation of a survey to a verdict that does not claim more than it shows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rig.analysis.line.fit import BALLAST, RAIL, Problem
from rig.analysis.line.model import Floats, Track
from rig.analysis.line.search import Explanation, explain
from rig.analysis.line.survey import Survey

LEAST_CURRENT_A = 0.5
WEAK_BELOW = 0.8
MISSING_BELOW = 0.15
LEAST_POSITIONS = 10


@dataclass(frozen=True)
class Fault:
    capacitor: int
    """Counted from 1 at the transmitter."""
    position_m: float
    remaining: float
    could_be: tuple[int, ...]
    """Other capacitors that the survey cannot tell from this one."""

    @property
    def kind(self) -> str:
        return "missing" if self.remaining < MISSING_BELOW else "weak"


@dataclass(frozen=True, eq=False)
class Diagnosis:
    track: Track
    survey: Survey
    baseline: Survey | None
    faults: tuple[Fault, ...]
    doubts: tuple[str, ...]
    """Each reason why the survey cannot vouch for the capacitors that it does not accuse."""
    notes: tuple[str, ...]
    explanation: Explanation

    @property
    def low_current_at_m(self) -> list[float]:
        return [float(x) for x in self.survey.positions_m[self.survey.icc_a < LEAST_CURRENT_A]]

    @property
    def verdict(self) -> Literal["healthy", "faulty", "inconclusive"]:
        if self.faults or self.low_current_at_m:
            return "faulty"
        return "inconclusive" if self.doubts else "healthy"

    @property
    def ballast_ohm_km(self) -> float:
        return float(np.exp(self.explanation.fit.unknowns[BALLAST]))

    @property
    def residual_percent(self) -> float:
        return 100 * _rms(self.explanation.fit.errors)

    def fitted_a(self, positions_m: Floats) -> Floats:
        return self.explanation.problem.curve_a(self.explanation.fit, positions_m)


def diagnose(track: Track, survey: Survey, baseline: Survey | None = None) -> Diagnosis:
    survey = survey.checked(track)
    baseline = baseline.checked(track) if baseline else None
    best, notes = _explain_with_baseline(track, survey, baseline)
    if len(np.unique(survey.positions_m)) < LEAST_POSITIONS:
        doubt = f"The survey is too sparse: under {LEAST_POSITIONS} positions. Read every 10 m."
    elif misfit := _misfit(best):
        doubt = (
            f"No set of capacitor faults explains the survey: {misfit}. Check the readings and "
            "the track's data, then look for another fault, such as a bad rail joint."
        )
    else:
        faults = tuple(
            Fault(
                capacitor=index + 1,
                position_m=float(track.capacitor_positions_m[index]),
                remaining=round(float(best.fit.remaining[index]), 2),
                could_be=tuple(other + 1 for other in best.stand_ins(index)),
            )
            for index in _weak(best)
        )
        return Diagnosis(track, survey, baseline, faults, _unseen(best), notes, best)
    return Diagnosis(track, survey, baseline, (), (doubt,), notes, best)


def _explain_with_baseline(
    track: Track, survey: Survey, baseline: Survey | None
) -> tuple[Explanation, tuple[str, ...]]:
    alone = Problem(track, survey)
    if baseline is None:
        return explain(alone), ()
    before = explain(Problem(track, baseline))
    if misfit := _misfit(before):
        return explain(alone), (f"The baseline was not used, as it fits no such track: {misfit}.",)
    notes = tuple(f"Capacitor {k + 1} is weak or missing in the baseline." for k in _weak(before))
    best = explain(Problem(track, survey, known=before.lasting()))
    if best.failed or _misfit(best):
        # A changed transmitter or receiver must not be blamed on the capacitor next to it.
        fresh = explain(alone)
        if _cost_at_noise(fresh, best.problem.noise) + 30 < best.score:
            return fresh, (*notes, "The baseline was not used: an end of the track has changed.")
    return best, notes


def _cost_at_noise(explanation: Explanation, noise: float) -> float:
    """The score, were the readings weighed by another estimate of their noise."""
    squares = float(explanation.fit.errors @ explanation.fit.errors)
    return explanation.score + squares * (noise**-2 - explanation.problem.noise**-2)


def _weak(best: Explanation) -> list[int]:
    return sorted(k for k in best.failed if best.fit.remaining[k] < WEAK_BELOW)


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _misfit(best: Explanation) -> str | None:
    """How the fit fails to be a track of this design plus noise, if it does."""
    errors, remaining = best.fit.errors, best.fit.remaining
    rms, worst = _rms(errors), int(np.argmax(np.abs(errors)))
    # Noise differs from one reading to the next; a wrong model errs in long runs.
    in_runs = rms > 0.01 and _rms(np.diff(errors)) < rms
    if rms > 0.04 or in_runs:
        return f"the best fit is off by {100 * rms:.1f} % rms"
    if abs(errors[worst]) > max(5 * rms, 0.04):
        return f"the reading at {best.problem.survey.positions_m[worst]:g} m is far off the curve"
    if remaining.max() > 1 / WEAK_BELOW:
        return f"capacitor {remaining.argmax() + 1} would have to be well over its nominal value"
    # A loss spread over all capacitors hides in their tolerances and in the rail's inductance.
    sound = np.delete(remaining, sorted(best.failed))
    shift = best.fit.unknowns[RAIL][1] + (np.log(sound.mean()) if sound.size else 0)
    if abs(shift) > 0.12:
        return f"the capacitors as a whole, or the rail, are {100 * shift:+.0f} % off nominal"
    return None


def _unseen(best: Explanation) -> tuple[str, ...]:
    if not (unseen := best.unseen()):
        return ()
    return (
        "The survey is too sparse or noisy to rule out a fault in capacitor "
        f"{', '.join(str(index + 1) for index in unseen)}. Take more readings on both sides.",
    )
