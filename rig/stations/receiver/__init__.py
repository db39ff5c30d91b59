"""The AF track-circuit receiver's station."""

from rig.stations.receiver.station import ReceiverStation
from rig.stations.relay_record import RelayRecord

__all__ = ["ReceiverStation", "RelayRecord"]
