"""A problem in the form that Newton's method takes: linear rows, and limits on squared measures."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from scipy import sparse

from fmo_model import Analysis, Problem
from fmo_model.extending import (
    Constant,
    Constraint,
    ElementMeasure,
    Equilibrium,
    Expression,
    Floats,
    Indices,
    Response,
    Unsupported,
    terms,
)

_MOST_ROWS = 400  # each is dense, and costs a solve in every iteration


@dataclass(frozen=True, eq=False)
class SquaredLimit:
    """½·(weights·measure² − level) ≤ 0 in the elements ``where``. The level is 1, or the peak's."""

    response: ElementMeasure
    where: Indices
    weights: Floats
    of_peak: bool


@dataclass(frozen=True, eq=False)
class Form:
    """Minimize cost·v + ½·level, with rows·v ≤ sides and the ``limits``.

    v holds the densities, and then each case's displacements. The level counts only if the
    objective is a peak, and is then its square. All is scaled to order one.
    """

    problem: Problem
    cost: Floats
    rows: sparse.csr_array
    sides: Floats
    limits: list[SquaredLimit]
    sources: list[tuple[Constraint | Expression, Indices]]

    @classmethod
    def of(cls, problem: Problem, scale: float) -> "Form":
        """``scale`` is the size of the objective. Raises ``Unsupported``."""
        picks = _Picks(problem)
        cost, limits, of_rows, of_limits = np.zeros(picks.width), [], [], []
        for branch in problem.objective_branches:
            for response, factor in _responses(branch):
                if not problem.is_minimax:
                    cost += factor / scale * response.lowered(picks).toarray()[0]
                elif (
                    isinstance(response, ElementMeasure)
                    and len(terms(branch)) == 1
                    and (factor > 0).all()
                ):
                    weights = np.broadcast_to((factor / scale) ** 2, response.size)
                    limits.append(SquaredLimit(response, np.arange(response.size), weights, True))
                    of_limits.append((branch, np.arange(response.size)))
                else:
                    raise Unsupported(f"{branch} is no stress or strain")

        rows, sides = [sparse.csr_array((0, picks.width))], [np.zeros(0)]
        for constraint in problem.smooth_constraints:
            if (limit := constraint.limit or constraint.lower_limit) is None:
                raise Unsupported(f"{constraint} is no plain limit")
            where = np.flatnonzero(np.isfinite(limit.bound))
            bound, sign = limit.bound[where], 1 if constraint.limit else -1
            if isinstance(limit.response, ElementMeasure) and sign > 0:
                limits.append(SquaredLimit(limit.response, where, bound**-2, False))
                of_limits.append((constraint, where))
            elif not bound.all():
                raise Unsupported(f"{constraint} has no scale")
            else:
                rows.append(limit.response.lowered(picks)[where] * (sign / np.abs(bound))[:, None])
                sides.append(np.sign(bound))
                of_rows.append((constraint, where))
        if sum(map(len, sides)) > _MOST_ROWS:
            raise Unsupported("there are too many limits on densities or displacements")
        matrix = sparse.vstack(rows, format="csr")
        return cls(problem, cost, matrix, np.concatenate(sides), limits, of_rows + of_limits)

    @property
    def has_peak(self) -> bool:
        return self.problem.is_minimax

    @property
    def shares(self) -> Floats:
        """How much of the whole each constraint stands for: the rows, then the limits."""
        volumes = self.problem.variable.body.volume_fractions
        rows = np.full(len(self.sides), volumes.mean())
        return np.concatenate([rows, *(volumes[each.where] for each in self.limits)])

    @property
    def peaks(self) -> Floats:
        """1 for each constraint that is about the level, and 0 for the others."""
        flags = (np.full(len(each.where), float(each.of_peak)) for each in self.limits)
        return np.concatenate([np.zeros(len(self.sides)), *flags])

    def values(self, design: Analysis, level: float) -> tuple[float, Floats]:
        """The objective, and the constraints in the order of ``shares``."""
        states = design.deformations(self.problem.cases)
        v = np.concatenate([design.density, *(state.displacement for state in states)])
        parts = [self.rows @ v - self.sides]
        for each in self.limits:
            squares = each.response.evaluate(design)[each.where] ** 2
            parts.append((each.weights * squares - (level if each.of_peak else 1)) / 2)
        return float(self.cost @ v) + self.has_peak * level / 2, np.concatenate(parts)

    def split(self, values: Floats) -> list[Floats]:
        """One number per constraint, as an array for the rows and one for each limit."""
        sizes = [len(self.sides), *(len(each.where) for each in self.limits)]
        return np.split(values, np.cumsum(sizes)[:-1])


def _responses(expression: Expression) -> list[tuple[Response, Floats]]:
    parts = [(term, factor) for term, factor in terms(expression) if not isinstance(term, Constant)]
    if not all(isinstance(term, Response) for term, _ in parts):
        raise Unsupported(f"{expression} is no weighted sum of responses")
    return parts  # type: ignore[return-value]


class _Picks:
    """The quantities of a response, as the rows that pick them from v."""

    def __init__(self, problem: Problem) -> None:
        self._cases, self._count = problem.cases, problem.variable.bounds.count
        self._dofs = problem.variable.body.fixed.size
        self.width = self._count + len(self._cases) * self._dofs

    def density(self) -> sparse.csr_array:
        return sparse.eye_array(self._count, self.width, format="csr")

    def displacement(self, case: Equilibrium) -> sparse.csr_array:
        first = self._count + self._cases.index(case) * self._dofs
        return sparse.eye_array(self._dofs, self.width, k=first, format="csr")

    def compliance(self, case: Equilibrium) -> sparse.csr_array:
        return sparse.csr_array(case.force[None]) @ self.displacement(case)

    def measure(self, response: ElementMeasure) -> NoReturn:
        raise Unsupported(f"{response} is not linear")

    def product(self, matrix: sparse.csr_array, vector: sparse.csr_array) -> sparse.csr_array:
        return matrix @ vector
