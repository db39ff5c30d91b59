"""How an InfiniiVision scope hands over a record: the preamble, and the three formats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.virtual.instruments.scope_measurements import Measurements, measure
from rig.virtual.instruments.scope_record import CENTRE_CODE, Record, Vertical
from rig.virtual.instruments.scpi_syntax import INFINITY, ScpiError, format_block
from rig.virtual.wires import Floats

_MEASUREMENT_POINTS = 62_500
_FORMAT_NUMBERS = {"BYTE": 0, "WORD": 1, "ASC": 4}
_LOW_RAIL, _HIGH_RAIL = 0x0100, 0xFF00


@dataclass(frozen=True)
class Transfer:
    """The :WAVeform settings, as after *RST."""

    source: str = "CHAN1"
    format: str = "BYTE"
    byte_order: str = "MSBF"
    unsigned: bool = True
    mode: str = "NORM"
    points: int = 1000

    @property
    def channel(self) -> int:
        return int(self.source[-1])

    def stride(self, record: Record) -> int:
        points = min(self.points, _MEASUREMENT_POINTS) if self.mode == "NORM" else self.points
        return math.ceil(record.sweep.points / points)


def preamble(record: Record, transfer: Transfer) -> str:
    vertical, stride = _vertical(record, transfer.channel), transfer.stride(record)
    steps = 0x100 if transfer.format == "BYTE" else 0x10000
    return (
        f"{_FORMAT_NUMBERS[transfer.format]:+d},{3 if record.sweep.averaged > 1 else 0:+d},"
        f"{record.count(stride):+d},+1,"
        f"{record.sweep.interval_s * stride:+.8E},{record.sweep.start_s:+.8E},+0,"
        f"{vertical.range_v * vertical.probe / steps:+.8E},"
        f"{vertical.offset_v * vertical.probe:+.8E},{steps // 2 if transfer.unsigned else 0:+d}"
    )


def waveform(record: Record, transfer: Transfer) -> bytes:
    vertical = _vertical(record, transfer.channel)
    codes = record.codes(transfer.channel, transfer.stride(record))
    if transfer.format == "ASC":
        volts = np.where(codes == 0, INFINITY, _volts(codes, vertical))
        return format_block(",".join(f"{each: .6e}" for each in volts.tolist()).encode())
    if transfer.format == "BYTE":
        # Rounding, not cutting, keeps a high-resolution record free of bias.
        codes = (codes + np.uint16(0x80)) & np.uint16(0xFF00)
    if not transfer.unsigned:
        codes = codes ^ np.uint16(CENTRE_CODE)
    if transfer.format == "BYTE":
        return format_block((codes >> 8).astype(np.uint8).tobytes())
    return format_block(codes.astype("<u2" if transfer.byte_order == "LSBF" else ">u2").tobytes())


def measured(record: Record, channel: int) -> Measurements | None:
    """None for a channel that was off, or is clipped."""
    if channel not in record.inputs:
        return None
    vertical, stride = (
        _vertical(record, channel),
        Transfer(points=_MEASUREMENT_POINTS).stride(record),
    )
    codes = record.codes(channel, stride)
    if codes.min() <= _LOW_RAIL or codes.max() >= _HIGH_RAIL:
        return None
    interval_s = record.sweep.interval_s * stride
    return measure(_volts(codes, vertical), interval_s, vertical.range_v * vertical.probe)


def _vertical(record: Record, channel: int) -> Vertical:
    if channel not in record.inputs:
        raise ScpiError(-221)
    return record.inputs[channel].vertical


def _volts(codes: NDArray[np.uint16], vertical: Vertical) -> Floats:
    of_range = (codes.astype(np.float64) - CENTRE_CODE) / 0x10000
    return (of_range * vertical.range_v + vertical.offset_v) * vertical.probe
