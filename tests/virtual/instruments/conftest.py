"""Emulators that are spoken to directly, in their own dialect."""

from typing import Any

import pytest

from rig.virtual.instruments.keysight_33500 import Keysight33500Emulator
from rig.virtual.instruments.keysight_infiniivision import InfiniiVisionEmulator
from rig.virtual.world import World


class Console:
    def __init__(self, emulator: Any) -> None:
        self.emulator = emulator

    def raw(self, message: bytes) -> bytes:
        reply: bytes = self.emulator.respond(message + b"\n")
        return reply.removesuffix(b"\n")

    def __call__(self, message: str) -> str:
        return self.raw(message.encode()).decode()

    def errors(self) -> list[int]:
        return list(iter(lambda: int(self("SYST:ERR?").split(",")[0]), 0))


@pytest.fixture
def world() -> World:
    return World(seed=3)


@pytest.fixture
def generator(world: World) -> Console:
    return Console(Keysight33500Emulator(world))


@pytest.fixture
def scope(world: World) -> Console:
    return Console(InfiniiVisionEmulator(world))
