"""The recheck: does a design hold on a richer space than the one that it was optimized on?"""

import itertools
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..checks import require_count, require_type
from ..errors import InputError, notify
from ..fem.material import Material
from ..fem.model import Property
from ..fem.refined import Gathered, Level, bytes_needed
from ..fem.space import Space
from ..fem.system import System
from ..fem.work import Work
from ..kernels import single_blas_thread
from ..limits import require_memory
from ..results.result import (
    RECHECK_TOLERANCE,
    CaseRecheck,
    CaseResult,
    ConstraintRecheck,
    Recheck,
    Result,
)
from ..results.status import Status
from ..symbolic.analysis import Analysis
from ..symbolic.formulas import Formulas
from ..symbolic.problem import Problem

_WRITTEN_FOR = (Property.FIXED_LOAD,)  # it places the loads anew, without the design
_MORE_AVERAGING = 0.3  # a smaller step seldom shows
_MOST_SPLITS = 12  # far beyond any memory; it keeps the estimate of that finite
_STIFFEST = 0.9  # of a compliance: a richer space is softer, but for quadrature and curved edges
_NAMED = 4  # constraints in a message


def recheck(result: Result, split: int | None = None) -> Recheck:
    """Analyse a result's design at second order, on its mesh split ``split`` times.

    By default that is the next richer space: the same mesh for a design of first order, and the
    mesh split once for a design of second order.
    """
    require_type("result", result, Result)
    if split is not None and require_count("split", split, least=0) < result.order - 1:
        raise InputError("split is 0, and the design is of second order already; give 1 or more")
    if not result.cases:
        raise InputError("the result has no load case, so there is nothing to recheck")
    if not all(case.loads for case in result.cases):
        raise InputError(
            "the result does not say exactly where its loads act; solve the problem again"
        )
    with single_blas_thread():
        return _analyse(result, result.order - 1 if split is None else split)


def with_recheck(
    result: Result, problem: Problem, design: Analysis, interrupted: Callable[[], bool]
) -> Result:
    """The end of a run. Whatever stops the recheck, the result is kept."""

    def poll() -> None:
        if interrupted() or result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt

    try:
        poll()
        found = _analyse(result, result.order - 1, (problem, design), poll)
    except KeyboardInterrupt:
        notify("the recheck was skipped, as the run was interrupted; `fmo check` does it")
    except (InputError, MemoryError, FloatingPointError, np.linalg.LinAlgError) as error:
        notify(f"the recheck was skipped: {str(error) or 'out of memory'}")
    else:
        return telling_of(result, found)
    return result


def telling_of(result: Result, found: Recheck) -> Result:
    """The result with its recheck, and with a message that says what failed it or escaped it."""
    if found.holds and not found.unchecked:
        return replace(result, recheck=found)
    message = f"{result.message} The design fails its recheck on a richer space."
    if found.holds:
        message = f"{result.message} A part of the problem could not be rechecked."
    return replace(result, recheck=found, message=message, notices=(found.message,))


def _analyse(
    result: Result,
    splits: int,
    live: tuple[Problem, Analysis] | None = None,
    poll: Callable[[], None] = lambda: None,
) -> Recheck:
    """``live`` is a run's problem and last analysis, whose responses, tables and factor serve."""
    design = None if live is None else live[1]
    if live is not None and (lacking := live[0].discrete.refusal(_WRITTEN_FOR)) is not None:
        raise InputError(lacking)
    started, space = time.perf_counter(), Space(result.mesh, result.order, result.thickness)
    needed = bytes_needed(space, min(splits, _MOST_SPLITS), len(result.cases))
    require_memory(needed, "the recheck", "run `fmo check` with more memory, or with fewer splits")
    system = System(space, result.fixed if result.held is None else result.held)
    solver = Work().solver(system) if design is None else design.work.solver(design.variable.body)
    solve = None if design is None or solver.iterates else design.factorization
    if solve is None:
        forces = result.cases[0].loads[0].forces(space).reshape(1, -1)
        solve = solver.approximation(result.elasticity, forces)
    origins, nodes = np.arange(len(result.elasticity)), np.arange(len(space.points))
    loads = [case.loads for case in result.cases]
    level = Level(system, result.elasticity, origins, nodes, loads, solve)
    for _ in range(splits + 2 - result.order):
        level = level.refined()

    material, forces = Material.described(result.material, result.mesh.dimension), level.forces
    if live is not None:  # a user's response asks for a measure by this very object
        material = live[0].discrete.material
    measures = material.von_mises, material.strain_norm
    least = _STIFFEST * np.array([case.compliance for case in result.cases])
    solved = zip(forces, level.displacements(forces, least, poll), strict=True)
    states = [Gathered(level, force, u, measures) for force, u in solved]
    cases = tuple(
        CaseRecheck(case.name, state.compliance, *map(state.measure, measures))
        for case, state in zip(result.cases, states, strict=True)
    )
    formulas = result.formulas or Formulas((), None, ())
    objective, excesses = formulas.values(states, material, live)
    # A first solve that was cut short lists the limits that it had not yet imposed.
    pairs = itertools.zip_longest(result.constraints, excesses[: len(result.constraints)])
    constraints = tuple(ConstraintRecheck(reported.text, excess) for reported, excess in pairs)
    method = "second order on the " + {0: "same mesh", 1: "mesh split once"}.get(
        splits, f"mesh split {splits} times"
    )
    seconds = time.perf_counter() - started
    return _judged(result, Recheck(method, True, "", cases, seconds, constraints, objective))


