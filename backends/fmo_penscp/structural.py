"""A symbolic problem as an instance of the generic problem (P)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmo_model import Analysis, Problem
from fmo_model.extending import Constraint, Expression, Floats, Index, Indices


@dataclass(frozen=True, eq=False)
class StructuralPoint:
    """The blocks are in units of the upper bound, and the objective in units of ``scale``.

    The points that follow this one are analysed roughly if ``rough``.
    """

    problem: Problem
    analysis: Analysis
    scale: float
    rough: bool

    @cached_property
    def _functions(self) -> list[Expression]:
        objective = self.problem.objective.expression / self.scale
        return [objective, *(constraint.excess for constraint in self.problem.constraints)]

    @cached_property
    def blocks(self) -> Floats:
        return self.analysis.blocks / self.problem.variable.upper

    @cached_property
    def values(self) -> Floats:
        self.analysis.deformations(self.problem.cases)
        return np.hstack([self.analysis.value(function) for function in self._functions])

    @cached_property
    def gradients(self) -> Floats:
        shape = (-1, *self.blocks.shape)
        stack = np.concatenate([self.analysis.gradient(f).reshape(shape) for f in self._functions])
        stack *= self.problem.variable.upper
        return stack

    @cached_property
    def unit(self) -> float:
        return self.analysis.scale(self._functions[0])

    def by_constraint(self, multipliers: Floats) -> dict[Constraint | Expression, Floats]:
        """The multipliers of (P) as those of the symbolic problem."""
        constraints = self.problem.constraints
        ends = np.cumsum([constraint.size for constraint in constraints], dtype=int)
        return dict(zip(constraints, np.split(self.scale * multipliers, ends), strict=False))

    def at(self, blocks: Floats) -> "StructuralPoint":
        analysis = self.analysis.at(blocks * self.problem.variable.upper, rough=self.rough)
        return replace(self, analysis=analysis)


def constraint_labels(problem: Problem) -> Indices:
    """A number for each constraint entry that stays the same while an active set changes."""
    labels: list[Indices] = [np.zeros(0, dtype=np.int64)]
    for number, constraint in enumerate(problem.constraints):
        left = constraint.left
        entries: Indices = np.arange(constraint.size)
        if isinstance(left, Index) and left.shape == entries.shape:
            entries = left.indices
        labels.append(number * 2**32 + entries)
    return np.concatenate(labels)
