"""The problems of a benchmark: members of the collection, and the user's own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..collection.known import Known, known_values
from ..collection.members import HUGE, MEMBERS, Member, matching
from ..errors import InputError, notify
from ..problem_file.file import ProblemFile, parse_problem, read_problem
from ..problem_file.schema import KEYS
from ..studies.plan import outline
from ..symbolic.problem import Problem

_QUICK = ("lbracket", "crack", "twoloads", "thinbeam")
_HUGE_TIME_FACTOR = 10


@dataclass(frozen=True)
class Entry:
    name: str
    source: Problem | ProblemFile
    model: str
    elements: int
    known: Known
    time_factor: float = 1  # on the default time limit


def entries(problems: Any, quick: bool, values: Mapping[str, Any]) -> list[Entry]:
    """``values`` change dotted keys of every problem file. ``quick`` keeps to small members."""
    if problems is None:
        problems = _QUICK if quick else ["*", "deep"]
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        problems = [problems]
    found: dict[Any, Entry] = {}
    for given in problems:
        for item in _items(given, quick):
            if item not in found:
                found[item] = _entry(item, values, {each.name for each in found.values()})
    if not found:
        raise InputError(
            "the benchmark has no problem; name some, or none for the whole collection"
        )
    return list(found.values())


def _items(given: Any, quick: bool) -> list[Member | Path | Problem | ProblemFile]:
    if isinstance(given, Problem | ProblemFile):
        return [given]
    if not isinstance(given, str | PathLike):
        raise InputError(
            f"{given!r} is no problem; give a part of the collection by name, a problem file, or "
            "a Problem"
        )
    path = Path(given)
    if not isinstance(given, str) or path.suffix or path.is_file() or len(path.parts) > 1:
        return [path.resolve() if path.exists() else path]
    members = matching(given)
    return [*([x for x in members if x.size == "small" or not quick] or members)]


def _entry(
    item: Member | Path | Problem | ProblemFile, values: Mapping[str, Any], taken: set[str]
) -> Entry:
    if isinstance(item, Member):
        stem = item.name
    else:
        path = item.path if isinstance(item, ProblemFile) else item
        stem = path.stem if isinstance(path, Path) else "problem"
        taken = taken | set(MEMBERS)  # an edited copy must not pass for the member
    name = next(
        x for x in (stem, *(f"{stem}-{n}" for n in range(2, len(taken) + 3))) if x not in taken
    )
    try:
        source = _source(item, {key: x for key, x in values.items() if not _of_the_method(key)})
        source = _with_common_options(name, source, values)
        variable = outline(source).variable
    except InputError as error:
        raise InputError(str(error) if stem in str(error) else f"{stem}: {error}") from None
    as_listed = isinstance(item, Member) and all(_of_the_method(key) for key in values)
    known = known_values().get(name, Known()) if as_listed else Known()
    factor = _HUGE_TIME_FACTOR if isinstance(item, Member) and item.size == HUGE else 1
    return Entry(name, source, variable.model, variable.bounds.count, known, factor)


def _source(
    item: Member | Path | Problem | ProblemFile, values: Mapping[str, Any]
) -> Problem | ProblemFile:
    if isinstance(item, Member):
        return parse_problem(item.text, Path(f"{item.name}.toml"), values)
    if isinstance(item, Path):
        return read_problem(item, values)
    return item.with_values(values) if isinstance(item, ProblemFile) else item


def _with_common_options(
    name: str, source: Problem | ProblemFile, values: Mapping[str, Any]
) -> Problem | ProblemFile:
    """A method must be the same on every problem, so only the benchmark gives it options."""
    if isinstance(source, Problem):
        if values:
            raise InputError(
                "values change the keys of problem files, and this is a symbolic problem"
            )
        return source
    table = source.tables["solve"]
    if own := [key for key in table if key not in KEYS["solve"]]:
        notify(
            f"{name}: the benchmark leaves out the options in [solve] ({', '.join(own)}), so that "
            "a method is the same on every problem; set them for all with --option"
        )
    settings = {key: x for key, x in table.items() if key not in own}
    plain = replace(source, tables=source.tables | {"solve": settings})
    return plain.with_values({key: x for key, x in values.items() if _of_the_method(key)})


def _of_the_method(key: str) -> bool:
    return key.strip().lower().startswith("solve.")
