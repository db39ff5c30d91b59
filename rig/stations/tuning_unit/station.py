"""Sweeping a tuning unit through a sense resistor."""

import numpy as np

from instruments.generator import SOURCE_OHM, Generator
from instruments.scope import Acquisition, Scope
from rig.analysis.tuning import Phasors, phasor_v
from rig.bench.bench import Bench
from rig.errors import RigError
from rig.results.catalogue import Catalogue, Values
from rig.signals.stimulus import sine
from rig.stations import probes
from rig.stations.base import Log, Station
from rig.stations.feed import Feed
from rig.stations.relay_bank import RelayBank
from rig.stations.tuning_unit.setup import Setup
from rig.stations.tuning_unit.sweep import Sweep

_SETTLE_S = 0.1
_RECORD_S = 0.1
_RATE_HZ = 80e3
_WIDEST_V = 14.0
_LEADS_ERROR = 0.02
_DEAD = 0.005


class TuningUnitStation(Station):
    """C1 and L1 cannot both be probed against earth, so two channels are subtracted."""

    def __init__(self, bench: Bench, setup: Setup, catalogue: Catalogue, log: Log) -> None:
        self._wiring = wiring = setup.wiring
        bench.select(wiring)
        self._clock = bench.clock
        self._type = setup.type
        self._values = Values(catalogue.plans["tuning-unit"])
        self._probes = (wiring.source, wiring.terminal, wiring.joint)
        self._scope = bench.instrument(wiring.scope, Scope)
        generator = bench.instrument(wiring.generator, Generator)
        self._drive = Feed(generator, wiring.drive_channel, 1.0, wiring.max_level_v, bench.clock)
        self._relays = RelayBank(bench, {"calibrate": wiring.calibrate} if wiring.calibrate else {})
        self._log = log

    def sweep(self) -> Sweep:
        """Measure over the sweep, and at the type's pole and zero."""
        values = self._values
        spread_hz = np.geomspace(values.lowest_hz, values.highest_hz, max(int(values.points), 6))
        hertz = np.unique([*spread_hz.round(), self._type.pole_hz, self._type.zero_hz])
        # Near resonance the voltages are tens of times higher, so each point gets its own range.
        peaks_v = [np.sqrt(2) * np.abs(self._phasors_v(hz, _WIDEST_V)).max() + 0.05 for hz in hertz]
        measured_v = np.array([self._phasors_v(*each) for each in zip(hertz, peaks_v, strict=True)])
        # A scope's gain changes with its range, so each point is calibrated on its own range.
        self._join_probes(True)
        common_v = np.array([self._phasors_v(*each) for each in zip(hertz, peaks_v, strict=True)])
        self._join_probes(False)
        source_v, terminal_v, joint_v = (measured_v / self._gains(common_v)).T
        current_a = (source_v - terminal_v) / self._wiring.sense_ohm
        self._check(source_v + SOURCE_OHM * current_a, terminal_v, joint_v)
        return Sweep(self._type, hertz, current_a, terminal_v - joint_v, joint_v)

    def _join_probes(self, joined: bool) -> None:
        self._drive.silence()
        source, terminal, joint = (probe.channel for probe in self._probes)
        if self._wiring.calibrate:
            self._relays.switch({"calibrate": joined})
        elif joined:
            self._log.ask(
                f"Move the probes of channels {terminal} and {joint} to that of {source}."
            )
        else:
            self._log.ask(
                f"Put probe {terminal} back on the unit's terminal, and {joint} on the joint."
            )

    def _phasors_v(self, frequency_hz: float, peak_v: float) -> list[complex]:
        self._drive.play(sine(frequency_hz, self._values.drive_v))
        self._clock.sleep(_SETTLE_S)
        channels = tuple(probes.signal_channel(p, peak_v, _RATE_HZ / 2.5) for p in self._probes)
        self._scope.arm(Acquisition(channels, _RECORD_S))
        traces = self._scope.fetch()
        return [
            phasor_v(t.volts, t.start_s + np.arange(len(t.codes)) / t.sample_rate_hz, frequency_hz)
            for t in (traces[probe.channel] for probe in self._probes)
        ]

    def _gains(self, common_v: Phasors) -> Phasors:
        """Each channel's against the first's, from when all were on one node."""
        levels_v = np.abs(common_v)
        allowed = 1 + 2.2 * self._scope.spec.gain_error
        bad = (levels_v.min(1) < _DEAD) | (levels_v.max(1) > allowed * levels_v.min(1))
        if bad.any():
            readings = zip(self._probes, levels_v[bad.argmax()], strict=True)
            seen = ", ".join(f"channel {p.channel} {v * 1e3:.0f} mV" for p, v in readings)
            raise RigError(
                f"With every probe on the driven node, the scope reads {seen}. "
                "Check the generator's cable, the probes and their factors."
            )
        return np.asarray(common_v / common_v[:, :1])

    def _check(self, open_circuit_v: Phasors, terminal_v: Phasors, joint_v: Phasors) -> None:
        """The measured current must be what the generator's 50 Ω lets through."""
        drive = sine(1.0, self._values.drive_v)
        errors = np.abs(np.abs(open_circuit_v) / drive.level_v - 1)
        allowed = self._scope.spec.gain_error + self._drive.error_v(drive) / drive.level_v
        if errors.max() > allowed + _LEADS_ERROR:
            raise RigError(
                f"The current through the sense resistor is {errors.max():.0%} off what the "
                "generator drives. Check sense_ohm in the bench file, and the wires at its ends."
            )
        if np.median(np.abs(joint_v / terminal_v)) < _DEAD:
            raise RigError(
                "There is no voltage at the joint of C1 and L1. Check the wire to it, and that the "
                "unit is connected. If both are sound, C1 is open or L1 is shorted."
            )
