"""Blocks, memory layouts, bad input, threads and long streams."""

import dataclasses
import threading
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from rig.reference import Receiver, Trace, _native
from tests.reference.stimuli import ALL_IN_STEP, Track, changes_s

Volts = NDArray[Any]

on_each_kernel = pytest.mark.parametrize("kernel", _native.kernel_names())
in_each_width = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def clear_track(duration_s: float = 1, rate_hz: float = 8000) -> Volts:
    return Track(2040, duration_s, rate_hz).signal(0.5, ALL_IN_STEP).astype(np.float32)


def assert_same(pieces: list[Trace], whole: Trace) -> None:
    for field in dataclasses.fields(Trace):
        joined = np.concatenate([getattr(piece, field.name) for piece in pieces])
        np.testing.assert_array_equal(joined, getattr(whole, field.name), strict=True)


@on_each_kernel
@in_each_width
@pytest.mark.parametrize("rate_hz", [8000, 15999.9, 48000, 700e3])
def test_blocks_make_no_difference(rate_hz: float, dtype: type, kernel: str) -> None:
    rng = np.random.default_rng(round(rate_hz))
    volts = clear_track(3 if rate_hz < 1e5 else 0.4, rate_hz)
    whole = Receiver(2040, rate_hz, _kernel=kernel).process(volts)
    for cut_count in (1, 30, 1000):
        cuts = np.sort(np.append(rng.integers(0, len(volts), cut_count), [0, 0, 1, 2]))
        receiver = Receiver(2040, rate_hz, _kernel=kernel)
        blocks: list[Volts] = np.split(volts.astype(dtype), cuts)
        assert_same([receiver.process(block) for block in blocks], whole)


def unaligned(volts: Volts) -> Volts:
    return np.frombuffer(b"\0" + volts.tobytes(), volts.dtype, offset=1)


LAYOUTS: dict[str, Callable[[Volts], Any]] = {
    "strided": lambda volts: np.repeat(volts, 3)[::3],
    "reversed": lambda volts: volts[::-1].copy()[::-1],
    "read-only": lambda volts: np.frombuffer(volts.tobytes(), volts.dtype),
    "unaligned": unaligned,
    "byte-swapped": lambda volts: volts.astype(volts.dtype.newbyteorder()),
    "named byte order": lambda volts: volts.astype(volts.dtype.newbyteorder().newbyteorder()),
    "list": lambda volts: volts.tolist(),
}


@in_each_width
@pytest.mark.parametrize("layout", LAYOUTS)
def test_memory_layout_makes_no_difference(layout: str, dtype: type) -> None:
    volts = clear_track()
    trace = Receiver(2040, 8000).process(LAYOUTS[layout](volts.astype(dtype)))
    assert_same([trace], Receiver(2040, 8000).process(volts))


@on_each_kernel
@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "list"])
def test_counts_read_as_the_volts_that_they_stand_for(layout: str, kernel: str) -> None:
    step_v = np.float32(2.5e-5)
    counts = np.round(clear_track(1, 48000) / step_v).astype(np.int16)
    counts[:2] = -32768, 32767
    whole = Receiver(2040, 48000, _kernel=kernel).process(counts * step_v)
    assert whole.level_v[-1] == pytest.approx(0.5, rel=0.01)

    receiver = Receiver(2040, 48000, volts_per_count=2.5e-5, _kernel=kernel)
    first, second, third = np.split(counts, [10_001, 30_000])
    blocks = [LAYOUTS[layout](first), second * step_v, LAYOUTS[layout](third)]
    assert_same([receiver.process(block) for block in blocks], whole)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
def test_the_input_is_not_copied(dtype: type) -> None:
    volts: Volts = np.zeros(2_000_000, dtype)
    receiver = Receiver(2040, 1e6, volts_per_count=1e-4)
    tracemalloc.start()
    try:
        for _ in range(20):
            receiver.process(volts)
            receiver.process(volts[::2])
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 100_000


@on_each_kernel
@in_each_width
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_non_finite_sample_anywhere_is_an_error(bad: float, dtype: type, kernel: str) -> None:
    for index in range(600):  # a row to finish, a group of four rows, one alone, and a part
        for stride in (1, 2):
            volts: Volts = np.zeros(600 * stride, dtype)[::stride]
            volts[index] = bad
            receiver = Receiver(2040, 48000, _kernel=kernel)
            receiver.process(np.zeros(5))
            with pytest.raises(ValueError, match="NaN or infinity"):
                receiver.process(volts)


