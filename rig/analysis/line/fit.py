"""Least squares of the line model against a survey, for one guess at which capacitors failed.

Errors are fitted in the logarithm of the current: noise is then relative, and the transmitter's
level is an offset that drops out with the mean.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rig.analysis.line.model import Circuits, Floats, Track, current_a_per_v
from rig.analysis.line.survey import Survey

# The unknowns besides the capacitors, as (expected, spread, least, most).
_NUISANCES = np.array(
    [
        (0.0, 1.5, -5.0, 6.0),  # source: ln |Z / Ω|
        (0.3, 1.0, -np.pi / 2, np.pi / 2),  # and its angle
        (1.0, 2.0, -4.0, 8.0),  # termination, likewise
        (0.3, 1.0, -np.pi / 2, np.pi / 2),
        (0.0, 0.15, -1.0, 1.0),  # rail resistance: ln of its ratio to the published value
        (0.0, 0.03, -0.3, 0.3),  # rail inductance, likewise
        (1.5, 1.5, -2.0, 7.0),  # ballast: ln (Ω·km)
    ]
)
ENDS = slice(0, 4)
RAIL = slice(4, 6)
LASTING = slice(0, 6)
"""What stays the same from one survey of a track to the next."""
BALLAST = 6
FIRST_CAPACITOR = 7

Beliefs = Mapping[int, tuple[float, float]]
"""The expected share and its spread, by index, for capacitors not taken to be sound."""
SOUND = (1.0, 0.025)
FAILED = (0.4, 0.4)

_STEP = 1e-6
_SMALLEST_A = 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    unknowns: Floats
    errors: Floats
    """ln(model / reading), less its mean."""
    slopes: Floats
    """Of each error (row) against each unknown (column)."""
    cost: float
    """χ² of the readings and of the expectations together."""

    @property
    def remaining(self) -> Floats:
        return self.unknowns[FIRST_CAPACITOR:]


@dataclass(frozen=True, eq=False)
class Problem:
    track: Track
    survey: Survey
    noise: float = 0.01
    known: tuple[Floats, Floats] | None = None
    """The mean and inverse covariance of the lasting unknowns, where a baseline gave them."""

    def expectation(self, beliefs: Beliefs) -> tuple[Floats, Floats]:
        """The mean and inverse covariance of all unknowns, before the survey is seen."""
        capacitors = [beliefs.get(index, SOUND) for index in range(self.track.capacitors)]
        mean, spread = np.vstack([_NUISANCES[:, :2], capacitors]).T
        precision = np.diag(spread**-2)
        if self.known:
            mean[LASTING], precision[LASTING, LASTING] = self.known
        return mean, precision

    def precision(self, fit: Fit, beliefs: Beliefs) -> Floats:
        """The inverse covariance of the fitted unknowns."""
        return fit.slopes.T @ fit.slopes / self.noise**2 + self.expectation(beliefs)[1]

    def curve_a(self, fit: Fit, positions_m: Floats) -> Floats:
        shape = _log_current(self.track, fit.unknowns[None], self.survey.positions_m)
        level = np.mean(self._log_readings() - shape)
        curve: Floats = np.exp(_log_current(self.track, fit.unknowns[None], positions_m)[0] + level)
        return curve

    def solve(self, beliefs: Beliefs, start: Floats) -> Fit:
        """Levenberg–Marquardt within bounds. SciPy's takes longer to import than this to run."""
        mean, precision = self.expectation(beliefs)
        least, most = np.vstack([_NUISANCES[:, 2:], [(0, 2.5)] * self.track.capacitors]).T

        def cost_at(unknowns: Floats) -> float:
            errors, off = self._errors(unknowns[None])[0] / self.noise, unknowns - mean
            return float(errors @ errors + off @ precision @ off)

        unknowns, cost, damping = start, cost_at(start), 1.0
        for _ in range(30):
            errors, slopes = self._linearise(unknowns)
            gradient = slopes.T @ errors / self.noise**2 + precision @ (unknowns - mean)
            free = np.where(gradient > 0, unknowns > least, unknowns < most)
            curvature = (slopes.T @ slopes / self.noise**2 + precision)[np.ix_(free, free)]
            gain = 0.0
            while gain <= 0 and damping < 1e8:
                step = np.zeros_like(unknowns)
                damped = curvature + damping * np.eye(len(curvature))
                step[free] = np.linalg.solve(damped, -gradient[free])
                trial = np.clip(unknowns + step, least, most)
                gain = cost - cost_at(trial)
                damping *= 0.2 if gain > 0 else 10
            if gain > 0:
                unknowns, cost = trial, cost - gain
            if gain < 0.05 + cost / 1000:
                break
        return Fit(unknowns, *self._linearise(unknowns), cost)

    def forecast(self, fit: Fit, beliefs: Beliefs) -> float:
        """The cost that `solve` would reach, were the model linear about `fit`."""
        mean, precision = self.expectation(beliefs)
        errors, slopes, off = fit.errors / self.noise, fit.slopes / self.noise, fit.unknowns - mean
        gradient = slopes.T @ errors + precision @ off
        step = np.linalg.solve(slopes.T @ slopes + precision, -gradient)
        return float(errors @ errors + off @ precision @ off + gradient @ step)

    def _log_readings(self) -> Floats:
        return np.log(np.maximum(self.survey.icc_a, _SMALLEST_A))

    def _errors(self, rows: Floats) -> Floats:
        errors = _log_current(self.track, rows, self.survey.positions_m) - self._log_readings()
        centred: Floats = errors - errors.mean(axis=1, keepdims=True)
        return centred

    def _linearise(self, unknowns: Floats) -> tuple[Floats, Floats]:
        errors = self._errors(np.vstack([unknowns, unknowns + _STEP * np.eye(len(unknowns))]))
        return errors[0], (errors[1:] - errors[0]).T / _STEP


def _log_current(track: Track, rows: Floats, positions_m: Floats) -> Floats:
    ends, scales, rail = rows[:, ENDS], np.exp(rows[:, RAIL]), track.rail_ohm_per_km
    circuits = Circuits(
        source_ohm=np.exp(ends[:, 0] + 1j * ends[:, 1]),
        load_ohm=np.exp(ends[:, 2] + 1j * ends[:, 3]),
        rail_ohm_per_km=rail.real * scales[:, 0] + 1j * rail.imag * scales[:, 1],
        ballast_ohm_km=np.exp(rows[:, BALLAST]),
        remaining=rows[:, FIRST_CAPACITOR:],
    )
    return np.log(current_a_per_v(track, circuits, positions_m))
