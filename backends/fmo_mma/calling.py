"""Calls NLopt. With many constraints a subproblem takes long, so it runs where it can be killed."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import nlopt
import numpy as np

from fmo_model.extending import Floats, call_stoppably

_FIRST_REACH = 0.2  # of an unknown's range: the distance of its first asymptotes
_DUAL_STEPS = 1000  # with many constraints, NLopt's own 100,000 would take minutes a step
_STANDSTILL = 1e-9  # the relative change of the unknowns at which NLopt ends by itself
_LARGE = 100_000  # entries of the gradients: from here on a subproblem can take seconds


@dataclass(frozen=True, eq=False)
class Task:
    """The unknowns' start and bounds, each constraint's tolerance, and the time allowed."""

    start: Floats
    lower: Floats
    upper: Floats
    tolerances: Floats
    seconds: float


def call_nlopt(
    task: Task,
    objective: Callable[[Floats, Floats], float],
    constraints: Callable[[Floats, Floats, Floats], None],
) -> None:
    """The two functions are as NLopt takes them: they fill in the arrays that they are given."""

    def evaluate(x: Floats, of_objective: bool, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        values, slopes = np.empty(len(task.tolerances)), np.empty(shape)
        if of_objective:
            return np.array(objective(x, slopes)), slopes
        constraints(values, x, slopes)
        return values, slopes

    large = len(task.start) * len(task.tolerances) >= _LARGE
    call_stoppably(_optimize, evaluate, task, large=large)


def _optimize(evaluate: Callable[..., tuple[Floats, Floats]], task: Task) -> None:
    def objective(x: Floats, gradient: Floats) -> float:
        value, gradient[:] = evaluate(x, True, gradient.shape)
        return float(value)

    def constraints(values: Floats, x: Floats, gradients: Floats) -> None:
        values[:], gradients[:] = evaluate(x, False, gradients.shape)

    optimizer = nlopt.opt(nlopt.LD_MMA, len(task.start))
    optimizer.set_lower_bounds(task.lower)
    optimizer.set_upper_bounds(task.upper)
    optimizer.set_min_objective(objective)
    if len(task.tolerances):
        optimizer.add_inequality_mconstraint(constraints, task.tolerances)
    optimizer.set_xtol_rel(_STANDSTILL)
    optimizer.set_param("dual_maxeval", _DUAL_STEPS)
    optimizer.set_initial_step(_FIRST_REACH * (task.upper - task.lower))
    if task.seconds < math.inf:
        optimizer.set_maxtime(max(task.seconds, 1e-3))
    with contextlib.suppress(nlopt.RoundoffLimited):
        optimizer.optimize(task.start)
