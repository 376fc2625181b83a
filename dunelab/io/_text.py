"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import os
import re
import warnings
from pathlib import Path

from dunelab._errors import InputError, InputWarning

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str], *, max_bytes: int, advice: str = "") -> bytes:
    """Return a file's bytes, refusing a missing, unreadable or oversized file by name."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    try:
        size = path.stat().st_size
        if size > max_bytes:
            raise InputError(
                f"{path} has {size / 1e6:,.0f} MB, past the limit of {max_bytes / 1e6:,.0f} MB. "
                + (advice or "Check that it is the right file.")
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close it in other programs and check "
            "its permissions."
        ) from error


def read_text(
    path: str | os.PathLike[str], *, encoding: str | None = None, max_bytes: int = 10_000_000
) -> str:
    """Read a text file as `decode_text` does."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), str(path), encoding=encoding)


def decode_text(data: bytes, name: str, *, encoding: str | None = None) -> str:
    r"""Decode UTF-8, UTF-16 or UTF-32, or else Windows-1252 with a warning; lines end in \n.

    A byte-order mark overrules `encoding`. `name` is the file's name in messages.

    >>> decode_text("dune à Gale\r\n".encode("utf-16"), "notes.txt")
    'dune à Gale\n'
    """
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(codec) if codec else _decode_unmarked(data, name)
    except LookupError:
        raise InputError(f"{name}: {encoding!r} is not an encoding. Try 'cp1252'.") from None
    except UnicodeError as error:
        raise InputError(
            f"{name} is cut off or is not {codec or 'readable'} text. Save it again as UTF-8."
        ) from error
    if "\x00" in text:
        raise InputError(f"{name} holds binary data, not text. Check that it is the right file.")
    # Files joined end to end keep their marks, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r+\n?", "\n", text) if "\r\r\n" in text else _unix_lines(text)


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4 or min(even, odd) > len(head) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_unmarked(data: bytes, name: str) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if b"\x00" in data:
        return "\x00"
    # Byte by byte, because a file saved by a spreadsheet may have had UTF-8 rows added since.
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    text = data.decode("utf-8", "surrogateescape").translate(strays)
    warnings.warn(
        f"{name} is not UTF-8 (line {line}) and was read as Windows-1252. If accented letters "
        "look wrong, save it as UTF-8.",
        InputWarning,
        stacklevel=4,
    )
    return text
