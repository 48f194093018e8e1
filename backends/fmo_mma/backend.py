"""The back end ``mma``."""

from dataclasses import dataclass

import numpy as np

from fmo_model import Analysis, Backend, Outcome, Problem, Stage
from fmo_model.extending import Run, require_number

from .search import Search

_WINDOW = 15  # designs over which the objective must have settled
_LEAST_STEPS = 20  # NLopt cannot resume, so each stage has to find its asymptotes anew
_MANY = 50  # constraints: from here on NLopt's subproblems decide the time
_GRADIENT_ENTRIES = 1_000_000  # that many constraints may have between them


@dataclass(frozen=True)
class Mma(Backend):
    """NLopt's MMA, the globally convergent variant of Svanberg (2002), on the design alone.

    Every design that it tries counts as an iteration. It has converged when the objective changes
    by less than ``objective_tolerance`` per iteration, over the last 15.
    """

    objective_tolerance: float = 2e-6
    name = "mma"
    starts_from_relaxation = stops_at_gap = True

    def __post_init__(self) -> None:
        require_number("mma: objective_tolerance", self.objective_tolerance, above=0)

    def refusal(self, problem: Problem) -> str | None:
        if problem.variable.bounds.size > 1:
            return "its unknowns are numbers, as in VTS, and not matrices; use penscp or ipopt"
        if problem.is_minimax:
            return "a max as the objective needs the formulation augmented, or the back end ipopt"
        return None

    def size_limit(self, problem: Problem) -> int | None:
        constraints = sum(constraint.size for constraint in problem.smooth_constraints)
        return None if constraints <= _MANY else _GRADIENT_ENTRIES // constraints

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        search, objectives = Search(stage.problem, start, run), list[float]()

        def settled() -> bool:
            recent = objectives[-_WINDOW:]
            allowed = _WINDOW * self.objective_tolerance * search.best.scale
            return len(recent) == _WINDOW and bool(np.ptp(recent) <= allowed)

        def enough(objective: float) -> bool:
            objectives.append(objective)
            spent = stage.steps is not None and len(objectives) >= max(stage.steps, _LEAST_STEPS)
            return spent or settled()

        converged = search.run(enough) or settled()
        return Outcome(search.best.design, converged)