def test_a_receiver_that_met_nan_gives_no_more_states() -> None:
    receiver = Receiver(2040, 8000)
    assert receiver.process(clear_track()).relay[-1]
    for volts in ([np.nan], clear_track(), []):
        with pytest.raises(ValueError, match="new Receiver"):
            receiver.process(volts)


@on_each_kernel
@pytest.mark.parametrize("huge", [np.float32(9.9e37), np.finfo("f4").max, np.finfo("f8").max])
def test_huge_values_drop_the_relay(huge: np.floating, kernel: str) -> None:
    valid = clear_track(2).astype(huge.dtype)
    spike = np.where(np.arange(len(valid)) == 8000, huge, valid)
    for volts in (valid * huge, np.sign(valid) * huge, np.full_like(valid, -huge), spike):
        trace = Receiver(2040, 8000, _kernel=kernel).process(volts)
        assert np.isfinite([trace.level_v, trace.deviation_hz]).all()
        if volts is spike:
            _, drop_s, recovery_s = changes_s(trace)
            assert 1 <= drop_s < 1.01
            assert recovery_s < 1.5
        else:
            assert not trace.relay.any()


@pytest.mark.parametrize("residue_v", [0, 1e-42, 1e-20])
def test_silence_reads_exactly_zero(residue_v: float) -> None:
    """Nothing decays for ever, so nothing can sink into slow denormal numbers."""
    receiver = Receiver(2040, 8000)
    receiver.process(clear_track())
    trace = receiver.process(clear_track() * np.float32(residue_v))
    assert (trace.level_v[-1], trace.deviation_hz[-1], trace.relay[-1]) == (0, 0, False)


def test_nothing_drifts_in_three_hours() -> None:
    receiver, loop = Receiver(2040, 8000), clear_track(12.5)
    receiver.process(loop)
    early = late = receiver.process(loop)
    for _ in range(862):
        late = receiver.process(loop)
        assert late.relay.all()
    assert late.time_s[-1] == pytest.approx(3 * 3600 - 1 / 8000, abs=1e-9)
    np.testing.assert_allclose(late.level_v, early.level_v, atol=1e-6)
    np.testing.assert_allclose(late.deviation_hz, early.deviation_hz, atol=1e-4)


def test_a_second_thread_runs_meanwhile_and_is_refused() -> None:
    receiver, silence = Receiver(2040, 1e6), np.broadcast_to(0.0, 20_000_000)
    refusals: list[RuntimeError] = []
    traces: list[Trace] = []

    def feed() -> None:
        for _ in range(50):
            try:
                if not refusals:
                    traces.append(receiver.process(silence))
            except RuntimeError as error:
                refusals.append(error)

    threads = [threading.Thread(target=feed) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert "another thread" in str(refusals[0])
    # A refused block must not have counted.
    assert receiver.process(silence).time_s[-1] == pytest.approx(20 * (len(traces) + 1), abs=0.005)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("carrier_hz", value) for value in (0, 2004, np.nan, "2040")),
        *(("sample_rate_hz", value) for value in (0, 7999, 10.1e6, np.nan, np.inf)),
        *(("pickup_v", value) for value in (0.1, np.nan, np.inf)),
        *(("drop_v", value) for value in (0, -1, 0.3, np.nan)),
        *(("volts_per_count", value) for value in (0, -1, 1e38, np.nan)),
    ],
)
def test_a_bad_setting_is_named(name: str, value: object) -> None:
    settings: dict[str, Any] = {"carrier_hz": 2040, "sample_rate_hz": 8000, name: value}
    with pytest.raises(ValueError, match=name):
        Receiver(**settings)


@pytest.mark.parametrize("rate_hz", [np.nextafter(8e3, 0), np.nextafter(10e6, np.inf)])
def test_a_rate_may_miss_its_limit_by_a_rounding_error(rate_hz: float) -> None:
    assert len(Receiver(2040, rate_hz).process(np.zeros(100_000)).time_s) > 0


@pytest.mark.parametrize(
    ("volts", "error"),
    [
        (np.zeros(8, np.int16), TypeError),
        (np.zeros(8, complex), TypeError),
        (None, TypeError),
        (np.zeros((8, 2)), ValueError),
        (0.5, ValueError),
    ],
)
def test_what_is_not_a_row_of_volts_is_refused(volts: Any, error: type[Exception]) -> None:
    receiver = Receiver(2040, 8000)
    with pytest.raises(error, match="volts must"):
        receiver.process(volts)
    assert receiver.process(clear_track()).relay[-1]
