"""The kinds of picture, which of them a result has, and their files."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from weakref import WeakKeyDictionary

from ...checks import require_choice
from ...errors import InputError, suggest
from ...storage import replacing
from ..result import CaseResult, Result
from . import charts, fields, glyphs, limits, scales, trajectories
from .sheet import Picture
from .subject import Subject

KINDS: dict[str, Callable[[Subject], Picture]] = {
    "design": fields.design,
    "density": fields.density,
    "stress": fields.stress,
    "envelope": limits.envelope,
    "slices": fields.slices,
    "active": limits.active,
    "multipliers": limits.multipliers,
    "principal": glyphs.principal,
    "lines": trajectories.lines,
    "material": glyphs.material,
    "deformed": fields.deformed,
    "zoom": glyphs.zoom,
    "convergence": charts.convergence,
    "last-iterate": fields.last_iterate,
}
MOST_CASES = 6  # in one picture

# A result's files and its report hold the same pictures, which are drawn once.
_drawn: WeakKeyDictionary[Result, dict[str, bytes]] = WeakKeyDictionary()


def plot(result: Result, kind: str = "design", case: str | None = None) -> Picture:
    """One kind of picture, of the load case named or of them all."""
    kind = require_choice("the kind of picture", kind, list(KINDS))
    cases = chosen_cases(result, case)
    if reason := _obstacle(kind, result, cases):
        possible = ", ".join(each for each in KINDS if not _obstacle(each, result, cases))
        raise InputError(f"there is no '{kind}' picture, since {reason}; choose from {possible}")
    return KINDS[kind](Subject(result, cases, scales.threshold([result])))


def kinds_of(result: Result) -> list[str]:
    cases = chosen_cases(result)
    return [kind for kind in KINDS if not _obstacle(kind, result, cases)]


def pngs(result: Result, kinds: Sequence[str]) -> dict[str, bytes]:
    drawn = _drawn.setdefault(result, {})
    subject = Subject(result, chosen_cases(result), scales.threshold([result]))
    for kind in kinds:
        if kind not in drawn:
            drawn[kind] = KINDS[kind](subject).png()
    return {kind: drawn[kind] for kind in kinds}


def write_pictures(result: Result, folder: str | PathLike[str]) -> None:
    """Write ``<kind>.png`` for each kind that the result has, and remove those of other kinds."""
    pictures = pngs(result, kinds_of(result))
    for kind in KINDS:
        path = Path(folder, f"{kind}.png")
        if kind in pictures:
            write_file(path, pictures[kind])
        else:
            path.unlink(missing_ok=True)  # or an earlier run's would pass for this one's


def _replace(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_file(path: Path, content: bytes, write: Callable[[Path, bytes], None] = _replace) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path, content)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path} cannot be written: {reason}; choose another place") from None


def chosen_cases(result: Result, name: str | None = None) -> list[CaseResult]:
    """The case named, or else as many of the most stressed as one picture holds, in their order."""
    if name is None:
        urgent = scales.by_urgency(result.cases)[:MOST_CASES]
        return [case for case in result.cases if case in urgent]
    if named := [case for case in result.cases if case.name == name]:
        return named
    names = [case.name for case in result.cases]
    raise InputError(f"the result has no load case {name!r}; {suggest(str(name), names)}")


def _obstacle(kind: str, result: Result, cases: Sequence[CaseResult]) -> str | None:
    if kind in ("stress", "active", "principal", "lines", "deformed", "zoom") and not cases:
        return "the problem has no load case"
    if kind == "active" and not any(map(limits.has_limits, cases)):
        return "there is no limit on an element's stress or strain"
    if kind == "multipliers" and not any(limits.is_costly(case, result) for case in cases):
        if not result.multipliers:
            return "the result has no multipliers"
        return "no limit on an element's stress or strain costs anything"
    if kind == "last-iterate" and result.last_iterate is None:
        return "the result offers no design but its own"
    if kind == "envelope" and len(result.cases) < 2:
        return "it takes two or more load cases"
    if kind == "material" and result.material["model"] == "vts":
        return "the material of a VTS design is isotropic"
    if kind == "slices" and result.mesh.dimension == 2:
        return "the mesh is plane"
    if kind == "convergence" and not result.history:
        return "the run made no iteration"
    return None
