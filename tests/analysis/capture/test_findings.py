"""`rig analyze receiver` and `rig analyze ats`, on signals made here and on a run's evidence."""

import json

import numpy as np
import pytest

from rig.analysis.ats import analyze_ats
from rig.analysis.capture.model import Capture, in_memory
from rig.analysis.receiver import analyze_receiver


def track_signal(rng, carrier_hz, rate_hz, seconds, level_v=0.5, tone=True):
    """With phases of its own, as another maker's transmitter would have."""
    bits, times_s = rng.integers(2, size=27), np.arange(round(seconds * rate_hz)) / rate_hz
    tones = [*((0.88 + 0.64 * n, 1.0) for n in np.flatnonzero(bits)), (25.68, 5.0 * tone)]
    phase = 2 * np.pi * (carrier_hz + rng.uniform(-0.2, 0.2)) * times_s
    phase += sum(d / f * np.sin(2 * np.pi * f * times_s + rng.uniform(0, 7)) for f, d in tones)
    return "".join(map(str, bits)), times_s, np.sqrt(2) * level_v * np.sin(phase)


def captured(volts, rate_hz, *others):
    channels = [each.astype(np.float32) for each in (volts, *others)]
    names = ("CH1", "CH2")[: len(channels)]
    return Capture("test", names, len(volts), rate_hz, 0.0, in_memory(channels))


def found_in(seed, seconds, signal_to_noise_db):
    rng = np.random.default_rng(seed)
    carrier_hz, rate_hz = (2040, 2400, 2760, 3120)[seed % 4], (8000, 12_500, 20_000)[seed % 3]
    bits, _, volts = track_signal(rng, carrier_hz, rate_hz, seconds)
    volts += rng.normal(0, 0.5 * 10 ** (-signal_to_noise_db / 20), len(volts))
    step_v = 2.2 * np.abs(volts).max() / 256
    return bits, carrier_hz, analyze_receiver(captured(np.rint(volts / step_v) * step_v, rate_hz))


def test_200_messages_are_decoded_from_a_noisy_8_bit_capture():
    for seed in range(200):
        bits, carrier_hz, found = found_in(seed, 2.5, 20)
        assert (found.bits, found.carrier_hz, found.notes) == (bits, carrier_hz, ()), seed
        assert (found.level_v, found.deviation_hz) == pytest.approx((0.5, 5), rel=0.05)


@pytest.mark.parametrize(("seconds", "noise_db"), [(1.2, 20), (2.5, -25), (2.1, 0), (2.5, -8)])
def test_too_little_signal_never_gives_wrong_bits(seconds, noise_db):
    for seed in range(15):
        bits, _, found = found_in(seed, seconds, noise_db)
        assert found.bits in ((None,) if seconds < 2 or noise_db < -20 else (None, bits))
        assert found.bits or any("not decodable" in note for note in found.notes)


def analysed(rig, kind, times_s, *options, **channels):
    np.savez("capture.npz", time_s=times_s, **channels)
    text = rig("analyze", kind, "capture.npz", "--plot", "plot.png", *options)
    assert text.status == 0, text.said
    return text.said, json.loads(rig("analyze", kind, "capture.npz", "--json", *options).said)


def test_it_says_why_the_reference_is_down_and_times_a_real_relay(rig):
    rng = np.random.default_rng(1)
    bits, times_s, volts = track_signal(rng, 2760, 16_000, 10)
    volts *= np.where((times_s > 3) & (times_s < 5.5), 0.2, 1)
    volts[times_s > 8] = track_signal(rng, 2760, 16_000, 10, tone=False)[2][times_s > 8]
    up = sum((times_s > a) & (times_s < b) for a, b in ((0.4, 3.3), (4.5, 4.51), (5.9, 8.4)))
    said, found = analysed(
        rig, "receiver", times_s, "--relay", "Contact", contact=1 + 3.0 * up, rails=volts
    )
    assert (found["channel"], found["bits"]) == ("rails", bits)
    assert [state["why"] for state in found["reference"] if not state["up"]] == [
        "the receiver was settling",
        "the level was too low",
        "there was no occupancy tone",
    ]
    moved_s = [edge["reference_s"] + edge["lag_s"] for edge in found["relay"]["edges"]]
    assert moved_s == pytest.approx([0.4, 4.51, 5.9, 8.4], abs=1e-3)
    assert "WRONG SIDE: up from 4.500 s for 9.9 ms" in said


