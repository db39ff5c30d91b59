"""Every kind of station that a bench file may have a table for."""

from rig.bench.file import BenchFile
from rig.bench.wiring import Wiring, read_wiring
from rig.errors import InputError, suggest
from rig.stations.ats.setup import AtsWiring
from rig.stations.changeover.setup import ChangeoverWiring
from rig.stations.interlocking.setup import InterlockingWiring
from rig.stations.receiver.setup import ReceiverWiring
from rig.stations.tods.setup import TodsWiring
from rig.stations.tuning_unit.setup import TuningUnitWiring

_WIRINGS: dict[str, type[Wiring]] = {
    "receiver": ReceiverWiring,
    "changeover": ChangeoverWiring,
    "ats": AtsWiring,
    "tods": TodsWiring,
    "tuning-unit": TuningUnitWiring,
    "interlocking": InterlockingWiring,
}


def read_wirings(file: BenchFile) -> dict[str, Wiring]:
    """Each station's table, checked against the file's instruments."""
    for name in file.stations.keys() - _WIRINGS.keys():
        raise InputError(f"{file.source}: unknown station {name!r}. {suggest(name, _WIRINGS)}")
    return {name: read_wiring(_WIRINGS[name], file, name) for name in file.stations}
