"""The Python face of the receiver in csrc/."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.reference import _native

_CARRIERS_HZ = (2040, 2400, 2760, 3120)
_MIN_SAMPLE_RATE_HZ = 8e3
_MAX_SAMPLE_RATE_HZ = 10e6
_MAX_VOLTS_PER_COUNT = 1e3


@dataclass(frozen=True, eq=False)
class Trace:
    """What the receiver saw and did: arrays of one length, with a point at least every 4 ms."""

    time_s: NDArray[np.float64]
    """The time of the newest sample in each point, from the first sample ever given."""

    level_v: NDArray[np.float64]
    """The rms level in the carrier's channel."""

    deviation_hz: NDArray[np.float64]
    """The peak deviation of the occupancy tone. It means nothing where there is no carrier."""

    relay: NDArray[np.bool_]
    """True where the track relay is up: track clear."""


class Receiver:
    """A streaming AF track-circuit receiver for one carrier. It starts with its relay down.

    The level counts as high from when it rises to `pickup_v` until it falls below `drop_v`, both
    rms. The relay is up while the level is high and the signal is true FM with the occupancy tone.

    Give `volts_per_count` to feed it a converter's int16 counts as they are.
    """

    def __init__(
        self,
        carrier_hz: float,
        sample_rate_hz: float,
        *,
        pickup_v: float = 0.205,
        drop_v: float = 0.175,
        volts_per_count: float | None = None,
        _kernel: str | None = None,
    ) -> None:
        if carrier_hz not in _CARRIERS_HZ:
            raise ValueError(f"carrier_hz must be one of {_CARRIERS_HZ}, not {carrier_hz!r}")
        # A rate worked out from a capture's time step can miss a limit by a rounding error.
        if not _MIN_SAMPLE_RATE_HZ - 1e-6 <= sample_rate_hz <= _MAX_SAMPLE_RATE_HZ + 1e-3:
            raise ValueError(
                f"sample_rate_hz must be from 8 kSa/s to 10 MSa/s, not {sample_rate_hz!r}"
            )
        if not 0 < drop_v <= pickup_v < math.inf:
            raise ValueError(
                "the thresholds must be finite, with 0 < drop_v <= pickup_v, "
                f"not drop_v={drop_v!r} and pickup_v={pickup_v!r}"
            )
        if volts_per_count is not None and not 0 < volts_per_count <= _MAX_VOLTS_PER_COUNT:
            raise ValueError(
                f"volts_per_count must be above 0 and at most {_MAX_VOLTS_PER_COUNT:g}, "
                f"not {volts_per_count!r}"
            )
        self._volts_per_count = volts_per_count
        rate_hz = min(max(sample_rate_hz, _MIN_SAMPLE_RATE_HZ), _MAX_SAMPLE_RATE_HZ)
        kernel = _kernel or _native.kernel_names()[0]
        self._handle = _native.create(carrier_hz, rate_hz, pickup_v, drop_v, kernel)

    def process(self, volts: ArrayLike) -> Trace:
        """Take the next block of samples, of any length, and return the points that it completes.

        Floats are volts. int16 samples are counts of `volts_per_count`.

        Raises:
            ValueError: the block holds NaN or infinity. The stream then has a hole in it, so
                every later call raises too.
            RuntimeError: another thread is inside this method of the same receiver.
        """
        samples = _as_samples(volts, counts_allowed=self._volts_per_count is not None)
        columns = _native.process(self._handle, samples, self._volts_per_count or 0)
        if columns is None:
            raise ValueError(
                "this block of volts, or an earlier one, holds NaN or infinity; "
                "repair the capture and start again with a new Receiver"
            )
        time_s, level_v, deviation_hz, relay = columns
        return Trace(
            time_s=np.frombuffer(time_s),
            level_v=np.frombuffer(level_v),
            deviation_hz=np.frombuffer(deviation_hz),
            relay=np.frombuffer(relay, dtype=np.bool_),
        )


def _as_samples(volts: ArrayLike, *, counts_allowed: bool) -> NDArray[np.number]:
    samples: NDArray[np.number] = np.asarray(volts)
    kind = samples.dtype.type
    if not (samples.dtype.kind == "f" or (kind is np.int16 and counts_allowed)):
        raise TypeError(
            f"volts must be float32 or float64, not {samples.dtype}; scale a converter's counts "
            "to volts first, or give int16 counts to a Receiver that has volts_per_count"
        )
    if samples.ndim != 1:
        raise ValueError(f"volts must have one dimension, not the shape {samples.shape}")
    if kind not in (np.float32, np.float64, np.int16):
        kind = np.float64
    # Only another byte order or width is copied. The view is because the binding knows "f4", but
    # not "<f4".
    return samples.astype(kind, copy=False).view(kind)
