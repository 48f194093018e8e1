"""The multipliers that a result gives.

The objective's error is of second order in the design's, and a multiplier's of first. So a run that
stops at a gap of 0.1 % can have multipliers that are 15 % off, and they are sharpened here.
"""

import contextlib
from dataclasses import replace

import numpy as np

from ..formulations.base import Multipliers, Stage
from ..results.multipliers import limit_costs, prices
from ..results.result import Result
from ..symbolic.analysis import Analysis
from .backend import Backend
from .run import Run
from .settings import Settings
from .stationarity import Stationarity
from .termination import Stop, due_stop
from .verdict import spent

_SHARP = 1e-3  # a KKT error up to which multipliers are good to about 1 %
_SMALL = 3000  # displacements, over all cases, up to which the finisher takes a second or two
_STEPS = 40
_SAME_OPTIMUM = 2  # gap tolerances, by which the finisher may move the objective


def with_multipliers(
    result: Result, run: Run, design: Analysis, kkt: Stationarity | None, finisher: Backend | None
) -> Result:
    """Away from an optimum, the multipliers that fit best are the price of nothing."""
    if kkt is None or not (result.solved or kkt.confirmed):
        return result
    problem, multipliers = run.problem, kkt.multipliers
    if result.solved and kkt.residuals.error > _SHARP and not kkt.of_surrogate:
        with contextlib.suppress(Stop, FloatingPointError, MemoryError, np.linalg.LinAlgError):
            multipliers = _sharpened(run, design, kkt, finisher)
    cases = tuple(
        replace(found, limit_costs=limit_costs(problem, multipliers, case.von_mises, case.strain))
        for case, found in zip(problem.cases, result.cases, strict=True)
    )
    return replace(result, prices=prices(problem, multipliers), cases=cases, **spent(run, design))


def _sharpened(
    run: Run, design: Analysis, kkt: Stationarity, finisher: Backend | None
) -> Multipliers:
    problem = run.problem
    small = len(problem.variable.body.free_dofs) * len(problem.cases) <= _SMALL
    found = kkt
    if problem.is_convex and not problem.vector_constraints:
        # A first-order method's barrier spoils the multiplier of the mass, and no other.
        if any(problem.variable.mass in each.responses for each in problem.constraints):
            found = run.stationarity(design, (problem, {}))
    elif finisher is not None and small and finisher.step_cost(problem) <= 1:
        found = _finished(run, design, kkt, finisher)
    return (found if found.confirmed else kkt).multipliers


def _finished(run: Run, design: Analysis, kkt: Stationarity, finisher: Backend) -> Stationarity:
    """The KKT test where the finisher converges. It is a run apart, whose design is not kept."""
    problem, objective = run.problem, run.problem.objective.expression

    def stop_with_the_run(_: Analysis) -> None:
        if (status := due_stop(run)) is not None:
            raise Stop(status)

    apart = Run(problem, Settings(max_iterations=_STEPS, bound=False))
    apart.hints, apart.after_report = (problem, kkt.multipliers), stop_with_the_run
    last = finisher.solve(Stage(problem), design, apart)
    moved = abs(last.analysis.value(objective) - design.value(objective))
    tolerance = max(run.settings.gap_tolerance, Settings.gap_tolerance)
    if not last.converged or moved > _SAME_OPTIMUM * tolerance * design.scale(objective):
        return kkt
    return run.stationarity(last.analysis.exact, (problem, last.multipliers))
