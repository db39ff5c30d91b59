"""A pyserial port: a device, or `socket://host:port` for a gateway."""

import socket
from contextlib import suppress

import serial

from instruments.base import Connection


def open_port(connection: Connection, baud: int) -> serial.Serial:
    return serial.serial_for_url(
        connection.resource,
        baudrate=baud,
        timeout=connection.timeout_s,
        write_timeout=connection.timeout_s,
        exclusive=True,
    )


def socket_of(port: serial.Serial) -> socket.socket | None:
    return getattr(port, "_socket", None)


def close_port(port: serial.Serial) -> None:
    with suppress(Exception):
        if link := socket_of(port):
            # pyserial's own close() sleeps for 0.3 s.
            port.is_open = False
            link.close()
        port.close()
