import numpy as np
import pytest
from scipy.signal import hilbert

from rig.signals import track
from rig.signals.interference import noise, traction_harmonics


def amplitudes(samples, seconds):
    spectrum = 2 * np.abs(np.fft.rfft(samples)) / len(samples)
    return lambda hz: spectrum[np.rint(np.asarray(hz) * seconds).astype(int)]


@pytest.mark.parametrize("carrier_hz", track.CARRIERS_HZ)
def test_the_loop_has_each_tone_at_its_deviation_and_no_seam(carrier_hz):
    bits = track.message("random", np.random.default_rng(carrier_hz))
    wave = track.Transmitter(carrier_hz).signal(0.5, bits).wave
    # The transform is circular, so a seam would show in the envelope.
    analytic = hilbert(wave.volts.astype(float))
    assert np.abs(analytic) == pytest.approx(np.sqrt(2), rel=1e-3)
    turn = np.angle(np.roll(analytic, -1) * analytic.conj())
    deviation = amplitudes(turn * wave.sample_rate_hz / (2 * np.pi) - carrier_hz, 12.5)
    assert deviation(25.68) == pytest.approx(5, rel=0.01)
    assert deviation(0.88 + 0.64 * np.arange(27)) == pytest.approx(np.array(bits, float), abs=0.01)


def test_harmonics_each_have_the_level():
    wave = traction_harmonics(2400, [60, 180], 0.1).wave
    lines = amplitudes(wave.volts, wave.seconds)(np.array([2220, 2340, 2460, 2580]) + 0.25)
    assert lines == pytest.approx(np.sqrt(2), rel=1e-3)


def test_noise_fills_its_band_and_no_other():
    wave = noise(2040, 100, 0.5, np.random.default_rng(1)).wave
    level = amplitudes(wave.volts, wave.seconds)
    assert wave.volts.std() == pytest.approx(1, rel=1e-3)
    assert level([1941, 2139]).min() > 1000 * level([1939, 2141]).max()
