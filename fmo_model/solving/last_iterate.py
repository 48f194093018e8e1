"""Iterates often break a limit until the end, so a stopped run's best design can be its first."""

from dataclasses import replace

from ..arrays import Floats
from ..results.result import Result
from ..symbolic.analysis import Analysis
from .run import Run
from .verdict import described, spent

_AHEAD = 0.01  # of the objective: a last iterate that gains less is much like the best design


def with_last_iterate(result: Result, run: Run, returned: Analysis, latest: Floats) -> Result:
    """The result, and with it the last iterate if that is further along."""
    blocks = latest if run.iterations else run.prover.relaxed_design
    if result.status.finished or blocks is None or not run.history:
        return result
    gain = result.objective - run.history[-1].objective
    if not returned.is_uniform and gain <= _AHEAD * abs(result.objective - run.constant):
        return result
    analysis = returned.at(run.problem.variable.bounds.project(blocks))
    try:
        analysis.deformations(run.problem.cases)
        if run.meets_limits(analysis) or analysis.is_uniform:
            return result
        last = described(run, analysis)
    except (FloatingPointError, MemoryError):
        return result
    name = "mass" if last.objective == last.mass else "objective"
    worst = max(check.excess for check in last.constraints)
    remark = (
        f" The last iterate, of {name} {last.objective:.6g} and {100 * worst:.3g} % over a limit, "
        "is kept as last_iterate."
    )
    return replace(
        result, message=result.message + remark, last_design=last, **spent(run, analysis)
    )
