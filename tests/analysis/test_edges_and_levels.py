import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.analysis.baseband import baseband, level_step_s
from rig.analysis.contact import Switching, two_levels
from rig.analysis.levels import band_levels_v

RATE_HZ = 12_537.0
TIMES_S = np.arange(5000) / RATE_HZ


@given(st.floats(1000, 5000), st.floats(0.01, 3))
def test_a_band_reads_its_own_line_and_not_its_neighbour(line_hz, level_v):
    volts = np.sqrt(2) * level_v * np.sin(2 * np.pi * line_hz * TIMES_S)
    bands = [(line_hz - 12, line_hz + 12), (line_hz + 13.68, line_hz + 37.68)]
    levels_v = band_levels_v(volts, RATE_HZ, bands)
    assert levels_v[:, 0] == pytest.approx(level_v, rel=1e-3)
    assert levels_v[:, 1].max() < 0.01 * level_v


@given(st.floats(0.1, 0.3), st.sampled_from([(0.25, 0.15), (2, 0), (0, 0.25), (0.15, 2)]))
def test_a_step_in_level_is_placed_within_a_millisecond(step_s, levels_v):
    volts = np.where(step_s > TIMES_S, *levels_v) * np.sin(2 * np.pi * 2040 * TIMES_S)
    assert level_step_s(baseband(volts, RATE_HZ, 2040, 300)) == pytest.approx(step_s, abs=1e-3)


def test_one_sample_counts_and_bounce_is_bridged():
    relay = Switching.of(np.array([0, 1, 0, 1, 1, 0, 0, 0, 0, 1, 0], bool), 0.0, 1.0)
    assert relay.spans(True) == [(0.5, 1.5), (2.5, 4.5), (8.5, 9.5)]
    assert relay.spans(True, after_s=1, bridge_s=1) == [(1, 4.5), (8.5, 9.5)]


def test_a_voltage_at_neither_level_decides_nothing():
    states, neither = two_levels(np.array([0.0, 4.0, 0.0, 2.5, 1.0, 9.0]), 1.0, 4.0)
    assert states.tolist() == [True, True, True, True, False, False]
    assert neither.tolist() == [True, False, True, True, False, True]
