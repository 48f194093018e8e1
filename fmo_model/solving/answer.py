"""Which design a run returns: the one that its method converged on, unless it has seen a better."""

from dataclasses import dataclass

from ..arrays import Floats
from ..formulations.base import Multipliers
from ..symbolic.analysis import Analysis
from ..symbolic.problem import Problem
from .run import Run
from .stationarity import Stationarity, stationarity
from .termination import Ending

_TIE = 2e-5  # of the objective's scale: two designs this near are as good as each other


@dataclass(frozen=True, eq=False)
class Converged:
    """A design that a method has converged on, with its last stage and the multipliers of that."""

    blocks: Floats
    hints: tuple[Problem, Multipliers]


@dataclass(frozen=True, eq=False)
class Answer:
    """A fresh analysis, its KKT test unless the run was cut short, and a sentence on the choice."""

    design: Analysis
    kkt: Stationarity | None
    remark: str = ""


def answer(run: Run, latest: Analysis, claims: list[Converged], ending: Ending) -> Answer:
    problem, best = run.problem, run.checked_best()

    def fresh(blocks: Floats) -> Analysis:
        """A back end is not trusted with the bounds on the blocks either."""
        return latest.at(problem.variable.bounds.project(blocks))

    hints, remark = run.hints, ""
    for claim in reversed(claims) if ending.converged else ():
        design = fresh(claim.blocks)
        kkt = stationarity(problem, design, *claim.hints)
        if best is None or best.excess > 0 or not run.meets_limits(design):
            return Answer(design, kkt)
        objective = design.value(problem.objective.expression)
        if best.objective >= objective:
            return Answer(design, kkt)
        if kkt.confirmed:
            tied = objective - _TIE * design.scale(problem.objective.expression)
            if best.objective >= tied or _priced(problem, latest.at(best.blocks), kkt) >= tied:
                return Answer(design, kkt)
        hints, worse = claim.hints, objective + run.constant
        remark = (
            f" This is the best design seen; the method converged on an objective of {worse:.6g}."
        )
    design = fresh(latest.blocks if best is None else best.blocks)
    if ending.cut_short or run.prover.refutation is not None:
        return Answer(design, None)
    return Answer(design, stationarity(problem, design, *hints), remark)


def _priced(problem: Problem, design: Analysis, kkt: Stationarity) -> float:
    """The objective, plus what the design saves by exceeding limits within their tolerances."""
    design.deformations(problem.cases)
    savings = (
        (kkt.multipliers[each] * design.value(each.excess)).clip(0).sum()
        for each in problem.smooth_constraints
    )
    return design.value(problem.objective.expression) + sum(savings)
