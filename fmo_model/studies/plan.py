"""The runs that a comparison or a sweep consists of."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..checks import require_type
from ..errors import InputError
from ..formulations.base import Formulation
from ..formulations.registry import FORMULATIONS
from ..problem_file.file import ProblemFile
from ..problem_file.keys import format_value
from ..problem_file.method import choose_method
from ..problem_file.model import Model
from ..solving.backend import Backend, backend_names
from ..solving.method import Method, options_text
from ..symbolic.problem import Problem

MAX_RUNS = 10_000

Pair = tuple[str | Backend | None, str | Formulation | None]  # None is the problem file's choice


@dataclass(frozen=True)
class Planned:
    """A run to be made. In place of a ``source`` it may hold the reason why it cannot be."""

    label: str
    method: Method
    source: Problem | ProblemFile | InputError
    values: Mapping[str, Any] = field(default_factory=dict)


def plan_comparison(
    source: Problem | ProblemFile, backends: Any, formulations: Any, settings: Mapping[str, Any]
) -> list[Planned]:
    """Each back end with each formulation. Given neither, change one at a time from the default."""
    problem = outline(source)
    if backends is not None or formulations is not None:
        return plan_methods(source, crossed(backends, formulations), settings)
    pairs: list[Pair] = [(None, None)]
    pairs += [(None, name) for name in FORMULATIONS if problem.vector_constraints]
    return plan_methods(source, pairs + [(name, None) for name in backend_names()], settings)


def outline(source: Problem | ProblemFile) -> Problem:
    """The problem, without any solve. It raises a fault that every run would meet."""
    if isinstance(source, ProblemFile):
        return Model(source.tables, source.mesh).outline()
    return require_type("the problem to compare", source, Problem)


def crossed(backends: Any, formulations: Any) -> list[Pair]:
    solvers = listed("backends", backends, backend_names())
    return list(itertools.product(solvers, listed("formulations", formulations, FORMULATIONS)))


def plan_methods(
    source: Problem | ProblemFile, pairs: Iterable[Pair], settings: Mapping[str, Any]
) -> list[Planned]:
    """A run for each distinct method, labelled by it."""
    table = source.tables["solve"] if isinstance(source, ProblemFile) else {}
    methods: dict[tuple[Any, ...], Method] = {}
    for backend, formulation in pairs:
        method = choose_method(table, backend, formulation, settings)
        if not method.backend.takes_formulations:
            method = replace(method, formulation=FORMULATIONS["direct"]())
        classes = type(method.backend), type(method.formulation)
        methods.setdefault((*classes, *method.identity().values()), method)
    solvers = [method.backend for method in methods.values()]
    rewriters = [method.formulation for method in methods.values()]
    return [
        Planned(
            f"{_name(each.backend, solvers)}, {_name(each.formulation, rewriters)}", each, source
        )
        for each in methods.values()
    ]


def listed(name: str, given: Any, everything: Iterable[str]) -> list[Any]:
    if isinstance(given, str):
        given = [word.strip() for word in given.split(",") if word.strip()]
    if not isinstance(given, Iterable):
        return [given]
    if not (items := list(given)):
        raise InputError(f"{name} is empty; name some of {', '.join(everything)}, or all")
    return [each for item in items for each in (everything if item == "all" else [item])]


def _name(part: Backend | Formulation, others: Sequence[Backend | Formulation]) -> str:
    """Its name; or its options, or a number, where the name does not tell it from another."""
    namesakes = [other for other in others if _label(other) == _label(part)]
    name = options_text(part) if len(set(map(options_text, namesakes))) > 1 else _label(part)
    twins = list(dict.fromkeys(type(x) for x in namesakes if options_text(x) == options_text(part)))
    return name if len(twins) == 1 else f"{name} {twins.index(type(part)) + 1}"


def _label(part: Backend | Formulation) -> str:
    return type(part).__name__ if part.name == "custom" else part.name


def plan_sweep(
    source: ProblemFile,
    vary: Mapping[str, Iterable[Any]],
    backend: str | Backend | None,
    formulation: str | Formulation | None,
    settings: Mapping[str, Any],
) -> list[Planned]:
    """One run for each combination of the values."""
    lists = {key: _values(key, values) for key, values in vary.items()}
    combinations = list(itertools.islice(itertools.product(*lists.values()), MAX_RUNS + 1))
    if len(combinations) > MAX_RUNS:
        raise InputError(f"the sweep has over {MAX_RUNS:,} runs; vary fewer keys or values")
    overridden = {"backend": backend, "formulation": formulation, **settings}
    for name, value in overridden.items():
        if value is not None and f"solve.{name}" in [key.lower().replace("-", "_") for key in vary]:
            raise InputError(f"{name} is both set and varied; leave one of the two out")

    runs, usual = [], choose_method(source.tables["solve"], backend, formulation, settings)
    for combination in combinations:
        values = dict(zip(lists, combination, strict=True))
        label = ", ".join(f"{key}={format_value(value)}" for key, value in values.items())
        try:
            changed = source.with_values(values)
            method = choose_method(changed.tables["solve"], backend, formulation, settings)
            runs.append(Planned(label, method, changed, values))
        except InputError as error:
            runs.append(Planned(label, usual, error, values))
    errors = [run.source for run in runs if isinstance(run.source, InputError)]
    if len(errors) == len(runs):
        raise errors[0]
    return runs


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"the values of {key} are {given!r}; give a list of them")
    values = [value.tolist() if hasattr(value, "tolist") else value for value in given]
    if not values:
        raise InputError(f"{key} has no values; give at least one")
    return values
