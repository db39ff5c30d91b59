"""The reference receiver against RX-01 to RX-10, and against its own stated accuracy."""

import numpy as np
import pytest

from rig.reference import Receiver, Trace
from tests.reference.stimuli import (
    ALL_IN_STEP,
    CARRIERS_HZ,
    MESSAGE_TONES_HZ,
    TONE_HZ,
    Message,
    Track,
    changes_s,
    messages,
    random_message,
)

RESPONSE_S = 0.3
ATS_HZ = (78e3, 98e3, 106e3, 114e3, 122e3, 130e3)
METRO_HZ = tuple(9500.0 + 1000 * n for n in range(8))

on_each_carrier = pytest.mark.parametrize("carrier_hz", CARRIERS_HZ)


@pytest.fixture
def rng() -> np.random.Generator:
    return np.random.default_rng(2568)


def assert_moves_after(trace: Trace, *causes_s: float) -> None:
    """The relay moves once, in time, after each cause, and never otherwise."""
    moves_s = changes_s(trace)
    assert len(moves_s) == len(causes_s), moves_s
    delays_s = moves_s - causes_s
    assert np.all((delays_s > 0) & (delays_s <= RESPONSE_S)), delays_s


def assert_reads_clear(trace: Trace, level_v: float) -> None:
    assert_moves_after(trace, 0)
    settled = trace.time_s > 0.35
    assert trace.level_v[settled] == pytest.approx(level_v, rel=0.01)
    assert trace.deviation_hz[settled] == pytest.approx(5, abs=0.25)


@pytest.mark.parametrize("rate_hz", [8000, 15999.9, 44100, 48000, 123456.789, 256500, 1e6])
@on_each_carrier
def test_level_and_deviation_at_any_rate(carrier_hz: int, rate_hz: float) -> None:
    track = Track(carrier_hz, 1.1 if rate_hz < 1e5 else 0.5, rate_hz)
    trace = track.receive(track.signal(0.5, ALL_IN_STEP))
    assert_reads_clear(trace, 0.5)
    assert np.diff(trace.time_s, prepend=0).max() <= 0.004 + 1e-12


def test_level_and_deviation_at_the_highest_rate() -> None:
    track = Track(3120, 0.4, 10e6)
    assert_reads_clear(track.receive(track.signal(0.5)), 0.5)


@on_each_carrier
@pytest.mark.parametrize(
    ("first_v", "then_v", "up"),
    [
        (0, 0.203, False),
        (0, 0.207, True),
        (0.25, 0.177, True),
        (0.25, 0.173, False),
        (2, 0.19, True),
    ],
)
def test_thresholds(carrier_hz: int, first_v: float, then_v: float, up: bool) -> None:
    track = Track(carrier_hz, 1.5)
    trace = track.receive(track.signal(track.step(first_v, then_v, 0.5), ALL_IN_STEP))
    assert np.all(trace.relay[trace.time_s > 1] == up)
    assert up or first_v or not trace.relay.any()


def test_thresholds_can_be_set() -> None:
    track = Track(2040, 4)
    levels_v = np.repeat([0.197, 0.203, 0.163, 0.157], 8000)
    trace = Receiver(2040, 8000, pickup_v=0.2, drop_v=0.16).process(track.signal(levels_v))
    assert_moves_after(trace, 1, 3)


@on_each_carrier
@pytest.mark.parametrize("residual_v", [0, 0.15])
@pytest.mark.parametrize("level_v", [0.25, 0.5, 2])
def test_clearing_and_shunting(
    carrier_hz: int, level_v: float, residual_v: float, rng: np.random.Generator
) -> None:
    track = Track(carrier_hz, 2)
    for message in messages(rng):
        clear_s, shunt_s = np.sort(rng.uniform(0.6, 0.95) + np.array([0, rng.choice([-0.5, 0.5])]))
        clear = (track.time_s >= clear_s) & (track.time_s < shunt_s)
        jump_rad = clear * rng.uniform(-np.pi, np.pi)
        volts = track.signal(np.where(clear, level_v, residual_v), message, phase_rad=jump_rad)
        assert_moves_after(track.receive(volts), clear_s, shunt_s)


