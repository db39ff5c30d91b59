"""Puts an emulator on a loopback socket, where real drivers can reach it."""

import select
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol, runtime_checkable

from rig.virtual.world import World

_LONGEST_REQUEST_BYTES = 32 << 20
_MOST_CLIENTS = 16
_PUSH_BYTES = 4096
_PUSH_TIMEOUT_S = 5.0


class Emulator(Protocol):
    def request_size(self, received: bytearray) -> int | None:
        """The length of the first request, or None until all of it has come."""

    def respond(self, request: bytes) -> bytes:
        """Carry out a request. An empty reply is silence."""


@runtime_checkable
class Talker(Protocol):
    """An emulator that also speaks unasked."""

    def connect(self, push: Callable[[bytes], bool]) -> Emulator:
        """A client's own session. `push` sends to it, and is false once it has gone."""


class Server:
    """Serves each client from a thread of its own, one request at a time across the world."""

    def __init__(self, world: World, emulator: Emulator | Talker) -> None:
        self.failure: BaseException | None = None
        """The first exception from the emulator or a model. Its client only sees a lost link."""
        self._world = world
        self._emulator = emulator
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._clients: set[socket.socket] = set()
        # Closing a listener does not wake a thread that waits on it; closing one of a pair does.
        self._stop, self._stopped = socket.socketpair()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def close(self) -> None:
        self._stop.close()
        self._acceptor.join()
        self._stopped.close()
        self._listener.close()
        for client in self._clients.copy():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        while self._stopped not in select.select([self._listener, self._stopped], [], [])[0]:
            with suppress(OSError):
                client, _ = self._listener.accept()
                if len(self._clients) >= _MOST_CLIENTS:
                    client.close()
                    continue
                self._clients.add(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        received = bytearray()
        with client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            emulator = self._emulator
            if isinstance(emulator, Talker):
                with self._world.lock:
                    emulator = emulator.connect(partial(_push, client))
            while len(received) <= _LONGEST_REQUEST_BYTES and (data := client.recv(1 << 18)):
                received += data
                if not self._answer(client, emulator, received):
                    break
        self._clients.discard(client)

    def _answer(self, client: socket.socket, emulator: Emulator, received: bytearray) -> bool:
        """Deal with every whole request. False if the emulator failed."""
        while size := emulator.request_size(received):
            request = bytes(received[:size])
            del received[:size]
            try:
                with self._world.lock:
                    reply = emulator.respond(request)
            except BaseException as error:  # a user's model may even call sys.exit()
                if self.failure is None:
                    self.failure = error
                return False
            if reply:
                client.sendall(reply)
        return True


def _push(client: socket.socket, data: bytes) -> bool:
    """A client that stops reading is dropped, so that it cannot hold up the whole bench."""
    try:
        for start in range(0, len(data), _PUSH_BYTES):
            if not select.select([], [client], [], _PUSH_TIMEOUT_S)[1]:
                client.shutdown(socket.SHUT_RDWR)
            client.sendall(data[start : start + _PUSH_BYTES])
    except (OSError, ValueError):
        return False
    return client.fileno() >= 0