@pytest.mark.parametrize(
    ("kind", "rate_hz", "seconds", "shape", "words"),
    [
        ("receiver", 5000, 3, lambda v: v, "too low"),
        ("receiver", 50_000, 0.01, lambda v: v, "too short"),
        ("receiver", 50_000, 1, lambda v: v.clip(-0.5, 0.5), "clipped"),
        ("receiver", 8000, 1, lambda v: v.clip(-0.6, 0.6), "clipped"),
        ("receiver", 50_000, 1, lambda v: 0 * v + 2, "No track signal"),
        ("receiver", 20e6, 0.01, lambda v: v, "too short"),
        ("ats", 100e3, 0.1, lambda v: v, "too low"),
        ("ats", 1e6, 0.1, lambda v: v, "No oscillator"),
        ("ats", 1e6, 0.1, lambda v: 0 * v, "No oscillator"),
    ],
)
def test_what_cannot_be_judged_is_named_beside_what_was_read(
    rig, kind, rate_hz, seconds, shape, words
):
    _, times_s, volts = track_signal(np.random.default_rng(2), 2040, rate_hz, seconds)
    said, found = analysed(rig, kind, times_s, CH1=shape(volts))
    assert words in said
    assert found["capture"]["channels"][0]["rms_v"] == pytest.approx(
        np.mean(shape(volts) ** 2) ** 0.5
    )


def test_a_slow_logger_with_two_channels_is_too_slow():
    found = analyze_receiver(captured(np.ones(100), 50, np.zeros(100)))
    assert "too low" in found.notes[0]


def shunted(from_s, to_s, relay):
    _, times_s, volts = track_signal(np.random.default_rng(3), 2400, 8000, 5)
    volts *= np.where((times_s > from_s) & (times_s < to_s), 0.1, 1)
    return analyze_receiver(captured(volts, 8000, relay(times_s)), relay="CH2")


@pytest.mark.parametrize("to_s", [2.25, 3.5])
def test_a_sound_relay_is_timed_despite_its_coils_spike_and_a_brief_shunt(to_s):
    def relay(times_s):
        spike_v = -90.0 * ((times_s >= 2.25) & (times_s < 2.252))
        return 24.0 * ((times_s < 2.25) | (times_s > to_s + 0.3)) + spike_v

    found = shunted(2, to_s, relay)
    moved_s = [edge.reference_s + edge.lag_s for edge in found.relay.edges]
    assert moved_s == pytest.approx([2.25, to_s + 0.3], abs=1e-3)
    assert (found.reference[2].why, found.relay.wrong_side_s) == ("the level was too low", ())


def test_a_relay_is_not_blamed_where_the_capture_ends_too_soon():
    found = shunted(4.7, 5, lambda times_s: 24.0 * (times_s > 0.3))
    assert [edge.up for edge in found.relay.edges] == [True]
    assert found.reference[-1].why == "the level was too low"


def test_a_relay_that_is_stuck_or_inverted_is_named():
    assert "WRONG SIDE" in shunted(2, 3.5, lambda t: 24 + 0 * t).relay.note
    assert "--relay-inverted" in shunted(2, 3.5, lambda t: 24.0 * (abs(t - 3) < 0.8)).relay.note


@pytest.mark.parametrize(
    ("level_v", "tone", "other_hz", "other_v", "words"),
    [
        (0.5, True, 2050, 0.05, "not decodable: that takes"),
        (0.3, False, 2065.68, 0.05, "no clean FM"),
        (0.0, False, 2040, 0.1, "harmonic of the mains"),
    ],
)
def test_a_line_near_the_carrier_is_named(level_v, tone, other_hz, other_v, words):
    times_s = np.arange(24_000) / 8000
    phase = 2 * np.pi * 2040 * times_s + tone * 5 / 25.68 * np.sin(2 * np.pi * 25.68 * times_s)
    volts = level_v * np.sin(phase) + other_v * np.sin(2 * np.pi * other_hz * times_s)
    found = analyze_receiver(captured(np.sqrt(2) * volts, 8000))
    assert found.level_v == pytest.approx(level_v or other_v, rel=0.02)
    assert words in " ".join(found.notes)


def test_a_shunted_signal_under_its_neighbours_is_named():
    rng = np.random.default_rng(4)
    own, neighbour = (
        track_signal(rng, *each, 3, v)[2] for *each, v in ((2040, 8000, 0.05), (2760, 8000, 0.3))
    )
    found = analyze_receiver(captured(own + neighbour, 8000))
    assert found.carrier_hz == 2760
    assert "give --carrier 2040" in found.notes[0]


