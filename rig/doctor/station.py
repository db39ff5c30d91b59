"""One station, powered: its relays at rest, its bus, and its signal paths."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from instruments.can_bus import CanBus
from instruments.errors import CommandError, require_within
from instruments.generator import Generator
from instruments.scope import Scope
from rig.bench.bench import Bench
from rig.bench.wiring import CheckedRelay, Pin, Probe, Wiring
from rig.doctor import tuning_unit
from rig.doctor.diagnosis import diagnose
from rig.doctor.look import Pair, Sight
from rig.doctor.report import Report
from rig.doctor.stages import stages
from rig.stations.changeover.setup import ChangeoverWiring
from rig.stations.interlocking.setup import InterlockingWiring
from rig.stations.tuning_unit.setup import TuningUnitWiring

T = TypeVar("T")

_LISTEN_S = 1.0
_GRACE_S = 0.5


class StationCheck:
    """Leaves out only the checks that need an instrument which is not `alive`."""

    def __init__(
        self, name: str, wiring: Wiring, bench: Bench, alive: set[str], report: Report
    ) -> None:
        self._name = name
        self._wiring = wiring
        self._bench = bench
        self._alive = alive
        self._report = report

    def run(self) -> None:
        wiring = self._wiring
        if not self._has("its wiring", *(pin.board for _, pin in _walk(wiring, Pin))):
            return
        self._bench.select(wiring)
        self._check_readbacks()
        if isinstance(wiring, InterlockingWiring) and wiring.comparison:
            self._check_alarm(wiring.comparison.alarm, wiring.comparison.no_alarm)
        if isinstance(wiring, ChangeoverWiring) and self._has("its CAN traffic", wiring.can):
            self._check_traffic(wiring.can)
        if isinstance(wiring, TuningUnitWiring) and wiring.calibrate is None:
            self._report.note(
                f"{self._name}: its signal path was not checked, without a `calibrate` relay."
            )
            return
        generator, scope = (getattr(wiring, role, "") for role in ("generator", "scope"))
        if generator and self._has("its signal path", generator, scope):
            bench = self._bench
            pair = Pair(
                bench.instrument(generator, Generator), bench.instrument(scope, Scope), bench.clock
            )
            for key, probe in _walk(wiring, Probe):
                most = pair.scope.spec.channels
                require_within(scope, f"channel for `{key}`", probe.channel, 1, most)
            self._conclude(self._signal_findings(pair), "every probe shows what it should")

    def _has(self, what: str, *names: str) -> bool:
        if dead := sorted(set(names) - self._alive):
            self._report.note(f"{self._name}: {what} was not checked, without {', '.join(dead)}.")
        return not dead

    def _conclude(self, findings: list[str], otherwise: str) -> None:
        for finding in findings:
            self._report.fix(f"{self._name}: {finding}")
        if not findings:
            self._report.ok(f"{self._name}: {otherwise}")

    def _check_readbacks(self) -> None:
        if relays := dict(_walk(self._wiring, CheckedRelay)):
            closed = self._bench.read(wires.readback for wires in relays.values())
            findings = [
                f"relay {wires.relay} (`{key}`) is off, but input {wires.readback} says that it is "
                "on. Look for a stuck relay, or a readback wired to the normally closed contact."
                for key, wires in relays.items()
                if closed[wires.readback]
            ]
            self._conclude(findings, f"readback contacts are open at rest ({len(relays)})")

    def _check_alarm(self, alarm: Pin, no_alarm: Pin) -> None:
        closed = self._bench.read([alarm, no_alarm])
        finding = (
            f"inputs {alarm} and {no_alarm} are both {'closed' if closed[alarm] else 'open'}. "
            "Wire them to the two sides of the alarm's contact, and check the device's supply."
        )
        alike = closed[alarm] == closed[no_alarm]
        self._conclude([finding] if alike else [], "one side of the alarm's contact is closed")

    def _check_traffic(self, name: str) -> None:
        bus = self._bench.instrument(name, CanBus)
        bus.listen()
        self._bench.clock.sleep(_LISTEN_S)
        frames = bus.read(_GRACE_S)
        bus.make_safe()
        findings = []
        if errors := sum(frame.error for frame in frames):
            findings.append(
                f"{errors} of {len(frames)} CAN frames on {name} were error frames. Check the "
                "bitrate in the bench file, and that each end of the bus has its 120 Ω."
            )
        elif not frames:
            findings.append(
                f"no CAN traffic on {name} in {_LISTEN_S:g} s. Check the device's supply, the "
                "cable, its 120 Ω ends, and the bitrate in the bench file."
            )
        self._conclude(findings, f"{len(frames)} CAN frames on {name}, and no error frames")

    def _signal_findings(self, pair: Pair) -> list[str]:
        if isinstance(wiring := self._wiring, TuningUnitWiring):
            level_v = min(tuning_unit.DRIVE_V, wiring.max_level_v)
            sent_v = {wiring.drive_channel: level_v}
            common = self._look(pair, sent_v, wiring.calibrate)
            return tuning_unit.diagnose_common(
                wiring, common, level_v, pair.tolerance(level_v)
            ) or tuning_unit.diagnose_apart(wiring, common, pair.look(sent_v), level_v)
        for stage in stages(wiring):
            tolerance = max(map(pair.tolerance, stage.sent_v.values()), default=0.0)
            sights = self._look(pair, stage.sent_v, stage.relay)
            if findings := diagnose(stage.expected, sights, tolerance):
                return findings
        return []

    def _look(
        self, pair: Pair, sent_v: Mapping[int, float], wires: CheckedRelay | None
    ) -> dict[int, Sight]:
        if wires is None:
            return pair.look(sent_v)
        self._bench.switch({wires.relay: True})
        if not self._bench.read([wires.readback])[wires.readback]:
            raise CommandError(
                f"relay {wires.relay} is on, but input {wires.readback} says that it is off. "
                "Check the relay, and the wire from its second contact."
            )
        # The relay may be what powers a device.
        self._bench.clock.sleep(self._wiring.boot_s)
        sights = pair.look(sent_v)
        self._bench.switch({wires.relay: False})
        return sights


def _walk(value: Any, kind: type[T], key: str = "") -> Iterator[tuple[str, T]]:
    """Everything of one kind in a wiring table, with its dotted key."""
    if isinstance(value, kind):
        yield key, value
    elif isinstance(value, BaseModel | Mapping | tuple):
        parts = enumerate(value, 1) if isinstance(value, tuple) else dict(value).items()
        for name, part in parts:
            yield from _walk(part, kind, f"{key}.{name}".lstrip("."))