def _judged(result: Result, found: Recheck) -> Recheck:
    """With its verdict and its message."""
    faults, told = [], []
    for reported, case in zip(result.cases, found.cases, strict=True):
        if own := _faults(reported, case):
            faults.append(f"in case '{case.name}' {' and '.join(own)}")
            told += [f"{kind}({case.name}) ≤ " for kind in ("compliance", "von_mises", "strain")]
    broken = [text for text in _broken(result, found) if not text.startswith(tuple(told))]
    faults += _few(broken, "more limits are exceeded")
    size = abs(result.objective - result.objective_constant)
    if (
        found.objective is not None
        and found.objective - result.objective > RECHECK_TOLERANCE * size
    ):
        faults.append(f"its objective is {found.objective:.5g}, not {result.objective:.5g}")
    near = f"it is not over {100 * RECHECK_TOLERANCE:g} % worse"
    if faults:
        verdict = f"the design does not hold: {'; '.join(faults)}. {_remedy(result)}"
    elif not result.limits_met:
        verdict = f"{near}, but still breaks a limit."
    else:
        verdict = f"the design holds{' as far as it was checked' * bool(found.unchecked)}: {near}."
    if found.unchecked:
        verdict += f" It could not be checked for {'; '.join(_few(found.unchecked, 'more'))}."
    return replace(found, holds=not faults, message=f"At {found.method}, {verdict}")


def _broken(result: Result, found: Recheck) -> list[str]:
    """Where the reported value already broke its limit, the tolerance counts from that value."""
    broken = [
        (after.excess, after.text)
        for before, after in zip(result.constraints, found.constraints or (), strict=True)
        if after.excess is not None
        and 1 + after.excess > (1 + RECHECK_TOLERANCE) * (1 + max(before.excess, 0))
    ]
    return [f"{text} is exceeded by {100 * x:,.1f} %" for x, text in sorted(broken, reverse=True)]


def _few(texts: list[str], others: str) -> list[str]:
    rest = len(texts) - _NAMED
    return texts if rest <= 1 else [*texts[:_NAMED], f"and {rest:,} {others}"]


def _faults(reported: CaseResult, found: CaseRecheck) -> list[str]:
    """Stress and strain count where the problem has them. Elsewhere a corner has no finite peak."""
    faults = []
    if (excess := found.compliance / reported.compliance - 1) > RECHECK_TOLERANCE:
        faults.append(f"its compliance is {100 * excess:,.1f} % higher than reported")
    for name, before, after, limits in (
        ("stress", reported.von_mises, found.von_mises, reported.stress_limits),
        ("strain", reported.strain, found.strain, reported.strain_limits),
    ):
        if (ratio := (after / limits).max()) > (1 + RECHECK_TOLERANCE) * max(
            (before / limits).max(), 1
        ):
            faults.append(f"its {name} is {100 * (ratio - 1):,.1f} % over the limit")
        elif (
            name in reported.peaks and (ratio := after.max() / before.max()) > 1 + RECHECK_TOLERANCE
        ):
            faults.append(f"its peak {name} is {100 * (ratio - 1):,.1f} % higher than reported")
    return faults


def _remedy(result: Result) -> str:
    material = result.material
    if result.order == 1:
        remedy = "Solve it with mesh.order = 2."
    elif "radius" in material:
        remedy = "Solve it with a larger material.radius, or on a finer mesh."
    elif material.get("averaging") == 1:
        remedy = "Solve it with a material.radius of two or three elements, or on a finer mesh."
    else:
        share = min(material.get("averaging", 0) + _MORE_AVERAGING, 1)
        remedy = f"Solve it with material.averaging = {share:g}, or on a finer mesh."
    space = Space(result.mesh, result.order)
    forces = [
        load for case in result.cases for load in case.loads if load.kind in ("force", "nodal")
    ]
    if not all(space.has_facets(load.members) for load in forces):
        remedy += " A force on single nodes is softer on every finer mesh, so spread it too."
    for held in () if result.held is None else result.held.T:
        on_facets = space.facets_among(np.flatnonzero(held))
        if not np.isin(np.flatnonzero(held[: result.mesh.node_count]), on_facets).all():
            return f"{remedy} A loaded support on single nodes gives way on every finer mesh."
    return remedy
