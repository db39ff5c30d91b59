"""Procedures for one kind of device each, in railway words.

A station hands a plan only records in which it has seen its own stimulus arrive. Anything less
is a RigError, so a broken rig reads neither as a pass nor as the device's fault.
"""

from rig.results.evidence import Arrays
from rig.results.measurement import Reading, longest

__all__ = ["Arrays", "Reading", "longest"]
