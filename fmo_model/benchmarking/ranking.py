"""Judges a benchmark's runs, and ranks the methods by the profiles of Dolan and Moré (2002)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import geometric_mean

import numpy as np

from ..arrays import Floats
from ..collection.known import Known
from ..results.status import Status
from ..studies.study import StudyRun
from .cost import work
from .entries import Entry

COSTS = ("work", "seconds", "linear_solves")
SOLVED, HEAVIER, BROKEN = "solved", "heavier", "limit broken"
UNFINISHED, FAILED, REFUSED = "unfinished", "failed", "refused"
OUTCOMES = (SOLVED, HEAVIER, BROKEN, UNFINISHED, FAILED, REFUSED)


@dataclass(frozen=True, eq=False)
class Score:
    """One run, held against all that is ``known`` of its problem after the benchmark."""

    run: StudyRun
    entry: Entry
    known: Known
    within: float

    @property
    def method(self) -> str:
        return str(self.run.values["method"])

    @property
    def above_best(self) -> float | None:
        """The objective over the best known, less 1. A design that breaks a limit has none."""
        result, best = self.run.result, self.known.best
        if result is None or best is None or not result.limits_met:
            return None
        return (result.objective - best) / (abs(best) or 1.0)

    @property
    def gap(self) -> float | None:
        """At most this part of the objective can be saved, by the problem's best bound."""
        result = self.run.result
        return gap(result.objective, self.known.bound) if result and result.limits_met else None

    @property
    def excess(self) -> float | None:
        """The largest value/limit − 1 by the verdict's own analysis, or zero."""
        if (result := self.run.result) is None:
            return None
        return max([0.0, *(each.excess for each in result.constraints)])

    @property
    def outcome(self) -> str:
        run = self.run
        if run.status == Status.REFUSED:
            return REFUSED
        if run.status in (Status.FAILED, Status.INFEASIBLE) or self.known.refutation:
            return FAILED
        if run.result is not None and run.status.finished and not run.result.limits_met:
            return BROKEN
        if not run.solved or self.above_best is None:
            return UNFINISHED
        return SOLVED if self.above_best <= self.within else HEAVIER

    def spent(self, name: str) -> float | None:
        """One of the costs, whatever the outcome."""
        if (result := self.run.result) is None:
            return None
        return work(result) if name == "work" else getattr(result, name)

    def cost(self, name: str) -> float:
        """Infinite unless it solved the problem."""
        spent = self.spent(name) if self.outcome == SOLVED else None
        return math.inf if spent is None else float(spent)


def gap(objective: float | None, bound: float | None) -> float | None:
    """Limits that are met within their tolerances can buy a little less than the bound."""
    if not objective or bound is None:
        return None
    return max(objective - bound, 0.0) / abs(objective)


def scored(entry: Entry, runs: Sequence[StudyRun], within: float) -> list[Score]:
    """The runs of one problem. Each may improve on its best known value and on its bound."""
    results = [(str(run.values["method"]), run.result) for run in runs if run.result is not None]
    designs = [(x.objective, method) for method, x in results if x.limits_met]
    if entry.known.best is not None:
        designs.append((entry.known.best, entry.known.found_by or ""))
    bounds = [entry.known.bound, *(result.objective_bound for _, result in results)]
    best, found_by = min(designs) if designs else (None, None)
    bound = max((x for x in bounds if x is not None), default=None)
    known = Known(best, bound, found_by, None if designs else entry.known.refutation)
    return [Score(run, entry, known, within) for run in runs]


@dataclass(frozen=True, eq=False)
class Contest:
    """The runs on the problems of one material model. A method may take only one of the two."""

    model: str
    scores: Sequence[Score]

    @cached_property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(score.entry.name for score in self.scores))

    @cached_property
    def by_method(self) -> dict[str, list[Score]]:
        """Those that took any problem, from the best down.

        The best solved most. Of equals, its work was the least multiple of each problem's best.
        One whose work is not known comes last among them.
        """
        ratios = self._ratios("work")

        def rank(method: str) -> tuple[int, int, float]:
            solved = sum(score.outcome == SOLVED for score in self._taking[method])
            counted = ratios[method][np.isfinite(ratios[method])]
            return -solved, -len(counted), float(np.log(counted).sum())

        return {method: self._taking[method] for method in sorted(self._taking, key=rank)}

    def ratios(self, cost: str) -> dict[str, Floats]:
        """For each problem, a method's cost over the least of any; infinite if it is not solved."""
        ratios = self._ratios(cost)
        return {method: ratios[method] for method in self.by_method}

    def mean_ratios(self, cost: str) -> dict[str, float | None]:
        """By method, the geometric mean of its ratios on the problems that it solved."""
        finite = {method: x[np.isfinite(x)] for method, x in self.ratios(cost).items()}
        return {method: geometric_mean(x) if len(x) else None for method, x in finite.items()}

    @cached_property
    def _taking(self) -> dict[str, list[Score]]:
        methods: dict[str, list[Score]] = {}
        for score in self.scores:
            methods.setdefault(score.method, []).append(score)
        return {
            name: own for name, own in methods.items() if any(x.outcome != REFUSED for x in own)
        }

    def _ratios(self, cost: str) -> dict[str, Floats]:
        costs = np.full((len(self._taking), len(self.problems)), np.inf)
        for row, scores in zip(costs, self._taking.values(), strict=True):
            for score in scores:
                row[self.problems.index(score.entry.name)] = score.cost(cost)
        least = costs.min(axis=0, initial=np.inf)
        ratios = np.divide(costs, least, out=costs, where=np.isfinite(least))
        return dict(zip(self._taking, ratios, strict=True))
