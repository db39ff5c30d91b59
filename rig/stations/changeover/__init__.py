"""The wheel sensors' and changeover controller's station."""

from rig.stations.changeover.parts import CAN_CABLE, SENSORS, sensors, supply
from rig.stations.changeover.passage import Passage
from rig.stations.changeover.station import At, ChangeoverStation
from rig.stations.changeover.status import Status

__all__ = [
    "CAN_CABLE",
    "SENSORS",
    "At",
    "ChangeoverStation",
    "Passage",
    "Status",
    "sensors",
    "supply",
]
