"""Voltages as functions of bench time, computed only when something looks at them."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
T = TypeVar("T")

Response = Callable[[Floats], NDArray[np.inexact]]
"""A linear network's gain at each frequency in Hz. It is hashable, so that results can be kept."""

HISTORY_S = 600.0
"""How far back a timeline remembers: longer than the longest scope record."""


class Signal(Protocol):
    def __call__(self, times_s: Floats, response: Response | None = None, /) -> Floats:
        """Volts at these ascending past times, in a new array.

        `response` filters what the generator plays, in its steady state. Switching is not
        filtered, and a signal that only steps between levels ignores it.
        """


class Timeline(Generic[T]):
    """A value that changes at known times."""

    def __init__(self, initial: T) -> None:
        self._times_s = [-np.inf]
        self._values = [initial]

    def set(self, time_s: float, value: T) -> None:
        """From `time_s` on. This cancels any change that was due later."""
        keep = bisect_right(self._times_s, time_s)
        self._times_s[keep:] = [time_s]
        self._values[keep:] = [value]
        # A change may be set ahead of its time, so age counts from the one before it.
        if (stale := bisect_right(self._times_s, self._times_s[-2] - HISTORY_S) - 1) > 0:
            del self._times_s[1 : stale + 1], self._values[:stale]

    def at(self, time_s: float) -> T:
        return self._values[bisect_right(self._times_s, time_s) - 1]

    def changes(self, after_s: float, until_s: float) -> list[tuple[float, T]]:
        """Each (time, value) that was set in after_s < time <= until_s."""
        if self._times_s[-1] <= after_s:
            return []
        span = slice(bisect_right(self._times_s, after_s), bisect_right(self._times_s, until_s))
        return list(zip(self._times_s[span], self._values[span], strict=True))

    def spans(self, times_s: Floats) -> Iterator[tuple[slice, T]]:
        """Cut ascending `times_s` into the runs over which the value holds."""
        if not len(times_s):
            return
        start, value = 0, self.at(times_s[0])
        for time_s, following in self.changes(times_s[0], times_s[-1]):
            stop = int(np.searchsorted(times_s, time_s))
            if stop > start:
                yield slice(start, stop), value
            start, value = stop, following
        yield slice(start, len(times_s)), value

    def sample(self, times_s: Floats, level: Callable[[T], float]) -> Floats:
        """The value at each time, as a number."""
        out = np.empty(len(times_s))
        for span, value in self.spans(times_s):
            out[span] = level(value)
        return out


def move_contact(contact: Timeline[bool], time_s: float, closed: bool, bounce_s: float) -> None:
    """Move a contact at `time_s`. As it closes, it springs open twice within `bounce_s`."""
    contact.set(time_s, closed)
    if closed:
        for fraction, state in ((0.2, False), (0.55, True), (0.8, False), (1.0, True)):
            contact.set(time_s + fraction * bounce_s, state)


def open_input(times_s: Floats, response: Response | None = None, /) -> Floats:
    """A probe that touches nothing."""
    return np.zeros(len(times_s))
