"""A serial line to the device under test. What the bytes mean is the station's business."""

import serial

from instruments.base import Connection, Identity, Instrument
from instruments.clock import Bracket
from instruments.errors import LinkError, require_within
from instruments.serial_port import close_port, open_port

__all__ = ["SerialLine"]


class SerialLine(Instrument):
    """8N1. pyserial covers every adapter, so this role is its own driver."""

    def __init__(self, connection: Connection, *, baud: int = 9600) -> None:
        require_within(connection.name, "baud rate", baud, 300, 4_000_000)
        self.identity = Identity(maker="", model="serial line")
        self._connection = connection
        self._baud = baud
        self._port: serial.Serial | None = None
        self._owed_bytes = 0
        self.exchange(b"", 0)

    def exchange(self, request: bytes, reply_bytes: int) -> tuple[bytes, Bracket]:
        """Send a frame and read its whole reply. The bracket holds the frame's arrival.

        A frame is never sent twice: the device may have acted on it.
        """
        connection = self._connection
        port, self._port = self._port, None
        try:
            port = port or open_port(connection, self._baud)
            # Reopening does not empty a wire, so a missing reply gets one more timeout to come.
            if self._owed_bytes and (late := port.read(self._owed_bytes)):
                connection.log(f"< {late.hex(' ')} (late, dropped)")
            port.reset_input_buffer()
            self._owed_bytes, before_s = reply_bytes, connection.clock.now()
            connection.log(f"> {request.hex(' ')}")
            port.write(request)
            port.flush()
            reply = port.read(reply_bytes)
            connection.log(f"< {reply.hex(' ')}")
            self._owed_bytes -= len(reply)
            if len(reply) < reply_bytes:
                raise TimeoutError(f"no whole reply in {connection.timeout_s:g} s")
            # Only a finished exchange keeps its port.
            self._port = port
        except (OSError, ValueError) as error:
            raise LinkError(
                f"{connection.name}: {connection.resource} failed ({error}). Check the cable, the "
                f"device's supply, and that it runs at {self._baud} baud."
            ) from error
        finally:
            if port and self._port is None:
                close_port(port)
        return reply, Bracket(before_s, connection.clock.now())

    def make_safe(self) -> None:
        """It drives nothing between frames."""

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            close_port(port)
