"""An InfiniiVision scope's settings, and the replies that sum them up."""

from dataclasses import dataclass

from rig.virtual.instruments.scope_record import Vertical


@dataclass(frozen=True)
class Panel:
    """The settings that all channels share, as after *RST."""

    timebase_mode: str = "MAIN"
    range_s: float = 1e-3
    position_s: float = 0.0
    reference: str = "CENT"
    acquire_type: str = "NORM"
    acquire_mode: str = "RTIM"
    trigger_mode: str = "EDGE"
    trigger_sweep: str = "AUTO"
    trigger_source: str = "CHAN1"
    trigger_slope: str = "POS"
    external_level_v: float = 0.0

    def timebase_summary(self) -> str:
        return (
            f":TIM:MODE {self.timebase_mode};REF {self.reference};"
            f"MAIN:RANG {self.range_s:+.6E};POS {self.position_s:+.6E}"
        )


@dataclass
class Trim:
    """The settings of a channel that only this dialect has."""

    label: str
    bandwidth_limit: bool = False
    inverted: bool = False


def channel_summary(number: int, vertical: Vertical, trim: Trim) -> str:
    return (
        f":CHAN{number}:RANG {vertical.range_v * vertical.probe:+.6E};"
        f"OFFS {vertical.offset_v * vertical.probe:+.6E};COUP {vertical.coupling};IMP ONEM;"
        f"DISP {vertical.on:d};BWL {trim.bandwidth_limit:d};INV {trim.inverted:d};"
        f'LAB "{trim.label}";'
        f"UNIT VOLT;PROB {vertical.probe:+.6E};PROB:SKEW +0.0E+00;STYP SING"
    )
