"""`rig analyze receiver` and `rig analyze ats`, on signals made here and on a run's evidence."""

import json

import numpy as np
import pytest

from rig.analysis.capture.model import Capture, in_memory
from rig.analysis.receiver import analyze_receiver


def track_signal(rng, carrier_hz, rate_hz, seconds, level_v=0.5, tone=True):
    """With phases of its own, as another maker's transmitter would have."""
    bits, times_s = rng.integers(2, size=27), np.arange(round(seconds * rate_hz)) / rate_hz
    tones = [*((0.88 + 0.64 * n, 1.0) for n in np.flatnonzero(bits)), (25.68, 5.0 * tone)]
    phase = 2 * np.pi * (carrier_hz + rng.uniform(-0.2, 0.2)) * times_s
    phase += sum(d / f * np.sin(2 * np.pi * f * times_s + rng.uniform(0, 7)) for f, d in tones)
    return "".join(map(str, bits)), times_s, np.sqrt(2) * level_v * np.sin(phase)


def captured(volts, rate_hz):
    return Capture(
        "test", ("CH1",), len(volts), rate_hz, 0.0, in_memory([volts.astype(np.float32)])
    )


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
