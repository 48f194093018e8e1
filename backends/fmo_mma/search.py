"""One call of NLopt, which asks for functions of a plain vector and does the iterating itself."""

from collections.abc import Callable

import numpy as np

from fmo_model import Analysis, Problem
from fmo_model.extending import Floats, Run

from .calling import Task, call_nlopt
from .point import FEASIBLE, Point

_HEADROOM = (
    1000  # times the start's largest ρ: a higher bound would only set the asymptotes far off
)
_PRICE = 1000  # of the allowance, in objectives per unit of excess


class _Enough(Exception):
    """Leaves NLopt's loop."""


class Search:
    """``best`` is the feasible design of least objective, or else the nearest to feasible.

    The unknowns are √ρ. NLopt keeps both asymptotes equally far from the iterate, which suits ρ
    itself badly near void. Its constants are for gradient entries near one, so all functions are
    multiplied by the number of unknowns.

    One more unknown, the last, is a costly allowance on all constraints, as in Svanberg (1987). It
    makes any start feasible. From an infeasible one NLopt's multipliers run off, and stay there.
    """

    def __init__(self, problem: Problem, start: Analysis, run: Run) -> None:
        self._problem, self._run, self._variable = problem, run, problem.variable
        self._free = self._variable.bounds.free
        self._top = min(self._variable.upper, _HEADROOM * start.blocks[self._free].max(initial=0))
        self._scale = start.scale(problem.objective.expression) or 1.0
        self.best = self._latest = Point(problem, start, self._scale)
        self._x = self._unknowns(start.blocks.ravel())
        self._enough: Callable[[float], bool] = lambda objective: False

    def run(self, enough: Callable[[float], bool]) -> bool:
        """Go on until ``enough`` says so of a design's objective. True if NLopt ends before."""
        bounds, count, self._enough = self._variable.bounds, len(self._x), enough
        if count == 0:
            return True
        allowance = 1.001 * self.best.values[1:].max(initial=0)
        lower = np.r_[self._unknowns(bounds.lower), 0]
        upper = np.r_[self._unknowns(bounds.upper), 1 + 2 * allowance]
        tolerances = np.full(len(self.best.values) - 1, count * FEASIBLE / 2)
        task = Task(np.r_[self._x, allowance], lower, upper, tolerances, self._run.seconds_left)
        try:
            call_nlopt(task, self._objective, self._constraints)
        except _Enough:
            return False
        self._run.check()
        return True

    def _unknowns(self, rho: Floats) -> Floats:
        bounds = self._variable.bounds
        return np.sqrt(
            rho.clip(bounds.lower, bounds.upper.clip(max=self._top))[self._free] / self._top
        )

    def _move_to(self, x: Floats) -> None:
        if np.array_equal(x, self._x):
            return
        self._x, blocks = x.copy(), self._latest.design.blocks.copy()
        blocks[self._free, 0, 0] = self._top * x**2
        point = self._latest = Point(self._problem, self._latest.design.at(blocks), self._scale)
        if not np.isfinite(point.values).all():
            raise FloatingPointError("a function is not finite at a design that NLopt tried")
        if (point.violation, point.values[0]) < (self.best.violation, self.best.values[0]):
            self.best = point
        self._run.report(point.design)
        if self._enough(self._scale * point.values[0]):
            raise _Enough

    def _slopes(self, rows: int | slice) -> Floats:
        chain = 2 * self._top * self._x
        return len(self._x) * chain * self._latest.gradients[rows][..., self._free]

    def _objective(self, x: Floats, gradient: Floats) -> float:
        self._move_to(x[:-1])
        if gradient.size:
            gradient[:-1], gradient[-1] = self._slopes(0), len(self._x) * _PRICE
        return float(len(self._x) * (self._latest.values[0] + _PRICE * x[-1]))

    def _constraints(self, values: Floats, x: Floats, gradients: Floats) -> None:
        self._move_to(x[:-1])
        values[:] = len(self._x) * (self._latest.values[1:] - x[-1])
        if gradients.size:
            gradients[:, :-1], gradients[:, -1] = self._slopes(slice(1, None)), -len(self._x)
