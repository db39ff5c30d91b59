"""Each kernel against the plain SciPy chain, on seeded random scenes."""

import numpy as np
import pytest

from rig.reference import Receiver, _native
from tests.reference import oracle
from tests.reference.stimuli import CARRIERS_HZ, Track, changes_s, random_message

RATES_HZ = (8000, 9600.5, 15999, 22050, 48000, 100e3, 300e3, 600e3)


@pytest.mark.parametrize("seed", range(len(RATES_HZ)))
def test_every_kernel_matches_the_oracle(seed: int) -> None:
    rng = np.random.default_rng(seed)
    carrier_hz, rate_hz = CARRIERS_HZ[seed % 4], RATES_HZ[seed]
    track = Track(carrier_hz, 20 if rate_hz < 30e3 else 2, rate_hz)
    scene = (track.time_s / 0.7).astype(int)
    levels_v = np.append(0.5, rng.choice([0.05, 0.15, 0.19, 0.25, 0.5, 2], scene[-1]))
    tones_hz = np.append(5, rng.choice([0, 3, 5, 5, 5], scene[-1]))
    volts = track.signal(levels_v[scene], random_message(rng), tone_hz=tones_hz[scene])
    volts += track.harmonics(rng) / 2 + track.noise(0.005, rng)

    expected = oracle.receive(volts, carrier_hz, rate_hz)
    assert len(changes_s(expected)) > 0
    # Until the filters have filled, the phase is that of rounding errors.
    filled = expected.time_s > 0.3
    for kernel in _native.kernel_names():
        trace = Receiver(carrier_hz, rate_hz, _kernel=kernel).process(volts)
        np.testing.assert_array_equal(trace.time_s, expected.time_s)
        np.testing.assert_allclose(trace.level_v, expected.level_v, atol=1e-5)
        np.testing.assert_allclose(
            trace.deviation_hz[filled], expected.deviation_hz[filled], atol=5e-3
        )
        np.testing.assert_array_equal(trace.relay, expected.relay)
