"""What a formulation is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..arrays import Floats
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint
from ..symbolic.expression import Expression
from ..symbolic.problem import Problem

# By constraint, in objective per unit of excess. A peak's branches have weights that add up to one.
Multipliers = Mapping[Constraint | Expression, Floats]
Memory = dict[str, Any]  # numbers and arrays only, so that a checkpoint can hold it


@dataclass(frozen=True)
class Stage:
    """A problem for the back end. With ``steps``, PENSCP returns after that many iterations.

    A ``preliminary`` stage is never cut short to hand the run over.
    """

    problem: Problem
    steps: int | None = None
    preliminary: bool = False


@dataclass(frozen=True)
class Outcome:
    """Where a back end left a stage. ``failure`` is its own message, if it gave up.

    ``converged`` and the ``multipliers`` of the stage's constraints are claims that the judge
    tests. ``kkt_error`` is the back end's own figure, for a formulation to read.
    With ``final``, the back end wants no more stages, but to ``finish`` the problem as stated.
    """

    analysis: Analysis
    converged: bool
    failure: str | None = None
    multipliers: Multipliers = field(default_factory=dict)
    kkt_error: float | None = None
    final: bool = False


class Formulation(ABC):
    """Rewrites a problem's vector constraints, stage by stage, in public symbolic operations."""

    name: ClassVar[str] = "custom"
    may_finish: ClassVar[bool] = False  # True: it aims at the limits themselves, so Newton may too

    @abstractmethod
    def next_stage(self, problem: Problem, last: Outcome, memory: Memory) -> Stage | None:
        """The next problem to solve, or None at the end.

        On the first call ``memory`` is empty and ``last`` holds the starting design. Keep all that
        later calls need in ``memory``, not on ``self``: it is what a resumed run gets back.
        """
