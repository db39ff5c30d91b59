"""Bytes to and from one PyVISA resource, every wait held to a deadline."""

import select
import socket
import time
from contextlib import suppress

import pyvisa
from pyvisa.constants import VI_FALSE, VI_TRUE, ResourceAttribute
from pyvisa.resources import MessageBasedResource

_WRITE_BYTES = 4096
"""What pyvisa-py gives a socket at a time, after a wait that has no timeout."""
_READ_BYTES = 1 << 18
_LINE_BYTES = 4096


class VisaPort:
    """Raises TimeoutError once the time given to `allow` is up.

    On a raw socket pyvisa-py is given only what it can move at once. Left to wait, it spins on a
    closed socket until its timeout, never times out while data trickles in, and blocks for ever
    on a peer that does not read.
    """

    def __init__(self, address: str, timeout_s: float) -> None:
        resource = pyvisa.ResourceManager("@py").open_resource(
            address,
            open_timeout=max(1, round(timeout_s * 1000)),
            read_termination="\n",
            write_termination="\n",
        )
        assert isinstance(resource, MessageBasedResource)
        self._resource = resource
        self._timeout_s = timeout_s
        self._deadline_s = 0.0
        self._socket: socket.socket | None = None
        session = getattr(resource.visalib, "sessions", {}).get(resource.session)
        if session and isinstance(interface := getattr(session, "interface", None), socket.socket):
            self._socket = interface
            # Asked for more than this, it would read ahead, where `select` cannot see it.
            session.max_recv_size = _READ_BYTES
            # pyvisa-py refuses VI_ATTR_TCPIP_NODELAY, and Nagle's rule costs 40 ms a command.
            with suppress(OSError):
                interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        # The resource manager is shared by every instrument, so it stays open.
        with suppress(Exception):
            self._resource.close()

    def allow(self, seconds: float) -> None:
        self._deadline_s = time.monotonic() + seconds

    def send(self, *messages: bytes) -> None:
        if self._socket is None:
            for message in messages:
                self._resource.timeout = max(1.0, self._left_s() * 1000)
                self._resource.write_raw(message)
            return
        # A socket keeps no boundaries, so the messages go as one, and wake the peer once.
        data = b"".join(messages)
        for start in range(0, len(data), _WRITE_BYTES):
            if not select.select([], [self._socket], [], self._left_s())[1]:
                raise TimeoutError
            self._resource.write_raw(data[start : start + _WRITE_BYTES])

    def read_line(self, most_bytes: int) -> bytes:
        """Up to and with its LF, unless it is longer."""
        return self._read(most_bytes, line=True)

    def read(self, size_bytes: int) -> bytes:
        # With the terminator on, every LF in the data ends a read: 1 MB can take 15 s.
        self._resource.set_visa_attribute(ResourceAttribute.termchar_enabled, VI_FALSE)
        data = self._read(size_bytes, line=False)
        self._resource.set_visa_attribute(ResourceAttribute.termchar_enabled, VI_TRUE)
        return data

    def _read(self, size_bytes: int, line: bool) -> bytes:
        data, most_bytes = bytearray(), _LINE_BYTES if line else _READ_BYTES
        while len(data) < size_bytes and not (line and data.endswith(b"\n")):
            count = self._await_bytes(min(size_bytes - len(data), most_bytes), line, bool(data))
            data += self._resource.read_bytes(count, count, break_on_termchar=line)
        return bytes(data)

    def _await_bytes(self, most_bytes: int, line: bool, begun: bool) -> int:
        """How much can be read without overrunning the deadline."""
        left_s = self._left_s()
        if self._socket is None:
            self._resource.timeout = max(1.0, left_s * 1000)
            return most_bytes
        # A long block is allowed time for its length, but not to stand still.
        wait_s = min(left_s, self._timeout_s) if begun else left_s
        if not select.select([self._socket], [], [], wait_s)[0]:
            raise TimeoutError
        waiting = self._socket.recv(most_bytes, socket.MSG_PEEK)
        if not waiting:
            raise ConnectionError("it closed the connection")
        return (waiting.find(b"\n") + 1 if line else 0) or len(waiting)

    def _left_s(self) -> float:
        left_s = self._deadline_s - time.monotonic()
        if left_s <= 0:
            raise TimeoutError
        return left_s
