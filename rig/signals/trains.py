"""Trains, and the pulses that their wheels make on a double wheel sensor."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

__all__ = ["Leg", "Movement", "Train"]

HALVES_APART_M = 0.12
SEES_WHEEL_FOR_M = 0.2
SENSOR_M = HALVES_APART_M + SEES_WHEEL_FOR_M
CLEAR_M = 0.3
"""A wheel this far from the sensor's centre is well off it."""
FASTEST_KMH = 600.0
_STEP_M = 0.01
_MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Train:
    name: str
    axles_m: tuple[float, ...]
    """Each axle's distance behind the first."""

    def __post_init__(self) -> None:
        if not self.axles_m or not all(np.diff(self.axles_m) >= 2 * CLEAR_M):
            raise ValueError(
                f"{self.name} needs at least one axle, and {2 * CLEAR_M:g} m or more between axles."
            )

    @classmethod
    def of_bogies(cls, name: str, wheelbase_m: float, bogie_gaps_m: list[float]) -> "Train":
        """Two axles to a bogie. The gaps are from each bogie's centre to the next one's."""
        fronts_m = accumulate(bogie_gaps_m, initial=0.0)
        return cls(name, tuple(x for front_m in fronts_m for x in (front_m, front_m + wheelbase_m)))

    @property
    def axles(self) -> int:
        return len(self.axles_m)

    def first(self, axles: int) -> "Train":
        """Only its leading axles."""
        if not 1 <= axles <= self.axles:
            raise ValueError(f"{self.name} has {self.axles} axles, so it cannot give {axles}.")
        return replace(self, axles_m=self.axles_m[:axles])


@dataclass(frozen=True)
class Leg:
    """Run until the first axle is `to_m` past the sensor's centre, then stand for `wait_s`.

    A smaller `to_m` than the last backs the train out. With `end_kmh`, the speed changes evenly.
    """

    to_m: float
    speed_kmh: float
    end_kmh: float | None = None
    wait_s: float = 0.0

    @property
    def speeds_m_s(self) -> tuple[float, float]:
        end_kmh = self.speed_kmh if self.end_kmh is None else self.end_kmh
        return self.speed_kmh / 3.6, end_kmh / 3.6


@dataclass(frozen=True)
class Movement:
    """A train at one zone's sensors. Forward, it meets S1 first. It starts just short of them."""

    train: Train
    legs: tuple[Leg, ...]
    forward: bool = True

    def __post_init__(self) -> None:
        name = self.train.name
        for leg in self.legs:
            slow, fast = sorted(leg.speeds_m_s)
            if not (0 <= slow <= fast and 0 < fast <= FASTEST_KMH / 3.6 and leg.wait_s >= 0):
                raise ValueError(f"{name} cannot run {leg}. Use speeds up to {FASTEST_KMH:g} km/h.")
        end_m = self.legs[-1].to_m if self.legs else 0.0
        if min(abs(end_m - axle_m) for axle_m in self.train.axles_m) <= SENSOR_M / 2 + _STEP_M:
            raise ValueError(
                f"{name} would end with a wheel on the sensor. Add a leg that clears it."
            )
        if not self.seconds * self.sample_rate_hz < _MOST_SAMPLES:
            raise ValueError(
                f"{name} would take over {_MOST_SAMPLES:,} samples. Shorten its waits or lower its "
                "top speed."
            )

    @classmethod
    def through(cls, train: Train, speed_kmh: float, forward: bool = True) -> "Movement":
        """The whole train, at one speed."""
        return cls(train, (Leg(train.axles_m[-1] + CLEAR_M, speed_kmh),), forward)

    @property
    def sample_rate_hz(self) -> float:
        return round(max(max(leg.speeds_m_s) for leg in self.legs) / _STEP_M, 3)

    @property
    def seconds(self) -> float:
        return sum(self._running_s()) + sum(leg.wait_s for leg in self.legs)

    def _running_s(self) -> list[float]:
        starts_m = [-CLEAR_M, *(leg.to_m for leg in self.legs)]
        return [
            2 * abs(leg.to_m - from_m) / sum(leg.speeds_m_s)
            for leg, from_m in zip(self.legs, starts_m, strict=False)
        ]

    def position_m(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        position_m = np.full(len(times_s), -CLEAR_M)
        from_m, start_s = -CLEAR_M, 0.0
        for leg, running_s in zip(self.legs, self._running_s(), strict=True):
            if running_s:
                first, last = leg.speeds_m_s
                t = np.clip(times_s - start_s, 0, running_s)
                run_m = first * t + (last - first) * t**2 / (2 * running_s)
                position_m += math.copysign(1, leg.to_m - from_m) * run_m
            from_m, start_s = leg.to_m, start_s + running_s + leg.wait_s
        return position_m


@lru_cache(maxsize=64)
def pulses(movement: Movement) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether S1 and S2 see a wheel, at the movement's sample rate."""
    count = max(math.ceil(movement.seconds * movement.sample_rate_hz) + 1, 32)
    position_m = movement.position_m(np.arange(count) / movement.sample_rate_hz)
    bounds_m = np.add.outer(movement.train.axles_m, [-SEES_WHEEL_FOR_M / 2, SEES_WHEEL_FOR_M / 2])
    near, far = (
        np.searchsorted(bounds_m.ravel(), position_m + shift_m) % 2 == 1
        for shift_m in (HALVES_APART_M / 2, -HALVES_APART_M / 2)
    )
    return (near, far) if movement.forward else (far, near)
