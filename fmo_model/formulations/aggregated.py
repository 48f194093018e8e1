"""One or a few aggregated constraints in place of many (section 3.3.3): p-norms, or KS."""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ..checks import require_choice, require_count, require_number
from ..schema import Record
from ..symbolic.expression import Expression
from ..symbolic.functions import logsumexp, pnorm, pos
from ..symbolic.problem import Problem
from .base import Formulation, Memory, Outcome, Stage

_RELAXATION = 0.7  # of the wanted change of scale; all of it makes the stages swing
_STEPS = 20  # iterations between two rescalings
_SORTINGS = 10  # stages; regions that went on changing would keep the design from settling


@dataclass(frozen=True)
class _State:
    stage: int = 0
    scale: list[float] = field(default_factory=list)  # of each aggregate


_STATE = Record(_State, "stage scale")


class _Aggregated(Formulation):
    """An aggregate lies above the peak. So each stage rescales it to equal the peak at the last
    design, until the true peak meets the limit, for at most ``stages`` stages.
    """

    stages: int

    @abstractmethod
    def _aggregate(self, ratio: Expression) -> Expression:
        """A smooth upper bound on the largest value/limit."""

    def _parts(
        self, problem: Problem, last: Outcome, memory: Memory
    ) -> list[tuple[Expression, float]]:
        """The vectors of value/limit that get an aggregate each, with their tolerances."""
        return [(each.excess + 1, each.tolerance) for each in problem.vector_constraints]

    def next_stage(self, problem: Problem, last: Outcome, memory: Memory) -> Stage | None:
        constraints, settled = problem.scalar_constraints, bool(memory) and last.converged
        before = _STATE.load(memory) if memory else _State()
        state = _State(before.stage + 1)
        for number, (ratio, tolerance) in enumerate(self._parts(problem, last, memory)):
            aggregate = self._aggregate(ratio)
            peak, value = last.analysis.value(ratio).max(), last.analysis.value(aggregate)
            wanted = peak / value if peak > 0 else 1.0
            scale = before.scale[number] if before.scale else wanted
            slack = max(peak, scale * value) < 1 - tolerance
            settled &= slack or abs(wanted / scale - 1) <= tolerance / 2
            state.scale.append(scale + _RELAXATION * (wanted - scale))
            constraints.append(state.scale[-1] * aggregate <= 1)
        memory.update(_STATE.dump(state))
        if settled or state.stage > self.stages:
            return None
        steps = None if state.stage == self.stages else _STEPS
        return Stage(Problem(problem.objective, constraints), steps)


@dataclass(frozen=True)
class PNorm(_Aggregated):
    """Limits the p-norm of value/limit, rescaled in each stage to equal the peak."""

    p: float = 32
    stages: int = 100
    name = "pnorm"

    def __post_init__(self) -> None:
        require_number("pnorm: p", self.p, above=1)
        require_count("pnorm: stages", self.stages)

    def _aggregate(self, ratio: Expression) -> Expression:
        return pnorm(pos(ratio), self.p)


@dataclass(frozen=True)
class Regional(_Aggregated):
    """Splits each constraint into ``regions``, and limits a rescaled p-norm of each.

    The entries are sorted by value/limit. The ``grouping`` "interlaced" deals them out in turn (Le
    et al., 2010), and "levels" cuts the sorted list into equal parts (Holmberg et al., 2013). They
    are sorted anew in each of the first stages, until one converges.
    """

    p: float = 32
    regions: int = 8
    grouping: str = "interlaced"
    stages: int = 100
    name = "regional"

    def __post_init__(self) -> None:
        require_number("regional: p", self.p, above=1)
        require_count("regional: regions", self.regions)
        grouping = require_choice("regional: grouping", self.grouping, ["interlaced", "levels"])
        object.__setattr__(self, "grouping", grouping)
        require_count("regional: stages", self.stages)

    def _aggregate(self, ratio: Expression) -> Expression:
        return pnorm(pos(ratio), self.p)

    def _parts(
        self, problem: Problem, last: Outcome, memory: Memory
    ) -> list[tuple[Expression, float]]:
        wholes = super()._parts(problem, last, memory)
        left = 0 if memory and last.converged else memory.get("sortings_left", _SORTINGS)
        memory["sortings_left"] = max(left - 1, 0)
        if left:
            # Rounded, so that round-off does not decide between the twins of a symmetric part.
            values = [np.round(last.analysis.value(ratio), 9) for ratio, _ in wholes]
            memory["order"] = [np.argsort(-each, kind="stable") for each in values]
        parts = []
        for (ratio, tolerance), order in zip(wholes, memory["order"], strict=True):
            count = min(self.regions, len(order))
            regions = [order[first::count] for first in range(count)]
            if self.grouping == "levels":
                regions = np.array_split(order, count)
            parts += [(ratio[region], tolerance) for region in regions]
        return parts


@dataclass(frozen=True)
class KS(_Aggregated):
    """Limits log Σ exp(k·value/limit)/k, rescaled in each stage to equal the peak.

    This is the Kreisselmeier-Steinhauser function. Near the limit, its ``sharpness`` k acts as the
    p of a p-norm does.
    """

    sharpness: float = 32
    stages: int = 100
    name = "ks"

    def __post_init__(self) -> None:
        require_number("ks: sharpness", self.sharpness, above=0)
        require_count("ks: stages", self.stages)

    def _aggregate(self, ratio: Expression) -> Expression:
        return logsumexp(self.sharpness * ratio) / self.sharpness
