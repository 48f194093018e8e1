"""One aggregated constraint in place of many (section 3.3.3)."""

from dataclasses import dataclass

from ..checks import require_count, require_number
from ..symbolic.functions import pnorm, pos
from ..symbolic.problem import Problem
from .base import Formulation, Memory, Outcome, Stage


@dataclass(frozen=True)
class PNorm(Formulation):
    """Limits the p-norm of value/limit.

    The norm lies above the peak. So each stage rescales it to equal the peak at the last design,
    until the true peak meets the limit, for at most ``stages`` stages.
    """

    p: float = 32
    stages: int = 100
    name = "pnorm"

    def __post_init__(self) -> None:
        require_number("pnorm: p", self.p, above=1)
        require_count("pnorm: stages", self.stages)

    def next_stage(self, problem: Problem, last: Outcome, memory: Memory) -> Stage | None:
        constraints, settled = problem.scalar_constraints, bool(memory) and last.converged
        for number, constraint in enumerate(problem.vector_constraints):
            ratio = pos(constraint.excess + 1)
            norm = pnorm(ratio, self.p)
            peak, value = last.analysis.value(ratio).max(), last.analysis.value(norm)
            wanted = peak / value if value > 0 else 1.0
            scale = memory.get(f"scale {number}", wanted)
            slack = max(peak, scale * value) < 1 - constraint.tolerance
            settled &= slack or abs(wanted / scale - 1) <= constraint.tolerance / 2
            memory[f"scale {number}"] = scale = scale + 0.7 * (wanted - scale)
            constraints.append(scale * norm <= 1)
        memory["stage"] = memory.get("stage", 0) + 1
        if settled or memory["stage"] > self.stages:
            return None
        steps = None if memory["stage"] == self.stages else 20
        return Stage(Problem(problem.objective, constraints), steps)
