"""NumPy files: one array, named arrays, or a scope record from a run's evidence."""

import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.analysis.capture.headings import Heading, setting
from rig.analysis.capture.layout import no_time_base
from rig.analysis.capture.model import Capture, Volts, in_memory
from rig.analysis.capture.timebase import time_base
from rig.errors import InputError

_MOST_UNPACKED_BYTES = 2 * 2**30
Arrays = Mapping[str, NDArray[Any]]


def read_arrays(path: Path, sample_rate_hz: float | None, scale_v: float | None) -> Capture:
    try:
        if not zipfile.is_zipfile(path):
            return _one_array(path, sample_rate_hz, scale_v)
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over 2 GiB. Save it as .npy or WAV.")
        with np.load(path) as loaded:
            arrays = {name: a for name, a in loaded.items() if isinstance(a, np.ndarray)}
        if any(name.endswith(".codes") for name in arrays):
            return _evidence(arrays, str(path))
        return _named(arrays, str(path), sample_rate_hz, scale_v)
    except InputError:
        raise
    except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path}: is cut short, or is no NumPy file of numbers. Save it again, or as CSV."
        ) from None


def _factor(array: NDArray[Any], source: str, scale_v: float | None) -> np.float32:
    if array.dtype.kind not in "fiub":
        raise InputError(f"{source}: holds {array.dtype} values. Save real numbers.")
    if array.dtype.kind in "iu" and not scale_v:
        raise InputError(f"{source}: holds whole numbers. Give the volts of one with --scale.")
    return np.float32(scale_v or 1.0)


def _one_array(path: Path, sample_rate_hz: float | None, scale_v: float | None) -> Capture:
    def columns() -> NDArray[Any]:
        """Mapped anew for each piece, so that the pages of a long file do not pile up."""
        array: NDArray[Any] = np.load(path, mmap_mode="r")
        if array.ndim not in (1, 2) or array.size < 2:
            raise InputError(
                f"{path}: has the shape {array.shape}. Save a column for each channel."
            )
        array = np.atleast_2d(array)
        return array if array.shape[0] <= array.shape[1] else array.T

    first_column, start_s = 0, 0.0
    factor, (count, samples) = _factor(columns(), str(path), scale_v), columns().shape
    early = columns()[0, :1000]
    if (
        count > 1
        and (early[1:] >= early[:-1]).all()
        and early[-1] > early[0]
        and early.dtype.kind == "f"
    ):
        start_s, sample_rate_hz = time_base(np.array(columns()[0], np.float64), str(path))
        first_column = 1
    if not sample_rate_hz:
        raise no_time_base(str(path))

    def fetch(first: int, end: int) -> Sequence[Volts]:
        return [np.array(c, np.float32) * factor for c in columns()[first_column:, first:end]]

    names = tuple(f"CH{number + 1}" for number in range(count - first_column))
    return Capture(str(path), names, samples, sample_rate_hz, start_s, fetch)


def _named(arrays: Arrays, source: str, rate_hz: float | None, scale_v: float | None) -> Capture:
    """Names are read like a table's headings, and single numbers like its settings."""
    settings = [[name, str(array.item())] for name, array in arrays.items() if array.size == 1]
    interval_s = setting(settings, "interval")
    rate_hz = setting(settings, "rate") or (1 / interval_s if interval_s else rate_hz)
    start_s = setting(settings, "start") or 0.0
    samples = max((len(array) for array in arrays.values() if array.ndim == 1), default=0)
    channels = {}
    for name, array in ((n, a) for n, a in arrays.items() if a.shape == (samples,) and samples > 1):
        heading = Heading([name])
        unit = heading.unit[1] if heading.unit else 1.0
        if heading.is_time:
            start_s, rate_hz = time_base(array.astype(np.float64) * unit, source)
        else:
            channels[name] = (array * _factor(array, source, scale_v) * unit).astype(np.float32)
    if not rate_hz or rate_hz < 0:
        raise no_time_base(source)
    return Capture(
        source, tuple(channels), samples, rate_hz, start_s, in_memory([*channels.values()])
    )


def _evidence(arrays: Arrays, source: str) -> Capture:
    """Its channels were read at rates of their own, so the slower are held to the fastest."""
    names = tuple(name.removesuffix(".codes") for name in arrays if name.endswith(".codes"))
    fastest = max(names, key=lambda name: arrays[f"{name}.scale"][3])
    *_, start_s, rate_hz = arrays[f"{fastest}.scale"].tolist()
    channels: list[Volts] = []
    times_s = start_s + np.arange(len(arrays[f"{fastest}.codes"])) / rate_hz
    for name in names:
        step_v, zero_v, own_start_s, own_hz = arrays[f"{name}.scale"]
        nearest = np.rint((times_s - own_start_s) * own_hz).astype(np.intp)
        codes = arrays[f"{name}.codes"].take(nearest, mode="clip")
        channels.append((codes * step_v + zero_v).astype(np.float32))
    fetch: Callable[[int, int], Sequence[Volts]] = in_memory(channels)
    return Capture(source, names, len(times_s), rate_hz, start_s, fetch)
