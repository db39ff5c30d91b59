import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.analysis.oscillator import name_lines
from rig.analysis.spectrum import Line, spectrum, track

RATE_HZ = 1e6
TIMES_S = np.arange(20_000) / RATE_HZ


@settings(max_examples=300)
@given(st.floats(1e3, 499e3), st.floats(1e-3, 30), st.floats(0, 6.3), st.floats(-5, 5))
def test_a_sine_is_read_within_one_percent_anywhere(frequency_hz, level_v, phase_rad, dc_v):
    volts = dc_v + np.sqrt(2) * level_v * np.sin(2 * np.pi * frequency_hz * TIMES_S + phase_rad)
    line = spectrum(volts, RATE_HZ).lines()[0]
    assert line.level_v == pytest.approx(level_v, rel=0.01)
    assert line.frequency_hz == pytest.approx(frequency_hz, abs=10)


def test_noise_has_no_lines():
    assert spectrum(np.random.default_rng(1).normal(size=100_000), RATE_HZ).lines() == []


def test_the_frequency_is_followed_through_a_beacon():
    hertz = np.where(np.abs(TIMES_S - 0.01) < 0.005, 106.3e3, 78e3)
    found = track(np.sin(2 * np.pi * np.cumsum(hertz) / RATE_HZ), RATE_HZ)
    assert found.frequency_hz == pytest.approx([78e3] * 5 + [106.3e3] * 10 + [78e3] * 5, abs=10)


def test_each_line_is_named():
    lines = [Line(42e3, 6), Line(78.1e3, 4), Line(156.2e3, 1), Line(67.6e3, 1), Line(55e3, 0.5)]
    kinds = [line.kind for line in name_lines(lines, 10.5e3)]
    assert kinds == ["multiple", "fundamental", "harmonic", "sideband", "unexplained"]
