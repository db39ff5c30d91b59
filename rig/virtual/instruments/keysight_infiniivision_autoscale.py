"""What :AUToscale makes of the signals on the inputs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rig.virtual.instruments.keysight_infiniivision_panel import Panel
from rig.virtual.instruments.scope_measurements import measure
from rig.virtual.instruments.scope_record import Input, Vertical

LOOK_S = 0.1
_POINTS = 100_000
_LEAST_V = 0.01
_CYCLES_SHOWN = 3


def autoscale(inputs: Mapping[int, Input], now_s: float) -> tuple[dict[int, Vertical], Panel]:
    """Show each channel that has a signal, and trigger on the first that repeats."""
    times_s = np.linspace(now_s - LOOK_S, now_s, _POINTS, endpoint=False)
    verticals, panel = {}, None
    for number, source in inputs.items():
        seen = measure(source.signal(times_s, None), LOOK_S / _POINTS, range_v=_LEAST_V)
        peak_v = max(seen.maximum_v, -seen.minimum_v)
        verticals[number] = replace(
            source.vertical,
            on=peak_v > _LEAST_V,
            coupling="DC",
            range_v=min(2.5 * peak_v, 40.0) if peak_v > _LEAST_V else 40.0,
            offset_v=0.0,
            trigger_level_v=(seen.maximum_v + seen.minimum_v) / 2,
        )
        if panel is None and seen.frequency_hz and verticals[number].on:
            panel = Panel(range_s=_CYCLES_SHOWN / seen.frequency_hz, trigger_source=f"CHAN{number}")
    if not any(vertical.on for vertical in verticals.values()):
        verticals[1] = replace(verticals[1], on=True)
    return verticals, panel or Panel()
