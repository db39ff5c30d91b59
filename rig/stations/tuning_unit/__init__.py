"""The UM71 BA tuning unit's station."""

from rig.stations.tuning_unit.station import TuningUnitStation
from rig.stations.tuning_unit.sweep import Sweep

__all__ = ["Sweep", "TuningUnitStation"]
