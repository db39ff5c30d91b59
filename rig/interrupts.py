"""Turning a request to stop into an orderly end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Interrupts:
    """A signal is only noted, except inside `raising`, so that it never cuts a teardown short."""

    def __init__(self) -> None:
        self.received = ""
        self._forward: Callable[[], None] = lambda: None
        self._raising = self._has_started = False
        self._previous: dict[signal.Signals, Any] = {}

    def catch(self) -> None:
        if self._previous or threading.current_thread() is not threading.main_thread():
            return
        for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
            # nohup asks for SIGHUP to be ignored.
            if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
                self._previous[number] = signal.signal(number, self._handle)

    def pass_on(self, forward: Callable[[], None]) -> None:
        """The tests run in other processes, so only tell those."""
        self._forward, self._has_started = forward, True

    @contextmanager
    def raising(self) -> Iterator[None]:
        """Within this, the first signal raises KeyboardInterrupt, even one that came before."""
        self._raising = self._has_started = True
        try:
            if self.received:
                raise KeyboardInterrupt
            yield
        finally:
            self._raising = False

    def release(self) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
        self._previous = {}

    def _handle(self, number: int, frame: FrameType | None) -> None:
        # Until the tests start nothing is on, so a second signal may cut a hung import short.
        insisted = bool(self.received) and not self._has_started
        self.received = self.received or signal.Signals(number).name
        self._forward()
        if self._raising or insisted:
            self._raising = False
            raise KeyboardInterrupt
