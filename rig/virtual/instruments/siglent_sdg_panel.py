"""One channel's settings on a Siglent SDG2042X, with the limits that it keeps in silence."""

from dataclasses import dataclass, field

import numpy as np

from rig.virtual.instruments.generator_output import Drive
from rig.virtual.instruments.waves import OutlineWave, SineWave, Table, TableWave, Wave

_MIN_VPP = 0.002
_PEAK_V = 10.0
_MAX_HZ = {"SINE": 40e6, "SQUARE": 25e6, "ARB": 20e6}
_BUILT_IN = Table(np.repeat(np.linspace(-32767, 32767, 8), 8).astype(np.int16))


def clamp(value: float, low: float, high: float) -> float:
    return max(low, min(value, high))


@dataclass
class Panel:
    """As after *RST. Volts are open-circuit volts."""

    on: bool = False
    load_ohm: float | None = None
    shape: str = "SINE"
    frequency_hz: float = 1000.0
    amplitude_vpp: float = 4.0
    offset_v: float = 0.0
    duty_percent: float = 50.0
    mode: str | None = None
    """MDWV or BTWV, of which only one can be on."""
    modulation: str = "AM"
    fm_rate_hz: float = 100.0
    fm_deviation_hz: float = 100.0
    cycles: int = 1
    trigger_source: str = "INT"
    arb_name: str = "StairUp"
    arb: Table = field(default=_BUILT_IN)
    true_arb: bool = False
    sample_rate_hz: float = 1e6

    @property
    def load_scale(self) -> float:
        """Shown volts for each open-circuit volt."""
        return 1.0 if self.load_ohm is None else self.load_ohm / (self.load_ohm + 50)

    def set_basic(self, key: str, value: float) -> None:
        """A key that does not fit the shape is ignored."""
        if key == "OFST":
            room_v = _PEAK_V - (0.0 if self.shape == "DC" else self.amplitude_vpp / 2)
            self.offset_v = clamp(value / self.load_scale, -room_v, room_v)
        elif key == "AMP" and self.shape != "DC":
            room_vpp = 2 * (_PEAK_V - abs(self.offset_v))
            self.amplitude_vpp = clamp(value / self.load_scale, _MIN_VPP, room_vpp)
        elif key == "FRQ" and self.shape != "DC":
            self.frequency_hz = clamp(value, 1e-6, _MAX_HZ[self.shape])
        elif key == "DUTY" and self.shape == "SQUARE":
            self.duty_percent = clamp(value, 0.001, 99.999)

    def basic_reply(self) -> str:
        amplitude_vpp, offset_v = (v * self.load_scale for v in (self.amplitude_vpp, self.offset_v))
        wave = self._wave()
        if wave is None:
            return f"WVTP,DC,OFST,{offset_v:g}V"
        rms = f"AMPVRMS,{amplitude_vpp * 0.3535:g}Vrms," if self.shape == "SINE" else ""
        duty = f",DUTY,{self.duty_percent:g}" if self.shape == "SQUARE" else ""
        return (
            f"WVTP,{self.shape},FRQ,{wave.frequency_hz:.10g}HZ,PERI,{1 / wave.frequency_hz:g}S,"
            f"AMP,{amplitude_vpp:g}V,{rms}OFST,{offset_v:g}V,"
            f"HLEV,{offset_v + amplitude_vpp / 2:g}V,LLEV,{offset_v - amplitude_vpp / 2:g}V,"
            f"PHSE,0{duty}"
        )

    def drive(self) -> Drive:
        # On its internal trigger a burst repeats, which is played here with no pause.
        waits = self.mode == "BTWV" and self.trigger_source != "INT"
        cycles = self.cycles if waits else None
        return Drive(self.on, self._wave(), self.amplitude_vpp, self.offset_v, burst_cycles=cycles)

    def _wave(self) -> Wave | None:
        if self.shape == "DC":
            return None
        if self.shape == "SQUARE":
            duty = self.duty_percent / 100
            return OutlineWave(self.frequency_hz, (0, duty, duty, 1), (1, 1, -1, -1))
        if self.shape == "ARB":
            dds_hz = self.frequency_hz * len(self.arb.codes)
            # A guess: the guide does not say what lies between two points.
            return TableWave(self.arb, self.sample_rate_hz if self.true_arb else dds_hz, "linear")
        if self.mode == "MDWV" and self.modulation == "FM":
            return SineWave(self.frequency_hz, self.fm_rate_hz, self.fm_deviation_hz)
        return SineWave(self.frequency_hz)