@on_each_carrier
def test_losing_the_tone(carrier_hz: int, rng: np.random.Generator) -> None:
    track = Track(carrier_hz, 1.6)
    for message in messages(rng):
        for jump_rad in (0, *rng.uniform(-np.pi, np.pi, 4)):
            at_s = rng.uniform(0.6, 1)
            tone_hz, phase_rad = track.step(5, 0, at_s), track.step(0, jump_rad, at_s)
            volts = track.signal(0.5, message, tone_hz=tone_hz, phase_rad=phase_rad)
            assert_moves_after(track.receive(volts), 0, at_s)


@pytest.mark.parametrize(("tone_hz", "up"), [(2.3, False), (2.7, True), (8, True)])
def test_the_tone_counts_above_half_its_deviation(tone_hz: float, up: bool) -> None:
    track = Track(2040, 1)
    trace = track.receive(track.signal(0.5, tone_hz=tone_hz))
    assert trace.relay.any() == trace.relay[-1] == up
    assert trace.deviation_hz[-1] == pytest.approx(tone_hz, rel=0.02)


@on_each_carrier
def test_never_picks_up_without_the_tone(carrier_hz: int, rng: np.random.Generator) -> None:
    track = Track(carrier_hz, 12.5)
    for message in messages(rng):
        volts = track.signal(0.5, message, tone_hz=0)
        assert not track.receive(volts).relay.any()
        assert not track.receive(volts / 2 + track.harmonics(rng)).relay.any()


def test_a_phase_jump_is_not_the_tone(rng: np.random.Generator) -> None:
    track = Track(2040, 1.3)
    for jump_rad in np.linspace(-np.pi, np.pi, 300):
        # A jump hides best in the swing of the message tones at 0.9 s.
        phase_rad = track.step(0, jump_rad, rng.uniform(0.88, 0.92))
        volts = track.signal(0.5, ALL_IN_STEP, tone_hz=0, phase_rad=phase_rad)
        assert not track.receive(volts).relay.any(), jump_rad


@on_each_carrier
def test_any_message_with_and_without_harmonics(carrier_hz: int, rng: np.random.Generator) -> None:
    track = Track(carrier_hz, 3.5)
    in_step = [Message(1, rad - 2 * np.pi * MESSAGE_TONES_HZ) for rad in rng.uniform(0, 7, 5)]
    for message in messages(rng) + in_step:
        unit, harmonics = track.signal(1, message), track.harmonics(rng)
        assert_reads_clear(track.receive(0.5 * unit), 0.5)
        assert_reads_clear(track.receive(0.5 * unit + harmonics), 0.5)
        assert_moves_after(track.receive(0.25 * unit + harmonics), 0)
        assert not track.receive(0.1 * unit + harmonics).relay.any()


@on_each_carrier
def test_other_carriers(carrier_hz: int, rng: np.random.Generator) -> None:
    track = Track(carrier_hz, 2)
    own = track.signal(0.25, random_message(rng))
    for other_hz in set(CARRIERS_HZ) - {carrier_hz}:
        other = track.signal(2, ALL_IN_STEP, carrier_hz=other_hz)
        assert not track.receive(other).relay.any()
        assert_reads_clear(track.receive(own + other), 0.25)
        assert_moves_after(track.receive(own + other * track.step(0, 1, 1)), 0)


@on_each_carrier
def test_ats_and_metro_frequencies(carrier_hz: int) -> None:
    track = Track(carrier_hz, 0.45, 300e3)
    unit = track.signal(1)
    for frequency_hz in ATS_HZ + METRO_HZ:
        interference = track.sine(5, frequency_hz)
        assert_reads_clear(track.receive(0.25 * unit + interference), 0.25)
        assert not track.receive(0.15 * unit + interference).relay.any()


@on_each_carrier
def test_valid_signals_that_a_converter_would_alias(carrier_hz: int) -> None:
    track = Track(carrier_hz, 0.5, 125e3)
    for converter_hz in (8e3, 16e3, 32e3, 48e3):
        for side in (-1, 1):
            trace = track.receive(track.signal(5, carrier_hz=converter_hz + side * carrier_hz))
            assert not trace.relay.any()
            assert trace.level_v[-1] < 0.002


