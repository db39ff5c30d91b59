from typing import NewType

import numpy as np
from numpy.typing import NDArray

_Handle = NewType("_Handle", object)

def kernel_names() -> tuple[str, ...]: ...
def create(
    carrier_hz: float, sample_rate_hz: float, pickup_v: float, drop_v: float, kernel: str, /
) -> _Handle: ...
def process(
    handle: _Handle, samples: NDArray[np.number], volts_per_count: float, /
) -> tuple[bytearray, bytearray, bytearray, bytearray] | None: ...
