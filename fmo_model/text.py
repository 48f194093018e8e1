"""The one place that opens input files and decodes text."""

import codecs
import os
import stat
from pathlib import Path

from . import limits
from .errors import InputError, notify

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_MEMORY_PER_BYTE = 12  # the bytes, the text and what is parsed from it


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, -16, -32 or Windows-1252, with no mark and ``\\n`` line ends."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file that passes ``require_file``."""
    require_file(path)
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def require_file(path: str | os.PathLike[str]) -> None:
    """Refuse what is not an ordinary file, or is too large to read."""
    try:
        status = Path(path).stat()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"{path} is {what}; give the name of a file")
    if status.st_size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} has {status.st_size:,} bytes, and the limit is {limits.MAX_FILE_BYTES:,}; "
            "use a coarser mesh or a binary format"
        )
    limits.require_memory(_MEMORY_PER_BYTE * status.st_size, f"reading {path}")


def decode(data: bytes, owner: str) -> str:
    """Bytes as text, by their byte-order mark or, without one, by their content."""
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{owner} starts as {encoding.upper()} text but is damaged at byte {error.start}; "
                "save it again as UTF-8"
            ) from None
    else:
        text = _decode_narrow(data.removeprefix(codecs.BOM_UTF8), owner)
    text = text.rstrip("\0\x1a")  # padding, and the end mark of DOS
    if "\0" in text:
        raise InputError(f"{owner} holds binary data where text is expected; save it as plain text")
    text = text.replace("\ufeff", "")  # files that were joined have marks in the middle too
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    """Without a mark, the zero bytes of two leading ASCII characters give the encoding away."""
    for encoding in _WIDE_ENCODINGS:
        start = data[:8].decode(encoding, errors="replace")[:2]
        if start.startswith("\ufeff") or (
            len(start) == 2 and start.isascii() and "\0" not in start
        ):
            return encoding
    return None


def _decode_narrow(data: bytes, owner: str) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if b"\0" not in data:
            line = data.count(b"\n", 0, error.start) + 1
            notify(f"{owner} is not UTF-8 (line {line}); it was read as Windows-1252 (Latin-1)")
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:  # five bytes have no meaning in Windows-1252
        return data.decode("latin-1")
