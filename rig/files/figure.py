"""Saving a plot under the name that the user gave."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure

from rig.errors import InputError

FORMATS = (".png", ".svg", ".pdf")


def save_figure(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: not a kind of plot. End the name in {', '.join(FORMATS)}.")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Check the path.") from None
