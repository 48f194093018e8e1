"""A convex problem in the hands of the user's own conic solver."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp

from fmo_model import InputError, Problem, Result
from fmo_model.extending import judge_design

from .program import Program
from .sdpa import sdpa_lines


class CvxpyProblem:
    """``problem`` is a ``cvxpy.Problem``, whose value is the objective in the user's units."""

    def __init__(self, stated: Problem, program: Program) -> None:
        self._stated, self._program = stated, program
        self.problem = cp.Problem(cp.Minimize(program.objective), program.conic.constraints)

    def result(self, **settings: Any) -> Result:
        """Judge the solution that ``problem`` holds. It takes ``Problem.solve``'s keywords."""
        status = self.problem.status
        if status is None:
            raise InputError("there is no solution to judge yet; call .problem.solve() first")
        if status not in cp.settings.SOLUTION_PRESENT:
            raise InputError(
                f"the solver ended with the status {status} and gave no design; Problem.solve() "
                "can prove that there is none, and names the limit at fault"
            )
        solver = f"cvxpy-{self.problem.solver_stats.solver_name.lower()}"
        blocks, hints = self._program.blocks(), self._program.multipliers(as_stated=True)
        return judge_design(self._stated, blocks, solver, status == cp.OPTIMAL, hints, **settings)

    def sdpa_lines(self) -> Iterator[str]:
        """The lines of a file in the sparse SDPA format."""
        return sdpa_lines(self.problem, self._program.constant)
