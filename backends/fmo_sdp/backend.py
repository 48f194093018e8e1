"""The back ends ``sdp`` and ``sdp-relaxation``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fmo_model.checks import require_type
from fmo_model.formulations.base import Outcome, Stage
from fmo_model.solving.backend import Backend
from fmo_model.solving.run import Run
from fmo_model.symbolic.analysis import Analysis
from fmo_model.symbolic.problem import Problem

from .program import Program
from .solver import clarabel_settings, run_clarabel
from .statement import Unsupported, convex_statement

# Elements for one load case, by the dimension and by whether the blocks are tensors.
_SIZE_LIMITS = {(2, False): 50_000, (2, True): 5_000, (3, False): 2_000, (3, True): 300}


@dataclass(frozen=True)
class Sdp(Backend):
    """One semidefinite (FMO) or second-order cone (VTS) program, solved to global optimality.

    It takes weighted sums of mass, densities and compliances as the objective and as constraints.
    With ``relax`` it also takes stress limits, and drops compatibility to keep them convex. The
    objective is then a lower bound, and the design usually exceeds the limits. ``options`` are
    Clarabel's own settings.
    """

    relax: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    takes_formulations = False

    def __post_init__(self) -> None:
        require_type("sdp: relax", self.relax, bool)
        clarabel_settings(require_type("sdp: options", self.options, Mapping))

    @property
    def name(self) -> str:  # type: ignore[override]
        return "sdp-relaxation" if self.relax else "sdp"

    def size_limit(self, problem: Problem) -> int | None:
        variable = problem.variable
        limit = _SIZE_LIMITS[variable.body.mesh.dimension, variable.bounds.size > 1]
        return limit // max(len(problem.cases), 1)

    def refusal(self, problem: Problem) -> str | None:
        try:
            convex_statement(problem, self.relax)
        except Unsupported as reason:
            return str(reason)
        return None

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        """The whole solve counts as one iteration. Clarabel takes no starting design."""
        problem = stage.problem
        solid = start.at(problem.variable.solid)
        program = Program(problem, convex_statement(problem, self.relax), solid)
        report = run_clarabel(
            program.conic, self.options, lambda: run.interrupted or run.seconds_left <= 0
        )
        run.cache["solver_seconds"] = report.seconds
        if program.conic.value is None:
            run.check()
            return Outcome(start, False, f"Clarabel ended with {report.status}")

        design = start.at(program.blocks())
        proving = run.settings.bound and problem.minimizes_mass and not run.prover.has_stress_limits
        if report.solved and proving and run.prover.cases:
            # Our own dual function gives the bound; Clarabel only says where to evaluate it.
            prices = dict(zip(problem.cases, program.prices().clip(0), strict=True))
            run.prover.observe(design, np.array([prices[c] for c in run.prover.cases]))
        run.report(design)
        failure = None if report.solved else f"Clarabel ended with {report.status}"
        return Outcome(design, report.solved, failure)


@dataclass(frozen=True)
class SdpRelaxation(Sdp):
    """``Sdp(relax=True)``, for the entry point ``sdp-relaxation``."""

    relax: bool = True
