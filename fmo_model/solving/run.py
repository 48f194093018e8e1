"""One run's bookkeeping: its history, its best design, its bound and its latest multipliers."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..bounds.prover import Prover
from ..fem.work import Work
from ..formulations.base import Memory, Multipliers
from ..results.result import Iteration
from ..symbolic.analysis import Analysis
from ..symbolic.peaks import without_constant
from ..symbolic.problem import Minimize, Problem
from .settings import Settings
from .stationarity import Stationarity, stationarity
from .termination import Stop, due_stop, early_stop

Hints = tuple[Problem, Multipliers]  # a stage, and estimates of its multipliers

_CONTENDERS = 4  # roughly analysed designs that are kept, in case the best proves to break a limit
_EARLY, _EARLY_STRIDE = 12, 4  # the gap seldom closes in the first iterations, so few take a bound


@dataclass(frozen=True, eq=False)
class Best:
    """The best design so far. Its worst ``excess`` counts as zero if it meets the limits."""

    blocks: Floats
    excess: float
    objective: float

    def beats(self, other: "Best | None") -> bool:
        rank = (math.inf, math.inf) if other is None else (other.excess, other.objective)
        return (self.excess, self.objective) < rank


class Run:
    """What a back end reports to.

    ``problem`` is the user's, whatever stage is being solved. Its objective is without the
    ``constant`` that the ``stated`` one has, so that no step and no test can depend on that.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        varying, self.constant = without_constant(problem.objective.expression)
        self.stated, self.settings = problem, settings
        if varying is not problem.objective.expression:
            problem = Problem(Minimize(varying), problem.constraints)
        self.problem = self.stage = problem
        self.hints: Hints = problem, {}  # the latest
        self.prover = Prover(problem, settings.gap_tolerance)
        self.can_close_gap = bool(settings.bound and problem.is_convex and self.prover.cases)
        self.memory: Memory = {}
        self.cache: dict[str, Any] = {}
        self.history: list[Iteration] = []
        self.iterations = self.stage_iterations = 0
        self._checked: Best | None = None  # the best of the designs that were analysed exactly
        self._contenders: list[tuple[Best, Work]] = []  # better still, by rough analyses; best last
        self.interrupted = False
        self.stops_at_gap = False  # whether the back end at work is stopped once the gap is closed
        self.may_finish = False  # whether the formulation lets another method finish the run
        self.after_report: Callable[[Analysis], None] = lambda analysis: None
        self.earlier_seconds = 0.0  # of the run that this one resumes
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return self.earlier_seconds + time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """Time until the limit, for a solver that cannot report as it goes."""
        limit = self.settings.time_limit
        return math.inf if limit is None else limit - (time.perf_counter() - self._started)

    def report(self, analysis: Analysis, multipliers: Multipliers | None = None) -> None:
        """Record an iterate, and the stage's multipliers there. Raises ``Stop`` to end the run."""
        if multipliers is not None:
            self.hints = self.stage, multipliers
            if self.can_close_gap:
                self.stops_at_gap = True  # a back end that feeds the bound relies on it
                early = self.iterations < _EARLY and self.iterations % _EARLY_STRIDE != 0
                self.prover.observe(analysis, self._compliance_prices(multipliers), early)
        self.iterations += 1
        self.stage_iterations += 1
        objective, worst = self.consider(analysis)
        mass = analysis.value(self.problem.variable.mass)
        self.record("design", self.iterations, objective, mass, worst, analysis.blocks)
        self.after_report(analysis)
        self.check()

    def check(self) -> None:
        """Raise ``Stop`` if the run must end."""
        if (status := early_stop(self)) is not None:
            raise Stop(status)

    def stationarity(self, analysis: Analysis, hints: Hints | None = None) -> Stationarity:
        """The judge's test of a design, which by default starts from the latest multipliers."""

        def poll() -> None:
            if (status := due_stop(self)) is not None:
                raise Stop(status)

        return stationarity(self.problem, analysis, *(hints or self.hints), poll)

    def _compliance_prices(self, multipliers: Multipliers) -> Floats:
        """The multiplier of each load case's compliance limit, per unit of compliance."""
        prices = {case.compliance: 0.0 for case in self.prover.cases}
        for constraint in self.problem.smooth_constraints:
            limit = constraint.limit
            if limit is not None and limit.response in prices and constraint in multipliers:
                prices[limit.response] += np.sum(multipliers[constraint] / limit.given)
        return np.nan_to_num(list(prices.values()), posinf=0).clip(0)

    def consider(self, analysis: Analysis) -> tuple[float, float | None]:
        """Keep the design if it is the best so far. Returns its objective and its worst excess.

        The best design is the one of least objective that meets the limits, and until there is
        one, the design that comes nearest to them.
        """
        analysis.deformations(self.problem.cases)
        constraints = self.problem.smooth_constraints
        worst = max((float(np.max(analysis.value(x.excess))) for x in constraints), default=None)
        objective = analysis.value(self.problem.objective.expression)
        excess = 0.0 if worst is None or self.meets_limits(analysis) else worst
        self.keep(Best(analysis.blocks, excess, objective), analysis.work, analysis.rough)
        return objective, worst

    def keep(self, design: Best, work: Work, rough: bool) -> None:
        if rough and design.beats(self.best):
            self._contenders = [*self._contenders, (design, work)][-_CONTENDERS:]
        elif not rough and design.beats(self._checked):
            self._checked = design
            self._contenders = [each for each in self._contenders if each[0].beats(design)]

    @property
    def best(self) -> Best | None:
        return self._contenders[-1][0] if self._contenders else self._checked

    def checked_best(self) -> Best | None:
        """The best design by exact analyses. One that cannot be analysed so is passed over."""
        while self._contenders:
            with contextlib.suppress(FloatingPointError, MemoryError):
                self._check_best()
        return self._checked

    def _check_best(self) -> None:
        design, work = self._contenders.pop()
        self.consider(Analysis(self.problem.variable, design.blocks, work))

    def meets_limits(self, analysis: Analysis) -> bool:
        constraints = self.problem.smooth_constraints
        return all(np.max(analysis.value(x.excess)) <= x.tolerance for x in constraints)

    @property
    def proved_optimal(self) -> bool:
        """Whether the best design meets the limits within the gap tolerance of the lower bound."""
        while (
            (best := self.best) and best.excess == 0 and best.objective <= self.prover.good_enough
        ):
            if not self._contenders:
                return True
            self._check_best()
        return False

    def record(
        self,
        phase: str,
        iteration: int,
        objective: float,
        mass: float,
        worst: float | None,
        blocks: Floats | None = None,
    ) -> None:
        bound = self.prover.lower_bound
        proved = self.prover.objective_bound
        row = Iteration(
            phase,
            iteration,
            self.seconds,
            objective + self.constant,
            mass,
            worst,
            bound,
            None if proved is None else proved.value + self.constant,
        )
        self.history.append(row)
        if self.settings.progress is not None:
            # A copy, since the function may keep it or change it.
            self.settings.progress(row if blocks is None else replace(row, blocks=blocks.copy()))
