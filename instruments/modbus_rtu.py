"""Relay and input boards that speak Modbus RTU, such as Waveshare's."""

import struct
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import minimalmodbus

from instruments.base import Connection, Identity
from instruments.clock import Bracket
from instruments.errors import CommandError, LinkError, require_within
from instruments.io_board import IoBoard
from instruments.serial_port import close_port, open_port, socket_of

__all__ = ["ModbusRtuBoard"]

_MOST_POINTS = 256
_READ_COILS = 1
_READ_INPUTS = 2
_WRITE_COILS = 15
_ALL_RELAYS_COIL = 0xFF
_EXCEPTION_BIT = 0x80
_EXCEPTION_BYTES = 5
_FRAME_GAP_BITS = 3.5 * 11
_SHORTEST_GAP_S = 0.00175
_SETTLE_S = 0.015
"""A small power relay operates within 10 ms, and stops bouncing within 5 more."""


class _Master(minimalmodbus.Instrument):  # type: ignore[misc]
    """minimalmodbus builds and checks the frames, and this moves them.

    Its own transport sleeps between frames even on a socket, keeps no transcript, and waits out
    the whole timeout on an exception reply, which is shorter than it expects.
    """

    def __init__(
        self, connection: Connection, address: int, baud: int, unanswered: list[int]
    ) -> None:
        self._unanswered = unanswered
        self._connection = connection
        self._port = open_port(connection, baud)
        # Behind a socket, the gateway times the line.
        self._gap_s = 0.0 if socket_of(self._port) else max(_FRAME_GAP_BITS / baud, _SHORTEST_GAP_S)
        super().__init__(self._port, address)

    def close(self) -> None:
        close_port(self._port)

    def write_coils(self, first: int, states: list[bool]) -> None:
        """`write_bits` rejects the board's sound reply to a write of more than 125."""
        span = struct.pack(">HH", first, len(states))
        size = (len(states) + 7) // 8
        bits = sum(on << place for place, on in enumerate(states)).to_bytes(size, "little")
        if self._perform_command(_WRITE_COILS, span + bytes([size]) + bits) != span:
            raise minimalmodbus.InvalidResponseError("the reply names other coils")

    def skip_to_answer(self, function: int) -> None:
        """Read one point, and drop all that comes before a reply to such a read."""
        request = struct.pack(">BBHH", self.address, function, 0, 1)
        self._send(request + _crc(request))
        starts = {
            6: request[:2],
            _EXCEPTION_BYTES: bytes([self.address, function | _EXCEPTION_BIT]),
        }
        heard, deadline_s = b"", time.monotonic() + self._connection.timeout_s
        while time.monotonic() < deadline_s:
            heard += self._port.read(1)
            for size, start in starts.items():
                if (frame := heard[-size:]).startswith(start) and frame[-2:] == _crc(frame[:-2]):
                    self._connection.log(f"< {heard.hex(' ')} (dropped, to get in step)")
                    return
        raise TimeoutError(f"no reply in {self._connection.timeout_s:g} s")

    def _send(self, request: bytes) -> None:
        if self._gap_s:
            self._connection.clock.sleep(self._gap_s)
        # RTU has no transaction number, so whatever is waiting would pass for the reply.
        self._port.reset_input_buffer()
        self._connection.log(f"> {request.hex(' ')}")
        self._port.write(request)

    def _communicate(self, request: bytes, number_of_bytes_to_read: int) -> bytes:
        self._unanswered.append(request[1])
        self._send(request)
        reply = self._port.read(2)
        if len(reply) < 2:
            raise TimeoutError(f"no reply in {self._connection.timeout_s:g} s")
        size = _EXCEPTION_BYTES if reply[1] & _EXCEPTION_BIT else number_of_bytes_to_read
        reply += self._port.read(size - 2)
        self._connection.log(f"< {reply.hex(' ')}")
        return reply


