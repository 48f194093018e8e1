"""The back ends ``sdp`` and ``sdp-relaxation``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np

from fmo_model import Analysis, Backend, InputError, Outcome, Problem, Stage
from fmo_model.extending import (
    ConicReport,
    Run,
    Unsupported,
    require_choice,
    require_clarabel_options,
    require_type,
    run_clarabel,
    run_solver,
)

from .handover import CvxpyProblem
from .program import Program
from .statement import convex_statement

# Elements for one load case, by the dimension and by whether the blocks are tensors.
_SIZE_LIMITS = {(2, False): 30_000, (2, True): 5_000, (3, False): 1_600, (3, True): 400}

# A design this far below its unit loses accuracy, and is solved again in a finer unit.
_THIN = 0.005

_OPTIONS = {"direct_solve_method": "qdldl"}  # within the size limits, as fast as faer or faster
# Near the edge of feasibility Clarabel can get stuck, and then another scaling often gets through.
_STUCK, _SECOND_TRY = ("InsufficientProgress", "NumericalError"), {"equilibrate_enable": False}


@dataclass(frozen=True)
class Sdp(Backend):
    """One semidefinite (FMO) or second-order cone (VTS) program, solved to global optimality.

    It takes weighted sums of mass, densities and compliances as the objective and as constraints.
    With ``relax`` it also takes stress limits, and drops compatibility to keep them convex. The
    objective is then a lower bound, and the design usually exceeds the limits. ``solver`` is
    any that CVXPY has installed, and ``options`` are its own settings.
    """

    relax: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    solver: str = "clarabel"
    takes_formulations = False

    def __post_init__(self) -> None:
        require_type("sdp: relax", self.relax, bool)
        require_type("sdp: options", self.options, Mapping)
        installed = [name.lower() for name in cp.installed_solvers()]
        object.__setattr__(self, "solver", require_choice("sdp: solver", self.solver, installed))
        if self.solver == "clarabel":
            require_clarabel_options(self.options)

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

    def hand_over(self, problem: Problem) -> CvxpyProblem:
        if (reason := self.refusal(problem)) is not None:
            raise InputError(f"this is no conic program: {reason}")
        solid = Analysis(problem.variable, problem.variable.solid)
        return CvxpyProblem(
            problem, Program(problem, convex_statement(problem, self.relax), solid, 1.0)
        )

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        """A conic solve counts as one iteration. It takes no starting design."""
        problem, variable = stage.problem, stage.problem.variable
        statement = convex_statement(problem, self.relax)
        solid, zoom = start.at(variable.solid), 1.0
        while True:
            program = Program(problem, statement, solid, zoom)
            report = self._run(program.conic, run)
            run.cache["solver_seconds"] = run.cache.get("solver_seconds", 0.0) + report.seconds
            failure = (
                None if report.solved else f"{self.solver.capitalize()} ended with {report.status}"
            )
            if not program.has_design:
                run.check()
                return Outcome(start, False, failure)
            design = start.at(program.blocks())
            if not variable.bounds.free.any():
                break
            fill = design.density[variable.bounds.free].mean() / variable.upper
            if fill >= _THIN * zoom:
                break
            run.report(design)
            zoom = 2 * fill

        if report.solved:
            _prove(program, design, run)
        run.report(design)
        return Outcome(design, report.solved, failure, program.multipliers())

    def _run(self, conic: cp.Problem, run: Run) -> ConicReport:
        if self.solver != "clarabel":
            return run_solver(conic, self.solver.upper(), self.options)

        def must_stop() -> bool:
            return run.interrupted or run.seconds_left <= 0

        report = run_clarabel(conic, {**_OPTIONS, **self.options}, must_stop)
        if report.status in _STUCK:
            report = run_clarabel(conic, {**_OPTIONS, **_SECOND_TRY, **self.options}, must_stop)
        return report


@dataclass(frozen=True)
class SdpRelaxation(Sdp):
    """``Sdp(relax=True)``, for the entry point ``sdp-relaxation``."""

    relax: bool = True


def _prove(program: Program, design: Analysis, run: Run) -> None:
    """Our own dual function gives the bound; the conic solver only says where to evaluate it."""
    problem, prover = run.problem, run.prover
    if run.settings.bound and prover.cases and not prover.has_stress_limits:
        prices = dict(zip(problem.cases, program.prices().clip(0), strict=True))
        prover.observe(design, np.array([prices[case] for case in prover.cases]))
