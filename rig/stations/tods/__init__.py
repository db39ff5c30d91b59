"""The station of the train occupancy detection and AF blocking module."""

from rig.stations.tods.line_record import LineRecord
from rig.stations.tods.protocol import RESISTORS_OHM, TRACKS, Exchange, TrainReports
from rig.stations.tods.station import TodsStation

__all__ = ["RESISTORS_OHM", "TRACKS", "Exchange", "LineRecord", "TodsStation", "TrainReports"]
