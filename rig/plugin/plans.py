"""The shipped plans, and the station that each of them uses."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import testplans
from rig.bench.bench import Bench
from rig.errors import InputError, suggest
from rig.results.catalogue import Catalogue
from rig.results.limits_file import load_catalogue
from rig.stations.ats import AtsStation
from rig.stations.ats import setup as ats
from rig.stations.base import Log, Station
from rig.stations.changeover import ChangeoverStation
from rig.stations.changeover import setup as changeover
from rig.stations.interlocking import InterlockingStation
from rig.stations.interlocking import setup as interlocking
from rig.stations.receiver import ReceiverStation
from rig.stations.receiver import setup as receiver
from rig.stations.tods import TodsStation
from rig.stations.tods import setup as tods
from rig.stations.tuning_unit import TuningUnitStation
from rig.stations.tuning_unit import setup as tuning

FOLDER = Path(testplans.__file__).resolve().parent
DATA = FOLDER / "data"


@dataclass(frozen=True)
class Plan:
    """`name` is also that of its station in the bench file, and of its fixture."""

    name: str
    prepare: Callable[[Any, Catalogue], object]
    """Checks and reads all that the station needs. Its result goes to `station`."""
    station: Callable[[Bench, Any, Catalogue, Log], Station]
    restarts_device: bool = False
    """Each test starts by cycling the supply, so the tests share nothing."""

    @property
    def fixture(self) -> str:
        return self.name.replace("-", "_")

    @property
    def path(self) -> Path:
        return FOLDER / f"test_{self.fixture}.py"


PLANS = {
    plan.name: plan
    for plan in (
        Plan("receiver", receiver.prepare, ReceiverStation),
        Plan("changeover", changeover.prepare, ChangeoverStation, restarts_device=True),
        Plan("ats", ats.prepare, AtsStation),
        Plan("tods", tods.prepare, TodsStation),
        Plan("tuning-unit", tuning.prepare, TuningUnitStation),
        Plan("interlocking", interlocking.prepare, InterlockingStation),
    )
}


def plan_path(name: str) -> Path:
    """A shipped plan by name, or else the user's own file or folder."""
    if name.lower() in PLANS:
        return PLANS[name.lower()].path
    path = Path(name)
    if name and (path.is_dir() or (path.is_file() and path.suffix == ".py")):
        return path.resolve()
    raise InputError(
        f"{name!r} is neither a plan's name nor a Python file or folder. {suggest(name, PLANS)}"
    )


def plan_name(path: Path) -> str:
    return path.stem.removeprefix("test_").replace("_", "-")


def read_catalogue(limits: Path | None) -> Catalogue:
    """`limits` is a path, or the name of a shipped alternative such as analogue-receiver."""
    if limits and not limits.exists() and (DATA / f"{limits}.toml").is_file():
        limits = DATA / f"{limits}.toml"
    return load_catalogue(DATA, PLANS, limits)
