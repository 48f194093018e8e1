"""A problem in the form that Newton's method takes: linear rows, and limits on squared measures."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fmo_model import Analysis, Problem
from fmo_model.extending import (
    Constraint,
    ElementMeasure,
    Expression,
    Floats,
    Indices,
    Property,
    Unsupported,
)

_WRITTEN_FOR = (Property.LINEAR_MAP, Property.FIXED_LOAD)  # the curvature has no other terms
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

    ``sources`` has, for the rows and then the limits, the smooth constraint or the peak's branch
    that they came from, with the entries of its response that they stand for.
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
        model, reading = problem.discrete, problem.reading
        if (lacking := model.refusal(_WRITTEN_FOR)) is not None:
            raise Unsupported(lacking)
        if reading.weights is None and not reading.is_peak_of_measures:
            raise Unsupported(
                f"{problem.objective.expression} is neither a weighted sum of responses, nor the "
                "peak of stresses or strains with a positive factor"
            )
        cost = np.zeros(model.bounds.count + len(model.loads) * model.elements.dof_count)
        for term, weight in (reading.weights or {}).items():
            cost += weight / scale * _in_v(problem, term)[0].toarray()[0]
        of_rows: list[tuple[Constraint | Expression, Indices]] = []
        limits, of_limits = [], of_rows.copy()
        for branch, measure, factors in reading.peaks:
            where: Indices = np.arange(measure.size)
            # Some factor is positive, so an entry with a negative one is never the peak.
            weights = np.broadcast_to((factors.clip(0) / scale) ** 2, measure.size)
            limits.append(SquaredLimit(measure, where, weights, True))
            of_limits.append((branch, where))

        rows, sides = [sparse.csr_array((0, len(cost)))], [np.zeros(0)]
        for constraint in problem.smooth_constraints:
            if (limit := reading.limits.get(constraint)) is None:
                raise Unsupported(f"{constraint} is no plain limit")
            where, bound = limit.where, limit.bound
            if limit.measure is not None:
                limits.append(SquaredLimit(limit.measure, where, bound**-2, False))
                of_limits.append((constraint, where))
            elif not bound.all():
                raise Unsupported(f"{constraint} has no scale")
            else:
                matrix, offset = _in_v(problem, limit.response)
                factors = limit.sign / np.abs(bound)
                rows.append(matrix[where] * factors[:, None])
                sides.append(np.sign(bound) - factors * offset[where])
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


def _in_v(problem: Problem, expression: Expression) -> tuple[sparse.csr_array, Floats]:
    """The expression as matrix·v + offset. A compliance is f·u."""
    found = problem.reading.linear(expression)
    forces = [sparse.csr_array(load.force[None]) for load in problem.discrete.loads]
    works = sparse.block_diag([sparse.csr_array((0, 0)), *forces], format="csr")
    on_u = found.on_displacements + found.on_compliances @ works
    return sparse.hstack([found.on_densities, on_u], format="csr"), found.offset
