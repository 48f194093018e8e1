"""PENSCP for any functions of symmetric matrices: the paper's problem (P), without elasticity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmo_model import Status
from fmo_model.extending import SMALL_KKT_ERROR, Floats, kkt_error, require_choice

from .algorithm import FEASIBLE, Algorithm, SubproblemSolver
from .approximations import APPROXIMATIONS
from .chart import Box, Chart
from .state import Options, State
from .subproblems import by_clarabel, by_dual

# The matrices -> the value, and the gradient with respect to each matrix.
Function = Callable[[list[Floats]], tuple[float, Sequence[ArrayLike]]]

_RESTARTS = 2  # from a point where the objective has settled, and the KKT error is large
_ASIDE = 1e-5  # of the box: at a minimum within it, the gradient this far away is the scale
_ROUNDING = 1e-12  # of the box: a shorter step tells nothing of the curvature
_SMALL_GAIN = 0.01  # of the objective's scale: what a step may promise from a stationary point


@dataclass(frozen=True)
class Minimum:
    """``status`` is "stationary", "stalled", "limits_exceeded" or "iteration_limit"."""

    status: Status
    matrices: list[Floats]
    objective: float
    constraints: Floats
    multipliers: Floats
    iterations: int


def minimize(
    objective: Function,
    constraints: Sequence[Function],
    start: Sequence[ArrayLike],
    lower: float | Sequence[ArrayLike],
    upper: float | Sequence[ArrayLike],
    *,
    separable: Sequence[Callable[[list[Any]], Any]] = (),
    subproblem: str = "dual",
    max_iterations: int = 5000,
    **options: Any,
) -> Minimum:
    """Minimize over symmetric matrices Yᵢ, with constraints ≤ 0 and lowerᵢ ⪯ Yᵢ ⪯ upperᵢ.

    The matrices may differ in size, and ``start`` need not be feasible. A bound is one number, or a
    number or a matrix for each Yᵢ. A number may be infinite. Scale the constraints to order one.
    ``subproblem`` is "dual" or "clarabel". The other keywords are ``approximation``,
    ``acceleration``, ``theta``, ``objective_tolerance`` and ``kkt_tolerance``, as in ``Penscp``.

    ``separable`` holds the paper's g: functions from the matrices, in CVXPY, to a convex
    expression ≤ 0. They are not approximated, so every iterate meets them. The steps then go
    through Clarabel, and have no acceleration, which would carry them past those constraints.
    """
    for name in options:
        require_choice("a keyword of minimize", name, [field.name for field in fields(Options)])
    choice = require_choice("subproblem", subproblem, ["dual", "clarabel"])
    options.setdefault("approximation", "reciprocal" if choice == "dual" else "hyperbolic")
    if separable:
        options["acceleration"] = False
    chosen = Options(**options)
    box = Box([np.atleast_2d(np.asarray(matrix, dtype=float)) for matrix in start], lower, upper)
    chart, earlier, iterations, stalls = box.around(box.start), None, 0, 0
    status = None
    while status is None:  # each time with a chart and a scale that suit the matrices
        point = _Point.first([objective, *constraints], chart, earlier)
        algorithm = _algorithm(chart, len(constraints), separable, choice, chosen)
        converged, covered = False, True
        while iterations < max_iterations and covered and not converged:
            point, iterations = algorithm.iterate(point), iterations + 1
            converged, covered = algorithm.stationary(point), chart.covers(point.matrices)
        chart, earlier = box.around(point.matrices, None if covered else chart), point
        if converged and covered and point.chart.is_like(chart):
            status = _status(algorithm, point, separable)
            if status == Status.STALLED and (stalls := stalls + 1) <= _RESTARTS:
                status = None
        if status is None and iterations >= max_iterations:
            status = Status.ITERATION_LIMIT
    return Minimum(
        status=status,
        matrices=point.matrices,
        objective=float(point.results[0][0]),
        constraints=point.values[1:],
        multipliers=point.scale * algorithm.state.multipliers,
        iterations=iterations,
    )


def _algorithm(
    chart: Chart, constraints: int, separable: Sequence[Any], choice: str, options: Options
) -> Algorithm:
    solver: SubproblemSolver = by_dual if choice == "dual" else by_clarabel
    if separable:
        from .separable import keeping  # CVXPY takes a second to import

        solver = keeping(lambda unknowns: [g(chart.to_matrices(unknowns)) for g in separable])
    approximation, count = APPROXIMATIONS[options.approximation], chart.bounds.count
    shares, state = np.full(count, 1 / count), State.fresh(constraints)
    return Algorithm(
        approximation, solver, chart.bounds, shares, options, state, separable=bool(separable)
    )


def _status(algorithm: Algorithm, point: "_Point", separable: Sequence[Any]) -> Status:
    """By the KKT error. Separable constraints give no multipliers, so then by a step's gain."""
    if point.values[1:].max(initial=0) > FEASIBLE:
        return Status.LIMITS_EXCEEDED
    if separable:
        small = point.values[0] - algorithm.shortcut(point).values[0] <= _SMALL_GAIN * point.unit
    else:
        factors = np.r_[1.0, algorithm.state.multipliers] / point.unit
        gradient = np.tensordot(factors, point.gradients, axes=1)
        bounds, shares = algorithm.bounds, algorithm.shares
        error = kkt_error(point.blocks, gradient, bounds, shares, point.values[1:], factors[1:])
        small = error <= SMALL_KKT_ERROR
    return Status.STATIONARY if small else Status.STALLED


@dataclass(frozen=True, eq=False)
class _Point:
    """The objective counts from ``origin``, in units of ``scale``.

    ``before`` holds the blocks and the objective's gradient where the step to here began.
    """

    functions: list[Function]
    chart: Chart
    blocks: Floats
    origin: float = 0.0
    scale: float = 1.0
    before: tuple[Floats, Floats] | None = None

    @classmethod
    def first(cls, functions: list[Function], chart: Chart, earlier: "_Point | None") -> "_Point":
        plain = cls(functions, chart, chart.centre)
        least = 0.0 if earlier is None else _ASIDE * earlier.scale * earlier.unit
        return cls(functions, chart, chart.centre, plain.values[0], max(plain.unit, least))

    @cached_property
    def matrices(self) -> list[Floats]:
        return self.chart.to_matrices(self.blocks)

    @cached_property
    def results(self) -> list[tuple[float, Sequence[ArrayLike]]]:
        return [function([y.copy() for y in self.matrices]) for function in self.functions]

    @cached_property
    def values(self) -> Floats:
        values = np.array([value for value, _ in self.results], dtype=float)
        values[0] = (values[0] - self.origin) / self.scale
        return values

    @cached_property
    def gradients(self) -> Floats:
        gradients = np.array([self.chart.pull_back(gradient) for _, gradient in self.results])
        gradients[0] /= self.scale
        return gradients

    @cached_property
    def unit(self) -> float:
        """The gradient times the width of the chart, which is one."""
        blocks, gradient = self.before or (self.blocks, self.gradients[0])
        curvature = _size(self.gradients[0] - gradient) / (_size(self.blocks - blocks) or np.inf)
        return max(_size(self.gradients[0]), _ASIDE * curvature * len(self.blocks)) or 1.0

    def at(self, blocks: Floats) -> "_Point":
        moved = _size(blocks - self.blocks) > _ROUNDING
        before = (self.blocks, self.gradients[0]) if moved else self.before
        return _Point(self.functions, self.chart, blocks, self.origin, self.scale, before)


def _size(blocks: Floats) -> float:
    return float(np.linalg.norm(blocks, axis=(1, 2)).sum())
