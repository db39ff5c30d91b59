"""Naming the lines in an ATS oscillator's spectrum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rig.analysis.spectrum import Line
from rig.signals.stimulus import hertz_text, volts_text

Kind = Literal["fundamental", "harmonic", "sideband", "multiple", "unexplained"]
_FUNDAMENTAL_HZ = (60e3, 140e3)
_TOLERANCE_HZ = 300.0
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905


@dataclass(frozen=True)
class NamedLine(Line):
    kind: Kind
    name: str

    def __str__(self) -> str:
        return f"{volts_text(self.level_v)} at {self.frequency_hz / 1e3:.1f} kHz, {self.name}"


def name_lines(lines: Sequence[Line], interferer_hz: float | None = None) -> list[NamedLine]:
    """The fundamental is the strongest line that an ATS oscillator could be making."""
    low_hz, high_hz = _FUNDAMENTAL_HZ
    near = [line for line in lines if low_hz <= line.frequency_hz <= high_hz]
    own_hz = max(near, key=lambda line: line.level_v).frequency_hz if near else None
    expected = list(_expected(own_hz, interferer_hz))
    named = []
    for line in lines:
        fits = (each for hz, *each in expected if abs(hz - line.frequency_hz) <= _TOLERANCE_HZ)
        kind, name = next(fits, ("unexplained", "unexplained"))
        named.append(NamedLine(line.frequency_hz, line.level_v, kind, name))  # type: ignore[arg-type]
    return named


def _expected(own_hz: float | None, other_hz: float | None) -> Iterator[tuple[float, Kind, str]]:
    """The likeliest explanations first."""
    if own_hz:
        yield own_hz, "fundamental", "the fundamental"
        for n, ordinal in enumerate(_ORDINALS[1:], 2):
            yield n * own_hz, "harmonic", f"the {ordinal} harmonic"
    if not other_hz:
        return
    interferer = f"the interferer ({hertz_text(other_hz)})"
    if own_hz:
        yield own_hz - other_hz, "sideband", f"the lower sideband from {interferer}"
        yield own_hz + other_hz, "sideband", f"the upper sideband from {interferer}"
    yield other_hz, "multiple", f"{interferer} itself"
    for n, ordinal in enumerate(_ORDINALS[1:], 2):
        yield n * other_hz, "multiple", f"the {ordinal} multiple of {interferer}"