@pytest.mark.parametrize(
    ("carrier_hz", "rate_hz"),
    [*((carrier_hz, 8000) for carrier_hz in CARRIERS_HZ), (2400, 15999), (3120, 48000)],
)
def test_nothing_folds_onto_the_carrier(carrier_hz: int, rate_hz: float) -> None:
    track = Track(carrier_hz, 0.25, rate_hz)
    for frequency_hz in np.arange(0, rate_hz / 2, rate_hz / 1100):
        if abs(frequency_hz - carrier_hz) >= 200:
            level_v = track.receive(track.sine(5, frequency_hz)).level_v[-1]
            assert level_v < 0.002, frequency_hz


def test_nothing_folds_in_either_stage(rng: np.random.Generator) -> None:
    track = Track(2040, 0.25, 1e6)
    row_rate_hz, baseband_rate_hz = 1e6 / 496, 1e6 / 1984
    multiples_hz = [row_rate_hz * n for n in (1, 2, 3, 4, 5, 100, 246)]
    multiples_hz += [baseband_rate_hz * n for n in (1, 2, 3, 5, 6, 7, 9, 10)]
    for multiple_hz in multiples_hz:
        for side in (-1, 1):
            frequency_hz = multiple_hz + side * 2040 + rng.choice([-40, 40])
            if abs(abs(frequency_hz) - 2040) >= 200:
                assert track.receive(track.sine(5, frequency_hz)).level_v[-1] < 0.002, frequency_hz


def test_a_strong_valid_signal_beside_the_channel() -> None:
    track = Track(2040, 0.8)
    for offset_hz in np.arange(24, 300, 2.0):
        for side in (-1, 1):
            volts = track.signal(5, carrier_hz=2040 + side * offset_hz)
            assert not track.receive(volts).relay.any(), offset_hz


@on_each_carrier
def test_never_picks_up_on_noise(carrier_hz: int) -> None:
    track = Track(carrier_hz, 65.536)
    for seed in range(12):
        trace = track.receive(track.noise(0.5, np.random.default_rng([carrier_hz, seed])))
        assert np.median(trace.level_v) > 0.3, "the level alone must not be what holds it down"
        assert not trace.relay.any()


@on_each_carrier
@pytest.mark.parametrize("side", [-1, 1])
def test_never_picks_up_on_a_spur(carrier_hz: int, side: int, rng: np.random.Generator) -> None:
    track = Track(carrier_hz, 2)
    for spur_v in (0.03, 0.05, 0.1, track.step(0, 0.05, 1)):
        spur = track.sine(spur_v, carrier_hz + side * TONE_HZ, rng.uniform(0, 7))
        assert not track.receive(track.sine(0.3, carrier_hz) + spur).relay.any()


def test_drops_when_noise_or_a_spur_replaces_the_signal(rng: np.random.Generator) -> None:
    track = Track(2040, 2)
    for _ in range(20):
        spur = track.sine(0.05, 2040 + rng.choice([-TONE_HZ, TONE_HZ]), rng.uniform(0, 7))
        for false_signal in (track.noise(0.5, rng), track.sine(0.3, 2040) + spur):
            volts = np.where(track.time_s < 1, track.signal(0.3), false_signal)
            assert_moves_after(track.receive(volts), 0, 1)


@on_each_carrier
def test_eight_bit_capture_with_noise_and_offset(carrier_hz: int, rng: np.random.Generator) -> None:
    track = Track(carrier_hz, 2, 50e3)
    clear = (track.time_s >= 0.3) & (track.time_s < 1.5)
    volts = track.signal(0.25 * clear, ALL_IN_STEP) + 1.5 + rng.normal(0, 0.02, len(clear))
    step_v = 8 / 256
    trace = track.receive(np.round(volts / step_v) * step_v)
    assert_moves_after(trace, 0.3, 1.5)
    settled = (trace.time_s > 0.65) & (trace.time_s < 1.5)
    assert trace.level_v[settled] == pytest.approx(0.25, rel=0.01)
    assert trace.deviation_hz[settled] == pytest.approx(5, abs=0.25)
