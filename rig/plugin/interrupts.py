"""Turning a request to stop into an orderly end."""

import signal
import threading
from types import FrameType
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Interrupts:
    """The first signal raises KeyboardInterrupt. Later ones cannot cut the teardown short."""

    def __init__(self) -> None:
        self.received = ""
        self._raising = True
        self._previous: dict[signal.Signals, Any] = {}

    def catch(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
            # nohup asks for SIGHUP to be ignored.
            if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
                self._previous[number] = signal.signal(number, self._handle)

    def hold(self) -> None:
        self._raising = False

    def release(self) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
        self._previous = {}

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.received = self.received or signal.Signals(number).name
        if self._raising:
            self._raising = False
            raise KeyboardInterrupt
