import socket
from contextlib import closing

import pytest

from rig.virtual.instruments.server import Server


@pytest.fixture
def server(world, scope):
    with closing(Server(world, scope.emulator)) as server:
        yield server


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=10)


def ask(client, message):
    client.sendall(message)
    return client.recv(1000)


def test_clients_share_the_instrument_but_not_half_a_message(server):
    with connect(server) as first, connect(server) as second:
        first.sendall(b"CHAN2:DI")
        assert ask(second, b"CHAN2:DISP ON;DISP?\r\n") == b"1\n"
        assert ask(first, b"SP?\n") == b"1\n"


def test_a_failing_model_is_kept_and_drops_only_that_client(server, scope, capfd):
    def broken(times_s, response=None):
        raise FileNotFoundError("the model's own")

    scope.emulator.probes[1] = broken
    with connect(server) as client:
        assert ask(client, b"WAV:DATA?\n") == b""
    assert isinstance(server.failure, FileNotFoundError)
    with connect(server) as client:
        assert ask(client, b"*OPC?\n") == b"1\n"
    assert capfd.readouterr().err == ""


def test_an_endless_message_is_cut_off(server, monkeypatch):
    monkeypatch.setattr("rig.virtual.instruments.server._LONGEST_REQUEST_BYTES", 100)
    with connect(server) as client:
        assert ask(client, b"A" * 101) == b""


def test_closing_hangs_up_and_can_be_repeated(server):
    with connect(server) as client:
        assert ask(client, b"*OPC?\n") == b"1\n"
        server.close()
        assert client.recv(1) == b""
