"""The augmented Lagrangian: the penalty with multiplier updates."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import require_count, require_number
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint
from ..symbolic.functions import pos
from ..symbolic.problem import Minimize, Problem
from .base import Formulation, Memory, Outcome, Stage

_MAX_GROWTH = 30  # of the penalty over a run
_HOPELESS = 1e6  # multipliers this many times the objective mean that the limits are out of reach


@dataclass(frozen=True)
class Augmented(Formulation):
    """Adds Σ (κ/2)·pos(excess + μ/κ)² to the objective, and sets μ ← pos(μ + κ·excess).

    This meets the limits at a finite κ. An element's κ starts at ``penalty`` times its share of the
    objective and grows with its own μ. Its term then bends about as much as the compliance does, on
    any mesh. PENSCP takes ``steps`` iterations between updates.
    """

    penalty: float = 10.0
    steps: int = 5
    name = "augmented"

    def __post_init__(self) -> None:
        require_number("augmented: penalty", self.penalty, above=0)
        require_count("augmented: steps", self.steps)

    def next_stage(self, problem: Problem, last: Outcome, memory: Memory) -> Stage | None:
        analysis, objective = last.analysis, problem.objective.expression
        unit = abs(analysis.value(objective)) or memory.get("unit", 1.0)
        growth = min(memory.get("growth", 1) * (3 if last.converged else 1.04), _MAX_GROWTH)
        memory["unit"], memory["growth"] = unit, growth

        settled = last.converged
        for number, constraint in enumerate(problem.vector_constraints):
            excess = analysis.value(constraint.excess)
            mu = last.multipliers.get(constraint, np.zeros(len(excess)))
            if f"mu {number}" in memory:
                mu = (memory[f"mu {number}"] + memory[f"kappa {number}"] * excess).clip(0)
            if mu.sum() > _HOPELESS * unit:
                return None
            settled &= excess.max() <= 0.7 * constraint.tolerance
            settled &= mu @ abs(excess) <= 1e-4 * unit

            kappa = growth * (self.penalty * unit * _shares(constraint, analysis) + 5 * mu)
            memory[f"mu {number}"], memory[f"kappa {number}"] = mu, kappa
            terms = kappa / 2 * pos(constraint.excess + mu / kappa) ** 2
            objective = objective + terms.sum() - mu @ (mu / kappa) / 2
        if settled:
            return None
        return Stage(Problem(Minimize(objective), problem.scalar_constraints), self.steps)


def _shares(constraint: Constraint, analysis: Analysis) -> Floats:
    """Each entry's element's share of the mass; equal shares if the entries are not elements."""
    variable = analysis.variable
    masses = variable.body.volume_fractions * analysis.value(variable.density)
    if constraint.size == len(masses):
        return masses / masses.sum()
    limit = constraint.limit
    if limit is not None and limit.response.size == len(masses):
        return masses[limit.entries] / masses.sum()
    return np.full(constraint.size, 1 / constraint.size)
