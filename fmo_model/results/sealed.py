"""Exported files carry a checksum of themselves, by which we know one that nobody has edited.

Each format has a place for it that other programs pass over. So it travels with the file.
"""

import hashlib
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..storage import replacing
from .locks import claimed

_DIGITS = 16
_TAG = re.compile(rb" #\d{%d}" % _DIGITS)
_STL_HEADER = 80
_PNG_HEADER = 33  # the signature and the chunk IHDR
_PNG_TEXT = b"tEXtfmo-model checksum\0"
_OURS = re.compile(rb"fmo-model|^element,x,y,")  # near the start of every export, of any version


def write_sealed(file: Path, content: bytes, force: bool) -> None:
    """Write the file whole or not at all. Without ``force`` it replaces only what we can spare."""
    with claimed(file):
        if not force:
            _require_replaceable(file, content)
        with replacing(file) as scratch:
            scratch.write_bytes(_sealed(file, content))


def refuse_foreign(file: Path) -> None:
    """The part of ``write_sealed``'s refusal that can be given before the content is made."""
    if file.is_file() and not _OURS.search(file.read_bytes()[:_STL_HEADER]):
        _require_replaceable(file, b"")


def _require_replaceable(file: Path, content: bytes) -> None:
    if not file.exists() or file.is_dir():
        return
    reason = "is not a file that fmo wrote"
    if file.is_file():
        found = file.read_bytes()
        plain = _FORMATS[file.suffix.lower()].remove(found)
        # An earlier version's file has no checksum, but may be just what is to be written.
        if found in (b"", content) or (plain != found and _sealed(file, plain) == found):
            return
        if plain != found:
            reason = "has been edited since fmo wrote it"
        elif _OURS.search(found[:_STL_HEADER]):
            reason = "has no checksum, so it has been edited or is from an earlier version of fmo"
    raise InputError(
        f"{file} {reason}; choose another name, or replace it with --force (force=True in Python)"
    )


def _sealed(file: Path, content: bytes) -> bytes:
    number = int.from_bytes(hashlib.sha256(content).digest()) % 10**_DIGITS
    return _FORMATS[file.suffix.lower()].insert(content, b"%0*d" % (_DIGITS, number))


@dataclass(frozen=True)
class _Place:
    """Where a format keeps the digits. ``remove`` returns a file without any as it is."""

    insert: Callable[[bytes, bytes], bytes]
    remove: Callable[[bytes], bytes]


def _into_comment(content: bytes, digits: bytes) -> bytes:
    return content.replace(b"\n", b" #" + digits + b"\n", 1)


def _out_of_comment(content: bytes) -> bytes:
    first, newline, rest = content.partition(b"\n")
    return _TAG.sub(b"", first) + newline + rest


def _into_header(content: bytes, digits: bytes) -> bytes:
    header = content[:_STL_HEADER].rstrip() + b" #" + digits
    return header.ljust(_STL_HEADER) + content[_STL_HEADER:]


def _out_of_header(content: bytes) -> bytes:
    header = content[:_STL_HEADER]
    return _TAG.sub(b"", header).ljust(len(header)) + content[_STL_HEADER:]


def _into_chunk(content: bytes, digits: bytes) -> bytes:
    chunk = _PNG_TEXT + digits
    whole = (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return content[:_PNG_HEADER] + whole + content[_PNG_HEADER:]


def _out_of_chunk(content: bytes) -> bytes:
    if not content.startswith(_PNG_TEXT, _PNG_HEADER + 4):
        return content
    return content[:_PNG_HEADER] + content[_PNG_HEADER + len(_PNG_TEXT) + _DIGITS + 8 :]


def _into_volume(content: bytes, digits: bytes) -> bytes:
    """A table has no comments, so the first volume gets decimals that a double does not hold."""
    return _with_volume(
        content, rb"[\d.e+-]+", lambda volume: (b"%.19e" % volume).replace(b"e", digits + b"e")
    )


def _out_of_volume(content: bytes) -> bytes:
    return _with_volume(content, rb"\d\.\d{%d}e[+-]\d+" % (19 + _DIGITS), lambda x: b"%r" % x)


def _with_volume(table: bytes, pattern: bytes, written: Callable[[float], bytes]) -> bytes:
    """The table with the volume of its first row written anew, if that fits the pattern."""
    column = table.partition(b",volume,")[0].count(b",")
    found = re.search(rb"\n1,(?:[^,\n]*,){%d}(%b)," % (min(column, 3), pattern), table)
    if found is None:
        return table
    return table[: found.start(1)] + written(float(found[1])) + table[found.end(1) :]


_FORMATS = {
    **dict.fromkeys((".inp", ".bdf", ".dat-s"), _Place(_into_comment, _out_of_comment)),
    ".stl": _Place(_into_header, _out_of_header),
    ".png": _Place(_into_chunk, _out_of_chunk),
    ".csv": _Place(_into_volume, _out_of_volume),
}
