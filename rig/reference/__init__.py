"""The reference track-circuit receiver, against which a receiver under test is compared."""

from rig.reference.receiver import Receiver, Trace

__all__ = ["Receiver", "Trace"]
