"""Chooses a format by the suffix of a file, and writes the file whole or not at all."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from ..errors import InputError, notify
from ..results.folder import require_writable
from ..results.result import Result
from ..results.sealed import write_sealed
from .abaqus import abaqus_lines
from .deck import Deck
from .nastran import nastran_lines
from .stl import stl_file
from .table import material_table

Figures = Mapping[str, float | None]

_DECKS = {".inp": abaqus_lines, ".bdf": nastran_lines}
_SUFFIXES = (*_DECKS, ".stl", ".csv")


def export(
    result: Result, path: str | PathLike[str], level: float | None = None, force: bool = False
) -> Figures:
    if not isinstance(path, str | PathLike):
        raise InputError(f"export: {path!r} is not a path; give a file such as design.inp")
    file = Path(path)
    if (suffix := file.suffix.lower()) not in _SUFFIXES:
        found = f"the suffix is '{file.suffix}'" if suffix else "there is no suffix"
        raise InputError(f"{file}: {found}; a result is exported to {', '.join(_SUFFIXES)}")
    if level is not None and suffix != ".stl":
        raise InputError(f"{file}: a level is given, but only .stl is cut at a level; leave it out")
    try:
        content, figures = _content(result, suffix, level)
        require_writable(file.parent, (file.name,))
        write_sealed(file, content, force)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror or error}") from None
    if not result.solved:
        notify(f"the exported design is not a solution: its status is {result.status}")
    if result.recheck is not None and not result.recheck.holds:
        notify(f"the exported design failed its recheck. {result.recheck.message}")
    return figures


def _content(result: Result, suffix: str, level: float | None) -> tuple[bytes, Figures]:
    if suffix == ".stl":
        return stl_file(result, level)
    if suffix == ".csv":
        text, figures = material_table(result)
        return text.encode(errors="backslashreplace"), figures
    deck = Deck(result)
    return "".join(f"{line}\n" for line in _DECKS[suffix](deck)).encode("ascii"), {
        "nodes": len(deck.space.points),
        "elements": result.mesh.element_count,
        "sections": len(deck.sections),
        "cases": len(result.cases),
    }
