"""Faults that no reply shows: every instrument goes on reporting what it was told."""

import math
from dataclasses import replace

from rig.virtual.faults import Fault
from rig.virtual.instruments.generator_output import Drive, Output
from rig.virtual.instruments.modbus_board import ModbusBoardEmulator
from rig.virtual.wires import Floats, Response, Signal

_CLAMPED_SHARE = 0.5
_IDLE_PEAK_V = 0.005
"""Drivers pass through the lowest level while they change shape. That is not worth clamping."""
_LOOSE_S = 0.5


def clamp(fault: Fault, output: Output) -> None:
    """Halve the next level. It holds until another is set or, lasting, stays as the ceiling."""
    set_truly = output.set
    ceiling_v = math.inf

    def set_clamped(drive: Drive, restart: bool = False) -> None:
        nonlocal ceiling_v
        peak_v = abs(drive.offset_v) + (drive.amplitude_vpp / 2 if drive.wave else 0.0)
        if not fault.struck and drive.on and peak_v > _IDLE_PEAK_V and fault.strike():
            ceiling_v = _CLAMPED_SHARE * peak_v
        elif not fault.lasting and ceiling_v != _CLAMPED_SHARE * peak_v:
            ceiling_v = math.inf
        if peak_v > ceiling_v:
            share = ceiling_v / peak_v
            drive = replace(
                drive, amplitude_vpp=share * drive.amplitude_vpp, offset_v=share * drive.offset_v
            )
        set_truly(drive, restart)

    output.set = set_clamped  # type: ignore[method-assign]


def stick(fault: Fault, board: ModbusBoardEmulator, relay: int) -> None:
    """The contacts miss their next movement or, lasting, never move again."""
    board.sticks = lambda moving: moving == relay and fault.strike()


def loosened(fault: Fault, probe: Signal) -> Signal:
    """The probe touches nothing for half a second or, lasting, for good."""
    until_s = math.inf if fault.lasting else fault.at_s + _LOOSE_S

    def volts(times_s: Floats, response: Response | None = None, /) -> Floats:
        found = probe(times_s, response)
        loose = (times_s >= fault.at_s) & (times_s < until_s)
        fault.struck |= bool(found[loose].any())
        found[loose] = 0.0
        return found

    return volts
