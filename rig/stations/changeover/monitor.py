"""The controller's CAN traffic, placed on the bench's clock."""

import math
from bisect import bisect_left
from collections import Counter
from itertools import pairwise

from instruments.can_bus import CanBus, CanLog, Frame
from instruments.clock import Clock
from rig.errors import DeviceFailure, RigError
from rig.stations.changeover.layout import Key, Layout
from rig.stations.changeover.status import Status

PATIENCE_S = 3.0
_POLL_S = 0.005
_GRACE_S = 0.05
# Two crystals drift apart by a few milliseconds in this time.
_SYNC_LASTS_S = 60.0


class Monitor:
    """A frame is fresh only if it was stamped after the moment asked for, and had not yet
    arrived by then."""

    def __init__(self, bus: CanBus, clock: Clock, layout: Layout) -> None:
        self._bus = bus
        self._clock = clock
        self._layout = layout
        self._traffic: list[Frame] = []
        self._ours: list[Frame] = []
        self._times_s: list[float] = []
        self._offset_s = 0.0
        self._synced_s = -math.inf
        self.error_s = 0.0
        """How far off a frame's time on the bench's clock may be."""
        self.oddities: Counter[str] = Counter()
        bus.listen()

    def summary(self) -> str:
        kinds = ("error frames", "unknown ids", "short frames")
        counts = ", ".join(f"{self.oddities[kind]} {kind}" for kind in kinds)
        return f"CAN: {len(self._traffic)} frames; {counts}."

    def log(self) -> CanLog:
        return CanLog(self._traffic)

    def collect(self, grace_s: float = 0.0) -> int:
        """Take in what has come. Returns how many frames of the status that was."""
        self._clock.sleep(0)
        before = len(self._ours)
        for frame in self._bus.read(grace_s):
            self._traffic.append(frame)
            key = (frame.id, frame.extended)
            message = self._layout.messages.get(key)
            if frame.error:
                self.oddities["error frames"] += 1
            elif key not in self._layout.known:
                self.oddities["unknown ids"] += 1
            elif message and not frame.remote and len(frame.data) < message.length:
                self.oddities["short frames"] += 1
            elif message and not frame.remote:
                self._ours.append(frame)
                self._times_s.append(min(frame.time_s + self._offset_s, self._clock.now()))
        return len(self._ours) - before

    def synchronise(self) -> None:
        """Tie the adapter's clock to the bench's, by seeing a frame arrive."""
        self.collect()
        began_s = before_s = self._clock.now()
        while self._clock.now() < began_s + PATIENCE_S:
            self._clock.sleep(_POLL_S)
            asked_s = self._clock.now()
            if self.collect():
                self._synced_s = self._clock.now()
                self.error_s = (self._synced_s - before_s) / 2
                self._times_s[-1] = before_s + self.error_s
                self._offset_s = self._times_s[-1] - self._ours[-1].time_s
                return
            before_s = asked_s
        raise self._explain_silence()

    def status(self, after_s: float) -> Status:
        """The first whole status that is sent after this moment, or after now."""
        if self._clock.now() > self._synced_s + _SYNC_LASTS_S:
            self.synchronise()
        self._clock.sleep(after_s - self._clock.now())
        self.collect()
        return self.first_status(self._clock.now())

    def first_status(self, after_s: float) -> Status:
        """The first whole status since this past moment, waiting for it if need be."""
        while not (found := self.statuses(after_s, math.inf, most=1)):
            if self._clock.now() > after_s + PATIENCE_S:
                raise self._explain_silence()
            self._clock.sleep(0.05)
            self.collect()
        return found[0]

    def statuses(self, from_s: float, to_s: float, most: float = math.inf) -> list[Status]:
        """The status after each frame in this span, made only of frames in it."""
        raw: dict[tuple[Key, str], int] = {}
        found: list[Status] = []
        for index in self._span(from_s, to_s):
            raw |= self._layout.decode(self._ours[index])
            if len(found) < most and (status := self._layout.status(self._times_s[index], raw)):
                found.append(status)
        return found

    def intervals_s(self, from_s: float, to_s: float) -> list[float]:
        """From each frame to the next of its kind, by the adapter's own stamps."""
        stamps_s: dict[Key, list[float]] = {key: [] for key in self._layout.messages}
        for index in self._span(from_s, to_s):
            frame = self._ours[index]
            stamps_s[frame.id, frame.extended].append(frame.time_s)
        spans = [
            pairwise(times) if len(times) > 1 else [(from_s, to_s)] for times in stamps_s.values()
        ]
        return [later - earlier for pairs in spans for earlier, later in pairs]

    def counter_breaks(self, from_s: float, to_s: float) -> int:
        key, signal = self._layout.counter
        decoded = (self._layout.decode(self._ours[index]) for index in self._span(from_s, to_s))
        counts = [raw[key, signal.name] for raw in decoded if (key, signal.name) in raw]
        # A DBC may end a counter early, as at 14 where 15 means "not available".
        modulus = int(signal.maximum + 1) if signal.maximum else 2**signal.length
        return sum((later - earlier) % modulus != 1 for earlier, later in pairwise(counts))

    def _span(self, from_s: float, to_s: float) -> range:
        return range(*(bisect_left(self._times_s, t + self.error_s) for t in (from_s, to_s)))

    def _explain_silence(self) -> Exception:
        """A dead link looks like a quiet bus. Only a fresh handshake tells them apart."""
        late = self.collect(_GRACE_S)
        self._bus.listen()
        before = self.oddities.copy()
        self._clock.sleep(1.0)
        self.collect(_GRACE_S)
        if late or self.statuses(self._clock.now() - 1.0, math.inf, most=1):
            return RigError(
                "No status came on CAN until the adapter was opened again, so frames were lost on "
                "the way. Check the adapter and its link to this computer."
            )
        if odd := self.oddities - before:
            return RigError(
                f"CAN carries {' and '.join(odd)}, but no whole status. "
                "Check the DBC, the bit rate and the bus's terminators."
            )
        return DeviceFailure(
            f"no whole status came on CAN for {PATIENCE_S + 1:g} s, although the adapter answered "
            "a fresh handshake",
            "right side",
        )
