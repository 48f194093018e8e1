"""One call of NLopt, which asks for functions of a plain vector and does the iterating itself."""

import contextlib
import math
from collections.abc import Callable

import nlopt
import numpy as np

from fmo_model import Analysis, Problem
from fmo_model.extending import Floats, Run

from .point import FEASIBLE, Point

_FIRST_REACH = 0.2  # of an unknown's range: the distance of its first asymptotes
_PRICE = 1000  # of the allowance, in objectives per unit of excess
_DUAL_STEPS = 1000  # with many constraints, NLopt's own 100,000 would take minutes a step
_STANDSTILL = 1e-9  # the relative change of the unknowns at which NLopt ends by itself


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
        self._scale = start.scale(problem.objective.expression) or 1.0
        self.best = self._latest = Point(problem, start, self._scale)
        self._x = self._unknowns(start.blocks.ravel())
        self._enough: Callable[[float], bool] = lambda objective: False

    def run(self, enough: Callable[[float], bool]) -> bool:
        """Go on until ``enough`` says so of a design's objective. True if NLopt ends before."""
        bounds, count, self._enough = self._variable.bounds, len(self._x), enough
        if count == 0:
            return True
        optimizer = nlopt.opt(nlopt.LD_MMA, count + 1)
        allowance = 1.001 * self.best.values[1:].max(initial=0)
        lower = np.r_[self._unknowns(bounds.lower), 0]
        upper = np.r_[self._unknowns(bounds.upper), 1 + 2 * allowance]
        optimizer.set_lower_bounds(lower)
        optimizer.set_upper_bounds(upper)
        optimizer.set_min_objective(self._objective)
        if rows := len(self.best.values) - 1:
            tolerances = np.full(rows, count * FEASIBLE / 2)
            optimizer.add_inequality_mconstraint(self._constraints, tolerances)
        optimizer.set_xtol_rel(_STANDSTILL)
        optimizer.set_param("dual_maxeval", _DUAL_STEPS)
        optimizer.set_initial_step(_FIRST_REACH * (upper - lower))
        if self._run.seconds_left < math.inf:
            optimizer.set_maxtime(max(self._run.seconds_left, 1e-3))
        try:
            with contextlib.suppress(nlopt.RoundoffLimited):
                optimizer.optimize(np.r_[self._x, allowance])
        except _Enough:
            return False
        self._run.check()
        return True

    def _unknowns(self, rho: Floats) -> Floats:
        bounds = self._variable.bounds
        return np.sqrt(rho.clip(bounds.lower, bounds.upper)[self._free] / self._variable.upper)

    def _move_to(self, x: Floats) -> None:
        if np.array_equal(x, self._x):
            return
        self._x, blocks = x.copy(), self._latest.design.blocks.copy()
        blocks[self._free, 0, 0] = self._variable.upper * x**2
        point = self._latest = Point(self._problem, self._latest.design.at(blocks), self._scale)
        if not np.isfinite(point.values).all():
            raise FloatingPointError("a function is not finite at a design that NLopt tried")
        if (point.violation, point.values[0]) < (self.best.violation, self.best.values[0]):
            self.best = point
        self._run.report(point.design)
        if self._enough(self._scale * point.values[0]):
            raise _Enough

    def _slopes(self, rows: int | slice) -> Floats:
        chain = 2 * self._variable.upper * self._x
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
