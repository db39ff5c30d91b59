"""The emulator for each driver, by the driver's name."""

from rig.virtual.instruments.keysight_33500 import Keysight33500Emulator
from rig.virtual.instruments.keysight_infiniivision import InfiniiVisionEmulator

GENERATORS = {"keysight-33500": Keysight33500Emulator}
SCOPES = {"keysight-infiniivision": InfiniiVisionEmulator}
