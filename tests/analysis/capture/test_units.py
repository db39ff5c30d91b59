"""Millivolts read as volts would make a shunted track clear, so no stated unit may get lost."""

import numpy as np
import pytest

from rig.analysis.capture import read_capture
from rig.errors import InputError

TIMES_MS = np.arange(1000) / 10
MILLIVOLTS = (2800 * np.sin(1.3 * TIMES_MS)).round(1)


@pytest.fixture
def read(write):
    def read(head, row="{:.1f},{}", millivolts=MILLIVOLTS):
        rows = (row.format(*each) + "\n" for each in zip(TIMES_MS, millivolts, strict=True))
        return read_capture(write("a.csv", head + "".join(rows)))

    return read


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Time (ms),CH1 (mV)\n# by the east joint\n", "{:.1f},{}"),
        ("Time (ms),CH1 (mV)\n---------,--------\n", "{:.1f},{}"),
        ("Time (ms),CH1 (mV)\n", "{:.1f},{},0.5"),
        ("Time (ms),CH1,CH2\n,mV,\n", "{:.1f},{},0.5"),
        ("ms,mV\nTime,CH1\n", "{:.1f},{}"),
    ],
)
def test_units_are_honoured_round_an_untidy_heading(read, head, row):
    capture = read(head, row)
    assert (capture.names[0], capture.sample_rate_hz) == ("CH1", pytest.approx(10e3))
    assert capture.read()[0] == pytest.approx(MILLIVOLTS / 1e3, abs=1e-6)


def test_a_setting_above_a_remark_is_no_heading(read):
    assert read("Time,21-Dec-26 10:45:00\nWaveform Data,\n").names == ("CH1",)


def test_a_unit_that_heads_no_column_is_noted(read):
    (note,) = read("Recorded in mV\nTime (ms),CH1\n").notes
    assert "'Recorded in mV'" in note
    (note,) = read("Time (s),Channel 1 (mV)\nProbe:,10X\n", "{:.1f}e-3,{}").notes
    assert "'Channel 1 (mV)'" in note
    assert read("Trigger,50 mV\nTime (ms),CH1\n").notes == ()


def test_slow_times_with_no_unit_are_noted(read):
    (note,) = read("").notes
    assert "times have no unit" in note


def test_grouped_thousands_are_not_read_as_decimals(read):
    with pytest.raises(InputError, match="column 2 groups its thousands"):
        read("Time (ms),CH1 (mV)\n", '{:.1f},"{:,.0f}"')
    capture = read("Time (ms),CH1 (V)\n", "{:.1f},{:.3f}", 5 + MILLIVOLTS / 1e3)
    assert capture.read()[0] == pytest.approx(5 + MILLIVOLTS / 1e3, abs=1e-3)
