"""A scope's single shot: fill the pre-trigger memory, wait for a trigger, and finish."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rig.virtual.instruments.scope_record import FrontEnd, Input, Record, Sweep
from rig.virtual.wires import HISTORY_S, Floats
from rig.virtual.world import World

_SEARCH_POINTS = 1 << 14
_FINEST_SEARCH_S = 1e-6
_COARSEST_SEARCH_S = 1e-5
_REFINING_POINTS = 1024


@dataclass(frozen=True)
class EdgeTrigger:
    source: Input
    rising: bool

    def first_crossing(self, times_s: Floats) -> int | None:
        """The index of the last time before the level is crossed."""
        vertical = self.source.vertical
        response = FrontEnd(ac=True, window_s=0.0) if vertical.coupling == "AC" else None
        beyond = (self.source.signal(times_s, response) > vertical.trigger_level_v) == self.rising
        crossings = np.flatnonzero(~beyond[:-1] & beyond[1:])
        return int(crossings[0]) if len(crossings) else None


@dataclass
class _Shot:
    inputs: Mapping[int, Input]
    sweep: Sweep
    edge: EdgeTrigger | None
    ready_s: float
    searched_s: float
    seen_ready: bool = False
    trigger_s: float | None = None


class Acquirer:
    """Nothing runs by itself: `catch_up` works out what has happened since it was last called."""

    def __init__(self, world: World, clock_rate: float) -> None:
        self.record: Record | None = None
        self.events: set[str] = set()
        """Holds "armed" and "triggered" until the dialect takes them out."""
        self._world = world
        self._clock_rate = clock_rate
        self._shot: _Shot | None = None
        self._records = 0

    @property
    def busy(self) -> bool:
        return self._shot is not None

    @property
    def phase(self) -> Literal["idle", "filling", "waiting", "triggered"]:
        if self._shot is None:
            return "idle"
        if self._shot.trigger_s is not None:
            return "triggered"
        return "waiting" if self._shot.seen_ready else "filling"

    def single(
        self,
        inputs: Mapping[int, Input],
        sweep: Sweep,
        edge: EdgeTrigger | None,
        delay_s: float = 0.0,
    ) -> None:
        ready_s = self._world.now() + delay_s + max(0.0, -sweep.start_s) / self._clock_rate
        self.record = None
        self._shot = _Shot(inputs, sweep, edge, ready_s, searched_s=ready_s)

    def look_for(self, edge: EdgeTrigger) -> None:
        """Change the trigger of the shot under way, from now on."""
        self.catch_up()
        if self._shot is not None:
            self._shot.edge = edge

    def force(self) -> None:
        """Like an edge, this is lost while the pre-trigger memory fills."""
        shot, now_s = self._shot, self._world.now()
        if shot is not None and shot.trigger_s is None and now_s >= shot.ready_s:
            shot.trigger_s = now_s
            self.events.add("triggered")

    def abort(self) -> None:
        self._shot = None

    def snapshot(self, inputs: Mapping[int, Input], sweep: Sweep) -> None:
        """An untriggered record that ends now, as from a scope that runs freely."""
        self._finish(inputs, sweep, self._world.now() - sweep.end_s / self._clock_rate)

    def catch_up(self) -> None:
        shot, now_s = self._shot, self._world.now()
        if shot is None or now_s < shot.ready_s:
            return
        if not shot.seen_ready:
            shot.seen_ready = True
            self.events.add("armed")
        if shot.trigger_s is None and shot.edge is not None:
            shot.trigger_s = self._search(shot, shot.edge, now_s)
            if shot.trigger_s is not None:
                self.events.add("triggered")
        if shot.trigger_s is None:
            return
        if now_s >= shot.trigger_s + shot.sweep.end_s / self._clock_rate:
            self._finish(shot.inputs, shot.sweep, shot.trigger_s)

    def _finish(self, inputs: Mapping[int, Input], sweep: Sweep, trigger_s: float) -> None:
        self._shot = None
        self._records += 1
        self.record = Record(self._world, self._records, inputs, sweep, trigger_s, self._clock_rate)

    @staticmethod
    def _search(shot: _Shot, edge: EdgeTrigger, now_s: float) -> float | None:
        """Look for the edge on a grid, and then closely. A shorter pulse may be missed."""
        step_s = min(max(shot.sweep.interval_s, _FINEST_SEARCH_S), _COARSEST_SEARCH_S)
        shot.searched_s = max(shot.searched_s, now_s - HISTORY_S)
        while shot.searched_s < now_s:
            until_s = min(now_s, shot.searched_s + _SEARCH_POINTS * step_s)
            points = math.ceil((until_s - shot.searched_s) / step_s) + 1
            times_s = np.linspace(shot.searched_s, until_s, points)
            shot.searched_s = until_s
            if (at := edge.first_crossing(times_s)) is not None:
                close_s = np.linspace(times_s[at], times_s[at + 1], _REFINING_POINTS)
                return float(close_s[(edge.first_crossing(close_s) or 0) + 1])
        return None
