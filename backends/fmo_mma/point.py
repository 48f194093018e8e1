"""A stage's functions and gradients at one design."""

from functools import cached_property

import numpy as np

from fmo_model import Analysis, Problem
from fmo_model.extending import Expression, Floats

FEASIBLE = 2e-5  # the largest constraint value of a design that counts as feasible


class Point:
    """The objective over ``scale``, and then each constraint's excess, at one design."""

    def __init__(self, problem: Problem, design: Analysis, scale: float) -> None:
        self.design, self._objective = design, problem.objective.expression
        self._functions: list[Expression] = [self._objective / scale]
        self._functions += [constraint.excess for constraint in problem.constraints]
        design.deformations(problem.cases)
        self.values = np.hstack([design.value(function) for function in self._functions])

    @property
    def violation(self) -> float:
        """The largest constraint value, or zero if the design counts as feasible."""
        worst = float(self.values[1:].max(initial=0))
        return 0.0 if worst <= FEASIBLE else worst

    @cached_property
    def gradients(self) -> Floats:
        """(functions, elements), in ρ."""
        count = len(self.design.blocks)
        return np.vstack([self.design.gradient(x).reshape(-1, count) for x in self._functions])

    @cached_property
    def scale(self) -> float:
        """The objective's at this design, in the user's units."""
        return self.design.scale(self._objective)
