"""The fewest failed capacitors that explain a survey, and what else would explain it as well."""

from dataclasses import dataclass, replace

import numpy as np

from rig.analysis.line.fit import ENDS, FAILED, FIRST_CAPACITOR, LASTING, Beliefs, Fit, Problem
from rig.analysis.line.model import Floats

MAX_FAULTS = 6
PRICE_OF_A_FAULT = 10.0
"""The fall in χ² that an accusation must bring."""
RULED_OUT = 6.0
"""The rise in χ² at which another explanation is dropped: twenty times less likely."""
LEAST_NOISE = 0.005

Failed = frozenset[int]

# Sources and terminations to start from, as (ln |Z|, angle) twice: the fit has false minima.
_STARTS = ((-1, 0.5, 0, 0), (0.5, 1, 2, 0), (0.5, -0.7, 1, 1), (1.5, 0, 1, -1))


@dataclass(frozen=True, eq=False)
class Explanation:
    problem: Problem
    failed: Failed
    fit: Fit

    @property
    def score(self) -> float:
        return self.fit.cost + PRICE_OF_A_FAULT * len(self.failed)

    def lasting(self) -> tuple[Floats, Floats]:
        """What this survey, as a baseline, tells the next one about the ends and the rail."""
        covariance = np.linalg.inv(self.problem.precision(self.fit, _beliefs(self.failed)))
        # Widened, since equipment drifts and the covariance holds only close to the fit.
        widened = 2 * covariance[LASTING, LASTING]
        widened[ENDS, ENDS] += 0.02**2 * np.eye(4)
        return self.fit.unknowns[LASTING], np.linalg.inv(widened).astype(np.float64)

    def stand_ins(self, index: int) -> list[int]:
        """The capacitors whose failure would explain the survey about as well as this one's."""
        others = set(range(self.problem.track.capacitors)) - self.failed
        rest = self.failed - {index}
        return sorted(k for k in others if self._is_possible(_beliefs(rest | {k})))

    def unseen(self) -> list[int]:
        """The capacitors taken as sound that could as well be halved or missing."""
        track, failed = self.problem.track, _beliefs(self.failed)
        stretches = np.searchsorted(track.capacitor_positions_m, self.problem.survey.positions_m)
        # With no reading between two capacitors, a fault in one can hide behind the other.
        return [
            k
            for k in range(track.capacitors)
            if k not in self.failed
            and (
                not (k in stretches and k + 1 in stretches)
                or any(self._is_possible({**failed, k: (share, 0.02)}) for share in (0.5, 0.0))
            )
        ]

    def _is_possible(self, beliefs: Beliefs) -> bool:
        rise = self.problem.forecast(self.fit, beliefs) - self.fit.cost
        # The forecast is only a straight line, so a near thing gets a full fit.
        if RULED_OUT / 2 < rise < 10 * RULED_OUT:
            rise = self.problem.solve(beliefs, self.fit.unknowns).cost - self.fit.cost
        return rise < RULED_OUT


def explain(problem: Problem) -> Explanation:
    """Start from a fit with every capacitor loose, then add, drop and swap faults while it pays."""
    problem, loose = _loose_fit(problem)
    tried: dict[Failed, Explanation] = {}

    def best_after(candidates: list[Failed], start: Fit) -> Explanation:
        for failed in candidates:
            fit = problem.solve(_beliefs(failed), start.unknowns)
            if failed not in tried or fit.cost < tried[failed].fit.cost:
                tried[failed] = Explanation(problem, failed, fit)
        return min(tried.values(), key=lambda each: each.score)

    weakest = [int(k) for k in np.argsort(loose.remaining) if loose.remaining[k] < 0.8]
    sizes = range(min(len(weakest), MAX_FAULTS) + 1)
    best = best_after([frozenset(weakest[:size]) for size in sizes], loose)
    for _ in range(2 * MAX_FAULTS):
        previous, best = best, best_after(_promising_moves(best), best.fit)
        if best.failed == previous.failed:
            break
    return best


def _beliefs(failed: Failed) -> Beliefs:
    return dict.fromkeys(failed, FAILED)


def _loose_fit(problem: Problem) -> tuple[Problem, Fit]:
    """A fit that leaves only noise over, and the problem with that noise."""
    beliefs = dict.fromkeys(range(problem.track.capacitors), (1.0, 0.2))
    mean = problem.expectation(beliefs)[0]
    starts = [np.concatenate([ends, mean[ENDS.stop :]]) for ends in _STARTS]
    if problem.known:
        starts = [mean, *starts[:2]]
    fit = min((problem.solve(beliefs, start) for start in starts), key=lambda fit: fit.cost)
    # A few readings' worth of the usual noise steadies the estimate for a sparse survey.
    spare = max(len(fit.errors) - problem.track.capacitors - FIRST_CAPACITOR, 0)
    noise = np.sqrt((fit.errors @ fit.errors + 4 * problem.noise**2) / (spare + 4))
    return replace(problem, noise=max(float(noise), LEAST_NOISE)), fit


def _promising_moves(now: Explanation) -> list[Failed]:
    others = [k for k in range(now.problem.track.capacitors) if k not in now.failed]
    fewer = [now.failed - {k} for k in sorted(now.failed)]
    bases = [*fewer, now.failed] if len(now.failed) < MAX_FAULTS else fewer
    moves = [base | {k} for base in bases for k in others]

    def forecast(failed: Failed) -> float:
        return now.problem.forecast(now.fit, _beliefs(failed)) + PRICE_OF_A_FAULT * len(failed)

    return sorted([*fewer, *moves], key=forecast)[:4]
