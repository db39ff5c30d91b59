"""The bench that a run uses: the user's file, or a virtual one started for the run."""

from instruments.clock import Clock, WallClock
from rig.bench.bench import Bench
from rig.bench.file import parse_bench_file, read_bench_file
from rig.bench.wiring import Wiring, read_wiring
from rig.errors import InputError, suggest
from rig.options import Options
from rig.plugin.plans import PLANS
from rig.results.catalogue import Catalogue
from rig.results.record import BenchEntry
from rig.stations.changeover.rules import parse_steps
from rig.virtual.bench import VirtualBench


class Site:
    """Building one checks all of the bench's input, and touches no instrument."""

    def __init__(self, options: Options, catalogue: Catalogue) -> None:
        if options.replay:
            parse_steps(options.replay)
        self._catalogue = catalogue
        self._setups: dict[str, object] = {}
        self.virtual: VirtualBench | None = None
        clock: Clock = WallClock()
        if options.bench:
            file = read_bench_file(options.bench)
        else:
            self.virtual = VirtualBench(options.settings, options.seed)
            file = parse_bench_file(self.virtual.bench_file(), "the virtual bench")
            clock = self.virtual.world
        for name in file.stations.keys() - PLANS.keys():
            raise InputError(f"{file.source}: unknown station {name!r}. {suggest(name, PLANS)}")
        self.wirings: dict[str, Wiring] = {
            name: read_wiring(PLANS[name].wiring, file, name) for name in file.stations
        }
        self.bench = Bench(file, clock)
        self._started_s = clock.now()

    def setup(self, station: str) -> object:
        """What a wired station needs, read and checked once, and only if a test uses it."""
        if station not in self._setups:
            self._setups[station] = PLANS[station].prepare(self.wirings[station], self._catalogue)
        return self._setups[station]

    def entry(self) -> BenchEntry:
        seconds = round(self.bench.clock.now() - self._started_s, 3)
        return BenchEntry(self.bench.virtual, seconds, self.bench.file.notes)

    def close(self) -> list[str]:
        """Make the bench safe and let go of it. Returns what failed."""
        try:
            return self.bench.close()
        finally:
            if self.virtual:
                self.virtual.close()