class ModbusRtuBoard(IoBoard):
    """The resource is a serial device, or `socket://host:port` for a gateway."""

    def __init__(
        self,
        connection: Connection,
        *,
        address: int = 1,
        baud: int = 9600,
        relays: int = 8,
        inputs: int = 8,
    ) -> None:
        require_within(connection.name, "Modbus address", address, 1, 247)
        require_within(connection.name, "baud rate", baud, 300, 4_000_000)
        require_within(connection.name, "number of relays", relays, 0, _MOST_POINTS)
        require_within(connection.name, "number of inputs", inputs, 0, _MOST_POINTS)
        self.identity = Identity(maker="", model="Modbus RTU I/O board")
        self.relays = relays
        self.inputs = inputs
        self._connection = connection
        self._address = address
        self._baud = baud
        self._master: _Master | None = None
        self._unanswered: list[int] = []
        """The function of each request whose reply may yet come, oldest first."""
        # These boards cannot name themselves. Having the stated relays and inputs must do.
        self._drive: dict[int, bool] | None = self._read(_READ_COILS, relays)
        self.read_inputs()

    def switch(self, states: Mapping[int, bool]) -> Bracket:
        clock = self._connection.clock
        for relay in states:
            require_within(self._connection.name, "relay", relay, 1, self.relays)
        if not states:
            return Bracket(clock.now(), clock.now())
        first, last = min(states), max(states)
        # One command covers a run of relays, so those in between are written as they stand.
        drive, self._drive = self._drive, None
        if drive is None:
            drive = {} if len(states) == self.relays else self._read(_READ_COILS, self.relays)
        wanted = drive | {relay: bool(on) for relay, on in states.items()}
        before_s = clock.now()
        with self._exchange(f"switching relays {first} to {last}") as master:
            if first == last and first - 1 != _ALL_RELAYS_COIL:
                master.write_bit(first - 1, int(wanted[first]))
            else:
                master.write_coils(first - 1, [wanted[n] for n in range(first, last + 1)])
        settled_s = clock.now() + _SETTLE_S
        found = self._read(_READ_COILS, self.relays)
        if wrong := [str(relay) for relay in found if found[relay] != wanted[relay]]:
            raise CommandError(
                f"{self._connection.name}: relay {', '.join(wrong)} reads back otherwise than it "
                "was set. Check the board's supply, and that nothing else is controlling it."
            )
        self._drive = found
        clock.sleep(settled_s - clock.now())
        return Bracket(before_s, settled_s)

    def read_inputs(self) -> dict[int, bool]:
        return self._read(_READ_INPUTS, self.inputs)

    def make_safe(self) -> None:
        all_off = dict.fromkeys(range(1, self.relays + 1), False)
        was_open = self._master is not None
        try:
            self.switch(all_off)
        except LinkError as error:
            # The link may only have broken while it was idle, and off twice is still off.
            if not was_open:
                raise
            self._connection.retried(f"{error} Switched all off again on a reopened link.")
            self.switch(all_off)

    def close(self) -> None:
        master, self._master = self._master, None
        if master is not None:
            master.close()

    def _read(self, function: int, count: int) -> dict[int, bool]:
        if not count:
            return {}
        was_open = self._master is not None
        try:
            return self._read_once(function, count)
        except LinkError as error:
            if not was_open:
                raise
            self._connection.retried(f"{error} Read again on a reopened link.")
            return self._read_once(function, count)

    def _read_once(self, function: int, count: int) -> dict[int, bool]:
        kind = "relays" if function == _READ_COILS else "inputs"
        with self._exchange(f"reading {count} {kind}") as master:
            bits = master.read_bits(0, count, functioncode=function)
        return {number: bool(bit) for number, bit in enumerate(bits, start=1)}

    def _get_in_step(self, master: _Master) -> None:
        """Reopening does not empty a serial line, and a reply does not name its request.

        But a board answers in order. Once it has answered a read of another kind, no reply from
        before that read can still come.
        """
        unanswered = self._unanswered
        while unanswered:
            function = _READ_INPUTS if unanswered[0] == _READ_COILS else _READ_COILS
            unanswered.append(function)
            try:
                master.skip_to_answer(function)
            except TimeoutError:
                if self.relays if function == _READ_COILS else self.inputs:
                    raise
                # A board may ignore a read of what it lacks. Then the wait has to do.
                unanswered.clear()
            else:
                del unanswered[: unanswered.index(function) + 1]

    @contextmanager
    def _exchange(self, doing: str) -> Iterator[_Master]:
        """The link is closed unless the exchange finishes."""
        name, resource = self._connection.name, self._connection.resource
        finished = False
        try:
            if self._master is None:
                self._master = _Master(
                    self._connection, self._address, self._baud, self._unanswered
                )
            self._get_in_step(self._master)
            yield self._master
            self._unanswered.clear()
            finished = True
        except minimalmodbus.SlaveReportedException as error:
            raise CommandError(
                f"{name}: the board refused {doing} ({error}). "
                "Check the numbers of relays and inputs in the bench file."
            ) from error
        except (OSError, ValueError, TypeError) as error:  # pyserial's, for a malformed URL too
            raise LinkError(
                f"{name}: {resource} failed while {doing} ({error}). Check the board's power and "
                f"cable, and that it is at address {self._address} and {self._baud} baud."
            ) from error
        finally:
            if not finished:
                self.close()


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2, "little")
