"""Finds missing and weak compensation capacitors from a track's short-circuit current survey."""

from rig.analysis.line.diagnosis import Diagnosis, Fault, diagnose
from rig.analysis.line.model import Track
from rig.analysis.line.survey import Survey, read_survey

__all__ = ["Diagnosis", "Fault", "Survey", "Track", "diagnose", "read_survey"]
