"""A CAN bus behind a socketcand daemon in raw mode. Timestamps are the bench's."""

from collections.abc import Callable

from rig.virtual.world import World

CHANNEL = "can0"
_LONGEST_COMMAND_BYTES = 256
_PAUSE_S = 0.1


class SocketcandEmulator:
    """Models `send` frames; `flush` hands them to every client that is in raw mode."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._sessions: list[_Session] = []

    def connect(self, push: Callable[[bytes], bool]) -> "_Session":
        push(b"< hi >")
        self._sessions.append(_Session(self._world, push))
        return self._sessions[-1]

    def send(self, time_s: float, id_: int, data: bytes, extended: bool = False) -> None:
        name = f"{id_:08X}" if extended else f"{id_:03X}"
        self._queue(time_s, f"< frame {name} {time_s:.6f} {data.hex().upper()} >")

    def send_error(self, time_s: float) -> None:
        self._queue(time_s, f"< error 004 {time_s:.6f} >")

    def flush(self) -> None:
        self._sessions = [session for session in self._sessions if session.flush()]

    def _queue(self, time_s: float, text: str) -> None:
        for session in self._sessions:
            if time_s >= session.raw_since_s:
                session.waiting.append(text)


class _Session:
    def __init__(self, world: World, push: Callable[[bytes], bool]) -> None:
        self.raw_since_s = float("inf")
        self.waiting: list[str] = []
        self._world = world
        self._push = push
        self._open = False

    def request_size(self, received: bytearray) -> int | None:
        overlong = len(received) if len(received) > _LONGEST_COMMAND_BYTES else None
        return received.find(b">") + 1 or overlong

    def respond(self, request: bytes) -> bytes:
        self._world.spend(1e-3)
        words = request.strip().strip(b"<>").decode("ascii", "replace").split()
        if words == ["open", CHANNEL] and not self._open:
            self._open = True
        elif words == ["rawmode"] and self._open:
            self.raw_since_s = self._world.now()
        elif words == ["echo"]:
            return b"< echo >"
        elif words[:1] == ["send"] and self._open:
            return b""
        else:
            return b"< error unknown command or bus >"
        return b"< ok >"

    def flush(self) -> bool:
        """False once the client has gone."""
        # python-can fails on a frame that arrives joined to the last "< ok >".
        if self._world.real_time and self._world.now() < self.raw_since_s + _PAUSE_S:
            return self._push(b"")
        text, self.waiting = "".join(self.waiting), []
        return self._push(text.encode("ascii"))
