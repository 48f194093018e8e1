"""The paper's penalty approach, problem (11)."""

from dataclasses import dataclass

from ..checks import require_count, require_number
from ..schema import Record
from ..symbolic.functions import pos
from ..symbolic.problem import Minimize, Problem
from .base import Formulation, Memory, Outcome, Stage


@dataclass(frozen=True)
class _State:
    stage: int = 0
    unit: float = 1.0  # the objective's scale


_STATE = Record(_State, "stage unit")


@dataclass(frozen=True)
class Penalty(Formulation):
    """Adds κ·mean(pos(value/limit − 1)²), in units of the objective, to the objective.

    κ starts at ``initial`` and is multiplied by ``growth`` after each of the ``stages``. At a
    finite κ the limits are exceeded a little, by an amount that falls as 1/κ.
    """

    initial: float = 100.0
    growth: float = 3.0
    stages: int = 4
    name = "penalty"

    def __post_init__(self) -> None:
        require_number("penalty: initial", self.initial, above=0)
        require_number("penalty: growth", self.growth, above=0)
        require_count("penalty: stages", self.stages)

    def next_stage(self, problem: Problem, last: Outcome, memory: Memory) -> Stage | None:
        before = _STATE.load(memory) if memory else _State()
        if before.stage == self.stages:
            return None
        objective = problem.objective.expression
        unit = last.analysis.scale(objective) or before.unit
        memory.update(_STATE.dump(_State(before.stage + 1, unit)))
        kappa = unit * self.initial * self.growth**before.stage
        for constraint in problem.vector_constraints:
            objective = objective + kappa * (pos(constraint.excess) ** 2).mean()
        return Stage(Problem(Minimize(objective), problem.scalar_constraints))
