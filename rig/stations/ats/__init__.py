"""The on-board ATS unit's station."""

from rig.stations.ats.observer import BrakeRecord, OscillatorSpectrum
from rig.stations.ats.station import AtsStation

__all__ = ["AtsStation", "BrakeRecord", "OscillatorSpectrum"]
