"""The station of the interlocking, and the tests that are derived from its control table."""

from rig.stations.interlocking.station import InterlockingStation
from rig.stations.interlocking.tally import Tally
from rig.stations.interlocking.vectors import Vector, Vectors

__all__ = ["InterlockingStation", "Tally", "Vector", "Vectors"]
