"""Mixes down and filters in GNU Radio, for benchmarks/reference.py.

Debian's GNU Radio belongs to the system's Python, so this runs there, and imports nothing of the
project. Its one argument is a folder with `volts.f32` and `job.json`. It writes `channel.c64`
there, and prints the best time in seconds, less what the file source takes by itself.
"""

import json
import sys
import time
from pathlib import Path

from gnuradio import blocks, filter, gr


def run_s(folder: Path, *chain: object) -> float:
    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_float, str(folder / "volts.f32"))
    source.set_min_output_buffer(1 << 17)  # on one core, small buffers cost thread switches
    graph.connect(source, *chain)
    start_s = time.perf_counter()
    graph.run()
    return time.perf_counter() - start_s


def main() -> None:
    folder = Path(sys.argv[1])
    job = json.loads((folder / "job.json").read_text())
    chain_s, source_s = [], []
    for _ in range(job["rounds"]):
        mixer = filter.freq_xlating_fir_filter_fcf(
            job["decimation"], job["anti_alias_taps"], job["carrier_hz"], job["rate_hz"]
        )
        channel = filter.fir_filter_ccf(2, job["channel_taps"])
        sink = blocks.file_sink(gr.sizeof_gr_complex, str(folder / "channel.c64"))
        chain_s.append(run_s(folder, mixer, channel, sink))
        sink.close()
        source_s.append(run_s(folder, blocks.null_sink(gr.sizeof_float)))
    print(min(chain_s) - min(source_s))


if __name__ == "__main__":
    main()
