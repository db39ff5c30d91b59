"""A CAN bus behind an slcan adapter, after LAWICEL's. It has no timestamps and no error frames."""

import math
import re
from collections.abc import Callable

from rig.virtual.world import World

_OK, _REFUSED = b"\r", b"\a"
_BUS_RATE = b"S5"
"""250 kbit/s. At any other rate the adapter hears nothing."""
_LONGEST_COMMAND_BYTES = 64
_NAMES = {b"V": b"V1013", b"N": b"NVIRT"}
_FRAME = re.compile(rb"(?:t[0-7][0-9A-F]{2}|T[01][0-9A-F]{7})([0-8])((?:[0-9A-F]{2})*)", re.I)


class SlcanEmulator:
    """Models `send` frames; `flush` hands them to every client whose channel is open."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._sessions: list[_Session] = []

    def connect(self, push: Callable[[bytes], bool]) -> "_Session":
        self._sessions.append(_Session(self._world, push))
        return self._sessions[-1]

    def send(self, time_s: float, id_: int, data: bytes, extended: bool = False) -> None:
        name = f"T{id_:08X}" if extended else f"t{id_:03X}"
        for session in self._sessions:
            if time_s >= session.open_since_s and session.rate == _BUS_RATE:
                session.waiting += f"{name}{len(data)}{data.hex().upper()}\r".encode("ascii")

    def flush(self) -> None:
        self._sessions = [session for session in self._sessions if session.flush()]


class _Session:
    def __init__(self, world: World, push: Callable[[bytes], bool]) -> None:
        self.open_since_s = math.inf
        self.rate = b""
        self.waiting = bytearray()
        self._world = world
        self._push = push
        self._may_send = False

    def request_size(self, received: bytearray) -> int | None:
        overlong = len(received) if len(received) > _LONGEST_COMMAND_BYTES else None
        return received.find(b"\r") + 1 or overlong

    def respond(self, request: bytes) -> bytes:
        command, is_open = request.strip(), self.open_since_s < math.inf
        frame = _FRAME.fullmatch(command)
        if command in _NAMES:
            return _NAMES[command] + _OK
        if frame and is_open and self._may_send and len(frame[2]) == 2 * int(frame[1]):
            return (b"z" if command.startswith(b"t") else b"Z") + _OK
        if re.fullmatch(rb"S[0-8]", command) and not is_open:
            self.rate = command
        elif command in (b"O", b"L") and self.rate and not is_open:
            self.open_since_s, self._may_send = self._world.now(), command == b"O"
        elif command == b"C" and is_open:
            self.open_since_s = math.inf
            self.waiting.clear()
        elif command:
            return _REFUSED
        return _OK

    def flush(self) -> bool:
        """False once the client has gone."""
        data, self.waiting = bytes(self.waiting), bytearray()
        return self._push(data)
