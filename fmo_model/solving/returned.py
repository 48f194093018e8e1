"""Judges a design that a solver outside the package has found."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..formulations.base import Multipliers, Outcome, Stage
from ..results.result import Result
from ..symbolic.analysis import Analysis
from ..symbolic.problem import Problem
from .backend import Backend
from .driver import solve
from .run import Run


def judge_design(
    problem: Problem,
    blocks: Floats,
    solver: str,
    converged: bool,
    multipliers: Multipliers | None = None,
    **settings: Any,
) -> Result:
    """The result at ``blocks``, with its bound and its recheck, as after any solve.

    ``multipliers`` are hints for the KKT test, which otherwise fits its own.
    """
    if not np.isfinite(Analysis(problem.variable, blocks).blocks).all():
        raise InputError(f"the design from {solver} is not finite; see that solver's own status")
    start, formulation = (
        problem.variable.bounds.project(blocks),
        settings.pop("formulation", "direct"),
    )
    return solve(
        problem, _Returned(solver, converged, multipliers or {}), formulation, settings, start
    )


class _Returned(Backend):
    """It stays at the start."""

    takes_formulations = False

    def __init__(self, name: str, converged: bool, multipliers: Multipliers) -> None:
        self.name, self._converged, self._multipliers = name, converged, multipliers

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        run.report(start)
        return Outcome(start, self._converged, multipliers=self._multipliers)
