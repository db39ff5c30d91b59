import socket

import pytest

from instruments.base import Connection
from instruments.errors import LinkError
from instruments.python_can import PythonCan
from rig.virtual.instruments.server import Server
from rig.virtual.instruments.socketcand import SocketcandEmulator
from rig.virtual.world import World


def connect(port, channel="can0"):
    connection = Connection("can", f"127.0.0.1:{port}/{channel}", World(1), timeout_s=0.5)
    return PythonCan(connection, interface="socketcand")


@pytest.fixture
def daemon():
    world = World(1)
    emulator = SocketcandEmulator(world)
    server = Server(world, emulator)
    yield emulator, server.port
    server.close()


def test_a_burst_of_100_000_frames_arrives_whole_and_in_order(daemon):
    emulator, port = daemon
    bus = connect(port)
    bus.listen()
    for number in range(100_000):
        emulator.send(1 + number * 1e-4, 0x123, number.to_bytes(4, "big"), bool(number % 2))
    emulator.flush()
    frames = []
    while more := bus.read(grace_s=0.3):
        frames += more
    bus.close()
    assert [int.from_bytes(frame.data, "big") for frame in frames] == list(range(100_000))
    assert [frame.extended for frame in frames[:2]] == [False, True]
    assert frames[-1].time_s == pytest.approx(10.9999)


def test_frames_from_before_a_handshake_are_never_read(daemon):
    emulator, port = daemon
    bus = connect(port)
    for data in (b"stale", b"fresh"):
        bus.listen()
        emulator.send(1.0, 0x123, data)
        emulator.flush()
    assert [frame.data for frame in bus.read(grace_s=1)] == [b"fresh"]
    bus.close()


def test_an_unknown_channel_is_a_link_error(daemon):
    with pytest.raises(LinkError, match="cannot be opened"):
        connect(daemon[1], "can7")


@pytest.mark.parametrize(("listens", "words"), [(True, "did not answer"), (False, "refused")])
def test_an_adapter_that_does_not_answer_is_a_link_error(listens, words):
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if listens:
            dead.listen()
        with pytest.raises(LinkError, match=words):
            connect(dead.getsockname()[1])
