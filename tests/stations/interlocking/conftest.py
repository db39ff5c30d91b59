import pytest

from rig.plugin.plans import DATA
from rig.stations.interlocking.control_table import read_control_table
from rig.stations.interlocking.words import ASPECTS, parse_state
from rig.virtual.devices.interlocking import INPUTS, SIGNALS


@pytest.fixture
def inputs():
    return [parse_state(name)[0] for name in INPUTS]


@pytest.fixture
def read(inputs):
    return lambda path: read_control_table(path, inputs, dict.fromkeys(SIGNALS, ASPECTS[::2]))


@pytest.fixture
def example(read):
    return read(DATA / "control-table.csv")
