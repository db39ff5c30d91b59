"""Bytes to text: the one place that knows about encodings."""

import codecs
from contextlib import suppress
from pathlib import Path

from rig.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """At most `max_bytes` from the start of a file."""
    try:
        with path.open("rb") as file:
            return file.read(max_bytes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def detect_encoding(data: bytes) -> str:
    """The encoding of text that starts with `data`, which may end in mid-character."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    # UTF-8 with a damaged byte is still UTF-8: it must be refused, not read as something else.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    if 3 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    with suppress(UnicodeDecodeError):
        # A Western "µs" or "°C" is valid CP949 too, but only as a syllable that Korean text
        # hardly ever holds.
        if _is_everyday_korean(codecs.getincrementaldecoder("cp949")().decode(data)):
            return "cp949"
    return "cp1252"


def _is_everyday_korean(text: str) -> bool:
    wide = [char.encode("cp949") for char in text if not char.isascii()]
    return 2 * sum(min(pair) >= 0xA1 for pair in wide) > len(wide)


def read_text(path: Path, max_bytes: int) -> str:
    """A whole text file, with LF line ends."""
    data = read_bytes(path, max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB. Is it the right file?"
        )
    try:
        text = data.decode(detect_encoding(data))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file, or cut short. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
