"""The methods of a benchmark. Each has the relaxed start or the finish only if its name says so."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from ..checks import require_choice
from ..errors import InputError
from ..formulations.registry import FORMULATIONS
from ..problem_file.file import ProblemFile
from ..studies.plan import Pair, Planned, crossed, listed, plan_methods
from ..symbolic.problem import Problem

STARTS = SOLID, RELAXED = "solid", "relaxed"
FINISHES = NONE, NEWTON = "none", "newton"
PRINTED = "penscp-printed"  # Algorithm 1 as the paper prints it

# Each formulation with PENSCP, and the other solvers with the formulations that suit them.
_FIELD: list[Pair] = [("penscp", name) for name in FORMULATIONS]
_FIELD += [("mma", "augmented"), ("mma", "pnorm"), ("ipopt", "direct"), (PRINTED, "penalty")]


@dataclass(frozen=True)
class Entrant:
    pair: Pair
    start: str
    finish: str


def entrants(
    backends: Any, formulations: Any, starts: Any, finishes: Any, options: Mapping[str, Any]
) -> list[Entrant]:
    """The four lists, crossed. ``options`` may hold a ``newton`` and a ``bound`` for all."""
    bound, newton = options.get("bound", True), options.get("newton")
    own_starts = _choices("starts", starts, STARTS) or [SOLID]
    own_finishes = _choices("finishes", finishes, FINISHES) or [NEWTON if newton else NONE]
    if RELAXED in own_starts and not bound:
        raise InputError(
            "the relaxed start is the design of the lower bound, and that is switched off; leave "
            "out --no-bound (bound=False), or start solid"
        )
    pairs = _FIELD
    if backends is not None or formulations is not None:  # no file's own choice may split the field
        pairs = [_completed(pair) for pair in crossed(backends, formulations)]
    found = list(itertools.starmap(Entrant, itertools.product(pairs, own_starts, own_finishes)))
    if all(given is None for given in (backends, formulations, starts, finishes)):
        extras = itertools.product(
            STARTS if bound else own_starts, FINISHES if newton is None else own_finishes
        )
        found += [Entrant(("penscp", "augmented"), *each) for each in extras]
    return found


def _choices(name: str, given: Any, known: tuple[str, ...]) -> list[str]:
    words = [] if given is None else listed(name, given, known)
    return [require_choice(f"an entry of {name}", word, list(known)) for word in words]


def _completed(pair: Pair) -> Pair:
    backend, formulation = pair
    if isinstance(backend, str) and backend.lower().replace("_", "-") == PRINTED:
        return PRINTED, formulation or "penalty"
    return backend or "penscp", formulation or "augmented"


def plan_entrants(
    source: Problem | ProblemFile, field: Iterable[Entrant], settings: Mapping[str, Any]
) -> list[Planned]:
    """A run for each distinct method. One that cannot take a start or a finish runs without it."""
    groups: dict[tuple[bool, str, str], list[Pair]] = {}
    for each in field:
        backend, formulation = each.pair
        printed = backend == PRINTED
        pair = "penscp" if printed else _with(backend, newton=False), formulation
        groups.setdefault((printed, each.start, each.finish), []).append(pair)
    plan: dict[str, Planned] = {}
    for (printed, start, finish), pairs in groups.items():
        for planned in _variants(plan_methods(source, pairs, settings), printed, start, finish):
            plan.setdefault(planned.label, planned)
    return list(plan.values())


def _variants(plan: list[Planned], printed: bool, start: str, finish: str) -> Iterator[Planned]:
    for planned in plan:
        method, label = planned.method, planned.label
        backend = method.backend
        if printed:
            backend = _with(backend, approximation="hyperbolic", acceleration=False)
            label = PRINTED + label.removeprefix("penscp")
        may_finish = method.formulation.may_finish or not backend.takes_formulations
        finishing = _with(backend, newton=True)
        wanted = finish == NEWTON and may_finish and finishing.finisher is not None
        backend = finishing if wanted else _with(backend, newton=False)
        relaxed = start == RELAXED and backend.starts_from_relaxation
        relaxed = relaxed and method.settings.start is None
        finisher = backend.finisher if may_finish else None
        words = [label, RELAXED if relaxed else None, getattr(finisher, "name", finisher)]
        # A run without the bound starts from the solid design, and spends nothing on a proof.
        method = replace(method, backend=backend).with_settings(bound=relaxed)
        yield replace(planned, label=", ".join(filter(None, words)), method=method)


def _with(backend: Any, **options: Any) -> Any:
    """The back end with these options, if it has them."""
    if not is_dataclass(backend) or isinstance(backend, type):
        return backend
    known = {field.name for field in fields(backend) if field.init}
    return replace(backend, **options) if options.keys() <= known else backend
