"""WAV files, read from disk a piece at a time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from rig.analysis.capture.model import Capture, Volts
from rig.errors import InputError
from rig.files.text import read_bytes

# A recorder that streams leaves this, or more, in place of the length.
_UNKNOWN_LENGTH = 0x7FFF0000
_MOST_HEADER_BYTES = 4096


def read_wav(path: Path, scale_v: float | None) -> Capture:
    def unreadable(error: Exception) -> InputError:
        reason = str(error).rpartition(": ")[2].rstrip(".")
        return InputError(f"{path}: is no whole WAV file ({reason}). Save it again, as PCM.")

    def fetch(first: int, end: int) -> Sequence[Volts]:
        # libsndfile converts 16 bits to floats at a third of NumPy's speed.
        kind, full = ("int16", 2.0**15) if info.subtype == "PCM_16" else ("float32", 1.0)
        try:
            frames = soundfile.read(path, start=first, stop=end, dtype=kind, always_2d=True)[0]
        except soundfile.SoundFileError as error:
            raise unreadable(error) from None
        return [np.multiply(each, np.float32((scale_v or 1.0) / full)) for each in frames.T]

    try:
        info = soundfile.info(str(path))
    except soundfile.SoundFileError as error:
        raise unreadable(error) from None
    if not info.frames and path.stat().st_size > _MOST_HEADER_BYTES:
        raise InputError(
            f"{path}: its header gives no length, as when a recorder was not stopped. "
            "Import it as raw data in an audio editor, and save it again."
        )
    notes = [] if scale_v else ["Full scale was taken for 1 V. Give its true value with --scale."]
    head = read_bytes(path, 8)
    if (
        head[:4] == b"RIFF"
        and path.stat().st_size < int.from_bytes(head[4:], "little") < _UNKNOWN_LENGTH
    ):
        notes.append(f"The file is cut short, after {info.duration:.3f} s.")
    names = tuple(f"CH{number + 1}" for number in range(info.channels))
    return Capture(str(path), names, info.frames, float(info.samplerate), 0.0, fetch, tuple(notes))
