"""The ε-relaxation of vanishing constraints (section 3.1), after Cheng and Guo (1997)."""

from dataclasses import dataclass, field, replace

from ..checks import require_count, require_number
from ..errors import InputError
from ..schema import Record
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint
from ..symbolic.problem import Problem
from ..symbolic.responses import ElementMeasure
from .augmented import Augmented
from .base import Formulation, Memory, Outcome, Stage


@dataclass
class _State:
    stage: int = 0  # the values of ε that are done with
    updates: int = 0  # of the multipliers, at the present ε
    augmented: Memory = field(default_factory=dict)


_STATE = Record(_State, "stage updates augmented")


@dataclass(frozen=True)
class Epsilon(Formulation):
    """Eases each limit that does not vanish with the material: value/limit ≤ 1 + ε·(1/ρ − 1).

    Those are the limits on strain, and on stress under the thickness measure. ρ is the element's
    density over a solid one's, so the limit is exact in solid, and void may deform freely. ε starts
    at ``initial`` and is multiplied by ``shrink`` after each of the ``stages``. Then it is zero.
    The augmented Lagrangian imposes the limits, with at most ``updates`` updates for each ε.
    """

    initial: float = 0.1
    shrink: float = 0.3
    stages: int = 5
    updates: int = 6
    name = "epsilon"
    may_finish = True

    def __post_init__(self) -> None:
        require_number("epsilon: initial", self.initial, above=0)
        if require_number("epsilon: shrink", self.shrink, above=0) >= 1:
            raise InputError(f"epsilon: shrink is {self.shrink:g}; it is a factor below 1")
        require_count("epsilon: stages", self.stages)
        require_count("epsilon: updates", self.updates)

    def next_stage(self, problem: Problem, last: Outcome, memory: Memory) -> Stage | None:
        state, stage = _STATE.load(memory) if memory else _State(), None
        vanishing = any(map(_vanishes, problem.vector_constraints))
        while stage is None and vanishing and state.stage < self.stages:
            if state.updates < self.updates:
                stage = _relaxed_stage(
                    problem, last, state, self.initial * self.shrink**state.stage
                )
                state.updates += 1
            if stage is None:
                state.stage, state.updates = state.stage + 1, 0
                last = replace(last, converged=False)  # on the next ε
                state.augmented["updates"] = 0  # whose tighter limits are new, and not stuck
        stage = stage or Augmented().next_stage(problem, last, state.augmented)
        memory.update(_STATE.dump(state))
        return stage


def _relaxed_stage(problem: Problem, last: Outcome, state: _State, epsilon: float) -> Stage | None:
    variable = problem.variable
    solid = Analysis(variable, variable.solid).density.max()
    eased = {each: each for each in problem.smooth_constraints}
    for each in filter(_vanishes, problem.vector_constraints):
        assert each.limit is not None
        fill = variable.density[each.limit.entries] / solid
        eased[each] = (each.excess + 1) / (1 + epsilon * (1 / fill - 1)) <= 1
    known = last.multipliers
    last = replace(last, multipliers={eased[each]: known[each] for each in eased if each in known})
    relaxed = Problem(problem.objective, list(eased.values()))
    stage = Augmented().next_stage(relaxed, last, state.augmented)
    return stage and replace(stage, preliminary=True)


def _vanishes(constraint: Constraint) -> bool:
    """Whether it limits a measure that stays large where the material goes."""
    response = constraint.limit and constraint.limit.response
    return isinstance(response, ElementMeasure) and not response.measure.of_stress