def test_a_contacts_edge_is_not_taken_for_a_shunted_tracks_signal():
    _, times_s, volts = track_signal(np.random.default_rng(5), 2400, 8000, 3, 0.03)
    found = analyze_receiver(captured(24.0 * (times_s < 1.5), 8000, volts))
    assert (found.channel, found.level_v) == ("CH2", pytest.approx(0.03, rel=0.02))


def test_a_shunted_input_beside_its_transmitter_is_named():
    volts = track_signal(np.random.default_rng(6), 2400, 8000, 3, 2)[2]
    found = analyze_receiver(captured(volts / 20, 8000, volts))
    assert found.channel == "CH2"
    assert "give --channel 'CH1'" in found.notes[0]


def test_a_tone_that_stops_part_way_is_named():
    (_, times_s, clear), (_, _, bare) = (
        track_signal(np.random.default_rng(7), 2400, 8000, 6, tone=tone) for tone in (True, False)
    )
    found = analyze_receiver(captured(np.where(times_s < 4, clear, bare), 8000))
    assert found.occupancy_tone
    assert "tone is there for only 6" in " ".join(found.notes)


def oscillator(corners_ms, kilohertz, other=lambda times_s: 0):
    times_s = np.arange(150_000) / 1e6
    hertz = 1e3 * np.interp(1e3 * times_s, corners_ms, kilohertz)
    volts = 15 * np.sin(2 * np.pi * np.cumsum(hertz) / 1e6) + other(times_s)
    return analyze_ats(captured(np.sqrt(2) * volts, 1e6))


def test_a_glide_to_one_beacon_invents_none_on_the_way():
    found = oscillator([10, 50, 90, 130], [78, 130, 130, 78])
    assert ([each.what for each in found.beacons], found.notes) == (["R0"], ())


def test_a_dropout_does_not_double_a_beacon():
    found = oscillator(
        [10, 10.01, 20, 20.01, 21, 21.01, 30, 30.01], [78, 106, 106, 78, 78, 106, 106, 78]
    )
    assert [(b.what, round(b.end_s - b.start_s, 3)) for b in found.beacons] == [("Y", 0.02)]


def test_a_frequency_between_beacons_is_not_the_resting_one():
    found = oscillator([10, 10.01], [78, 102])
    assert (found.frequency_hz, found.beacons) == (pytest.approx(78e3, rel=1e-3), ())
    assert "102.0 kHz" in found.notes[0]


def test_a_brief_line_out_of_band_is_named_beneath_the_oscillators_own():
    found = oscillator([0], [78], lambda t: 4 * (t < 0.015) * np.sin(2 * np.pi * 42e3 * t))
    assert "4.0 V at 42.0 kHz" in found.notes[0]


def test_a_square_waves_harmonic_is_no_oscillator():
    volts = np.sign(np.sin(2 * np.pi * 1e3 * (np.arange(50_000) + 0.5) / 1e6))
    found = analyze_ats(captured(volts, 1e6))
    assert (found.frequency_hz, found.upsets) == (None, ())


def test_an_ats_capture_gives_its_beacons_and_names_its_lines(rig):
    times_s = np.arange(200_000) / 1e6
    hertz = np.where((times_s > 0.02) & (times_s < 0.031), 106.5e3, 78.2e3)
    upset = times_s > 0.15
    volts = np.where(upset, 4, 15) * np.sin(2 * np.pi * np.cumsum(hertz) / 1e6)
    volts += 6 * upset * np.sin(2 * np.pi * 42e3 * times_s)
    said, found = analysed(rig, "ats", times_s, CH1=np.sqrt(2) * volts)
    assert (found["frequency_hz"], found["level_v"]) == pytest.approx((78.2e3, 15), rel=1e-3)
    assert [(b["what"], round(b["start_s"], 3)) for b in found["beacons"]] == [("Y", 0.02)]
    assert "6 V at 42.0 kHz, the fourth multiple of the interferer (10.5 kHz)" in said


def test_a_runs_own_evidence_is_read(rig):
    run = rig("run", "receiver", "--only", "RX-04", carrier_hz=2400)
    evidence = run.folder / run.measurements[0]["evidence"]
    found = json.loads(rig("analyze", "receiver", evidence, "--relay", "relay", "--json").said)
    assert (found["channel"], found["carrier_hz"], found["bits"]) == ("input", 2400, "0" * 27)
    assert abs(found["relay"]["edges"][0]["lag_s"]) < 0.1
