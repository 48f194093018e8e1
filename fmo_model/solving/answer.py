"""Which design a run returns: the one that its method converged on, unless it has seen a better."""

from dataclasses import dataclass

from ..arrays import Floats
from ..symbolic.analysis import Analysis
from ..symbolic.problem import Problem
from .run import Best, Hints, Run
from .stationarity import Stationarity
from .termination import Ending

_TIE = 2e-5  # of the objective's scale: two designs this near are as good as each other


@dataclass(frozen=True, eq=False)
class Converged:
    """A design that a method has converged on, with its last stage and the multipliers of that."""

    blocks: Floats
    hints: Hints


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

    def the_best(hints: Hints, remark: str = "") -> Answer:
        design = fresh(latest.blocks if best is None else best.blocks)
        judged = not ending.cut_short and run.prover.refutation is None
        return Answer(design, run.stationarity(design, hints) if judged else None, remark)

    if not ending.converged or not claims:
        return the_best(run.hints)
    for claim in reversed(claims):
        design = fresh(claim.blocks)
        kkt = run.stationarity(design, claim.hints)
        if best is None or not _is_better(run, best, design, kkt):
            return Answer(design, kkt)

    own = design.value(problem.objective.expression) + run.constant
    found = the_best(claim.hints, f" The method converged on the objective {own:.8g}, no better.")
    if kkt.of_surrogate and found.kkt is not None and not found.kkt.confirmed:
        # The iterates pass designs that the surrogate forbids. Its optimum is what was asked for.
        passed = f"objective {found.design.value(run.stated.objective.expression):.6g}"
        return Answer(design, kkt, f" On the way it passed a design of {passed} within the limits.")
    return found


def _is_better(run: Run, best: Best, design: Analysis, kkt: Stationarity) -> bool:
    """A penalty or a relaxation answers with its own design, even if that breaks the limits."""
    objective = run.problem.objective.expression
    if best.excess > 0 or not run.meets_limits(design) or best.objective >= design.value(objective):
        return False
    if not kkt.confirmed:
        return True
    tied = design.value(objective) - _TIE * design.scale(objective)
    return best.objective < tied and _priced(run.problem, design.at(best.blocks), kkt) < tied


def _priced(problem: Problem, design: Analysis, kkt: Stationarity) -> float:
    """The objective, plus what the design saves by exceeding limits within their tolerances."""
    design.deformations(problem.cases)
    savings = (
        (kkt.multipliers[each] * design.value(each.excess)).clip(0).sum()
        for each in problem.smooth_constraints
    )
    return design.value(problem.objective.expression) + sum(savings)
