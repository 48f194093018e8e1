"""A problem's lower bound, proved once and outside the race."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..collection.known import Known
from ..formulations.base import Outcome, Stage
from ..problem_file.file import ProblemFile
from ..results.status import Status
from ..solving.backend import Backend
from ..solving.run import Run
from ..studies.plan import Planned, plan_methods
from ..studies.study import StudyRun
from ..symbolic.analysis import Analysis
from .entries import Entry


@dataclass(frozen=True)
class BoundAlone(Backend):
    """Takes no step, which leaves the driver to prove the bound."""

    name = "bound"
    takes_formulations = False

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        return Outcome(start, converged=False)


def plan_bound(entry: Entry, settings: Mapping[str, Any]) -> Planned | None:
    """None if a bound is known, or none is wanted."""
    source = entry.source
    if isinstance(source, ProblemFile):  # its options are for the methods
        table = {k: x for k, x in source.tables["solve"].items() if k in ("bound", "time_limit")}
        source = replace(source, tables=source.tables | {"solve": table})
    (planned,) = plan_methods(source, [(BoundAlone(), "direct")], {**settings, "recheck": False})
    if entry.known.bound is not None or not planned.method.settings.bound:
        return None
    return replace(planned, label=f"{entry.name}, bound")


def with_bound(entry: Entry, run: StudyRun) -> Entry:
    if run.result is None:
        return entry
    refutation = run.message if run.status == Status.INFEASIBLE else None
    return replace(entry, known=Known(bound=run.result.objective_bound, refutation=refutation))
