"""The track as a chain of two-ports: lengths of lossy line, with capacitors across the rails."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complexfloating[Any, Any]]

SHUNT_OHM = 0.15
RAIL_OHM_AND_MH_PER_KM = {
    2040: (1.33, 1.303),
    2400: (1.48, 1.295),
    2760: (1.62, 1.288),
    3120: (1.76, 1.282),
}


@dataclass(frozen=True)
class Track:
    """A track as designed: equal capacitors, the first half a spacing from the transmitter."""

    carrier_hz: float
    length_m: float
    capacitors: int
    capacitance_uf: float

    def __post_init__(self) -> None:
        if self.carrier_hz not in RAIL_OHM_AND_MH_PER_KM:
            known = ", ".join(map(str, RAIL_OHM_AND_MH_PER_KM))
            raise InputError(f"No rail data for a carrier of {self.carrier_hz:g} Hz. Use {known}.")
        for name, value, least, most, unit in (
            ("length", self.length_m, 50, 3000, " m"),
            ("number of capacitors", self.capacitors, 1, 50, ""),
            ("capacitance", self.capacitance_uf, 1, 200, " µF"),
        ):
            if not least <= value <= most:
                raise InputError(f"The {name} cannot be {value:g}. Give {least} to {most}{unit}.")

    @property
    def spacing_m(self) -> float:
        return self.length_m / self.capacitors

    @property
    def capacitor_positions_m(self) -> Floats:
        return (np.arange(self.capacitors, dtype=np.float64) + 0.5) * self.spacing_m

    @property
    def rail_ohm_per_km(self) -> complex:
        ohm, millihenry = RAIL_OHM_AND_MH_PER_KM[int(self.carrier_hz)]
        return complex(ohm, 2e-3 * np.pi * self.carrier_hz * millihenry)


@dataclass(frozen=True)
class Circuits:
    """Many states of one track, a row for each, since a fit needs them by the dozen."""

    source_ohm: Complexes
    load_ohm: Complexes
    rail_ohm_per_km: Complexes
    ballast_ohm_km: Floats
    remaining: Floats
    """A column for each capacitor: its share of the nominal capacitance."""


def line_constants(rail_ohm_per_km: Complexes, ballast_ohm_km: Floats) -> tuple[Complexes, ...]:
    """The characteristic impedance in Ω, and the propagation constant per metre."""
    impedance_ohm = np.sqrt(rail_ohm_per_km * ballast_ohm_km)
    return impedance_ohm, rail_ohm_per_km / impedance_ohm / 1000


def current_a_per_v(track: Track, circuits: Circuits, positions_m: Floats) -> Floats:
    """The current in a shunt at each position, per volt of the transmitter's EMF."""
    constants = line_constants(circuits.rail_ohm_per_km, circuits.ballast_ohm_km)
    siemens = 2e-6j * np.pi * track.carrier_hz * track.capacitance_uf * circuits.remaining
    passed = np.searchsorted(track.capacitor_positions_m, positions_m)
    # Both ends must agree on which side of the shunt a capacitor at its very position lies.
    behind_v, behind_a = _seen_from_end(
        track, constants, circuits.source_ohm, siemens, positions_m, passed
    )
    ahead_v, ahead_a = _seen_from_end(
        track,
        constants,
        circuits.load_ohm,
        siemens[:, ::-1],
        track.length_m - positions_m,
        track.capacitors - passed,
    )
    # By reciprocity the transmitter's side is a source of 1 / behind_v amperes per volt. That
    # divides between the shunt and the admittances of the two sides.
    current: Floats = 1 / np.abs(behind_v + SHUNT_OHM * (behind_a + behind_v * ahead_a / ahead_v))
    return current


def _seen_from_end(
    track: Track,
    constants: tuple[Complexes, ...],
    end_ohm: Complexes,
    siemens: Complexes,
    distances_m: Floats,
    passed: NDArray[np.intp],
) -> tuple[Complexes, Complexes]:
    """The voltage and current at each distance from an end that drive 1 A into that end."""
    impedance_ohm, per_m = constants
    nodes_m = np.concatenate([[0], track.capacitor_positions_m])
    growth = np.exp(np.outer(np.diff(nodes_m), per_m))
    volts, amperes = [end_ohm], [np.ones_like(end_ohm)]
    for index in range(track.capacitors):
        v, a = _along_line(volts[-1], amperes[-1], impedance_ohm, growth[index])
        volts.append(v)
        amperes.append(a + siemens[:, index] * v)
    growth = np.exp(np.outer(distances_m - nodes_m[passed], per_m))
    v, a = _along_line(np.array(volts)[passed], np.array(amperes)[passed], impedance_ohm, growth)
    return v.T, a.T


def _along_line(
    volts: Complexes, amperes: Complexes, impedance_ohm: Complexes, growth: Complexes
) -> tuple[Complexes, Complexes]:
    """The two-port of a length of line, as its two travelling waves."""
    drop = impedance_ohm * amperes
    incident, reflected = (volts + drop) * growth / 2, (volts - drop) / growth / 2
    return incident + reflected, (incident - reflected) / impedance_ohm
