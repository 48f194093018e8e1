"""Runs a solve: the starting design, the stages of the formulation, the bound and the verdict."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, hearing_notices
from ..formulations.base import Formulation, Memory, Outcome
from ..formulations.direct import Direct
from ..formulations.registry import find_formulation
from ..kernels import single_blas_thread
from ..results.result import Result
from ..results.status import Status
from ..symbolic.analysis import Analysis
from ..symbolic.expression import Constant
from ..symbolic.problem import Problem
from ..symbolic.restating import at_first_order
from .backend import Backend, find_backend
from .checkpoint import CHECKPOINT, Checkpoints, Phase, Position, Snapshot, resumes_at_first_order
from .custody import holding_checkpoint
from .method import Method
from .recheck import with_recheck
from .remarks import remark_on_design, remark_on_problem
from .run import SMALL_KKT_ERROR, Run, Stop
from .settings import Settings
from .signals import stop_on_signals
from .stoppable import watching
from .verdict import Ending, judge

_FAR_OFF = 0.5  # a design with this excess in half of a limit's entries is no start


def solve(
    problem: Problem,
    backend: str | Backend,
    formulation: str | Formulation,
    keywords: Mapping[str, Any],
) -> Result:
    settings = Settings.from_keywords(keywords)
    method = Method(find_backend(backend), find_formulation(formulation), keywords)
    with holding_checkpoint(settings), hearing_notices() as heard:
        snapshot = CHECKPOINT.read(Path(settings.checkpoint or "")) if settings.resume else None
        if snapshot and resumes_at_first_order(problem.variable.body, snapshot.identity):
            problem = at_first_order(problem)
        driver = _Driver(problem, method)
        with stop_on_signals(driver.run), watching(driver.run), single_blas_thread():
            result = driver.solve(snapshot)
        del driver.run.after_report  # that circle would keep the factorization in memory
    return result.with_notices([*problem.variable.notices, *heard])


def require_accepted(problem: Problem, backend: Backend, max_elements: int | None) -> None:
    """Raise the back end's refusal of the problem, or of its size."""
    if (reason := backend.refusal(problem)) is not None:
        raise InputError(f"{backend.name} cannot solve this problem: {reason}")
    limit, count = max_elements or backend.size_limit(problem), problem.variable.bounds.count
    if limit is not None and count > limit:
        raise InputError(
            f"{backend.name} takes up to {limit} elements in a problem of this kind, and this one "
            f"has {count}; use the back end penscp with the formulation augmented, or raise the "
            "limit with max_elements (--max-elements)"
        )


class _Driver:
    def __init__(self, problem: Problem, method: Method) -> None:
        self.problem, self.method = problem, method
        self.backend, self.settings = method.backend, method.settings
        self.run = Run(problem, self.settings)
        rewrites = self.backend.takes_formulations and (
            problem.vector_constraints or problem.is_minimax
        )
        self.formulation = method.formulation if rewrites else Direct()
        self.run.may_finish = self.formulation.may_finish or not rewrites
        path = self.settings.checkpoint
        self.checkpoints = None if path is None else Checkpoints(Path(path), self.run, method)
        self.phase = Phase.PREPARING
        self.position: Position | None = None
        self.latest = self._first_design()
        self.run.after_report = self._reached

    def solve(self, snapshot: Snapshot | None) -> Result:
        run = self.run
        self._refuse_early()
        remark_on_problem(self.problem)
        if snapshot is not None and self.checkpoints is not None:
            self.latest = self.checkpoints.restore(snapshot)
            self.phase, self.position = snapshot.phase, snapshot.position
        ending = self._run_to_the_end()

        try:
            result = self._verdict(ending)
        except (FloatingPointError, MemoryError) as error:
            failure = str(error) or "out of memory"
            if run.checked_best() is None:
                raise InputError(f"no design can be analysed: {failure}") from None
            result = self._verdict(Ending(Status.FAILED, failure))
        remark_on_design(self.problem, self.latest)
        if not self.settings.recheck or not result.cases:
            return result
        return with_recheck(result, self.latest, lambda: run.interrupted)

    def _verdict(self, ending: Ending) -> Result:
        """A method that converged is judged by its own answer, and any other by its best."""
        best = None if ending.status == Status.STATIONARY else self.run.checked_best()
        blocks = self.latest.blocks if best is None else best.blocks
        # A back end is not trusted with the bounds on the blocks either.
        self.latest = self.latest.at(self.problem.variable.bounds.project(blocks))
        return judge(self.run, self.latest, ending, self.method)

    def _run_to_the_end(self) -> Ending:
        try:
            if self.phase == Phase.PREPARING:
                self._prepare()
            ending = self._solve()
            if self.settings.bound:
                self.run.consider(self.latest)
                self._tighten_bound()
            return ending
        except Stop as stop:
            if not stop.status.finished:
                self._wind_up()
            return Ending(stop.status)
        except KeyboardInterrupt:
            return Ending(Status.INTERRUPTED)
        except (FloatingPointError, MemoryError, np.linalg.LinAlgError) as error:
            return Ending(Status.FAILED, str(error) or "out of memory")

    def _first_design(self) -> Analysis:
        variable, start = self.problem.variable, self.settings.start
        if start is None:
            return Analysis(variable, variable.solid)
        if start.blocks.shape != variable.solid.shape:
            raise InputError(
                f"start is a {start.material['model']} design on {len(start.blocks)} elements in "
                f"{start.mesh.dimension}D, and the problem is {variable.model} on "
                f"{variable.bounds.count}; start from a result on the same mesh and material model"
            )
        return Analysis(variable, variable.bounds.project(start.blocks))

    def _refuse_early(self) -> None:
        """Ask the back end about the first stage before any time goes into the bound."""
        count = self.problem.variable.bounds.count
        limit = self.settings.max_elements or self.backend.size_limit(self.problem)
        if self.backend.refusal(self.problem) is None and (limit is None or count <= limit):
            return
        # The formulation may yet bring the problem within reach, unless even this is too much.
        plain = Problem(self.problem.objective, self.problem.scalar_constraints)
        if self.backend.takes_formulations and not self.problem.is_minimax:
            require_accepted(plain, self.backend, self.settings.max_elements)
        stage = self.formulation.next_stage(self.problem, Outcome(self.latest, False), {})
        if stage is not None:
            require_accepted(stage.problem, self.backend, self.settings.max_elements)

    def _prepare(self) -> None:
        """Look for a proof of infeasibility, and under local limits solve the relaxation."""
        run, prover = self.run, self.run.prover
        _require_finite(self.problem, self.latest)
        run.consider(self.latest)
        if self.settings.bound:
            prover.observe(self.latest)
            run.check()
            if prover.has_stress_limits or prover.has_displacement_limits:
                self._tighten_bound()
            wanted = self.backend.starts_from_relaxation and self.settings.start is None
            if wanted and prover.has_stress_limits and prover.relaxed_design is not None:
                relaxed = self.latest.at(prover.relaxed_design)
                # Where it uses little of the limits, the relaxation can empty the whole design.
                usual = [
                    np.median(relaxed.value(x.excess)) for x in self.problem.vector_constraints
                ]
                self.latest = relaxed if max(usual, default=0) <= _FAR_OFF else self.latest
        run.check()

    def _tighten_bound(self) -> None:
        run = self.run
        if run.proved_optimal:
            return
        for iteration, mass in run.prover.relax(self.latest):
            run.record("bound", iteration, run.prover.relaxed_value, mass, None)
            self._reached(self.latest)
            if run.proved_optimal:
                return
            run.check()
        if run.prover.refutation is not None:
            raise Stop(Status.INFEASIBLE)

    def _solve(self) -> Ending:
        last, position = Outcome(self.latest, False), self.position
        if position is not None:
            at = self.latest.at(position.blocks)
            last = Outcome(at, position.converged, kkt_error=position.kkt_error)
        if self.phase != Phase.FINISHING:
            self.phase = Phase.SOLVING
            last = self._solve_stages(last)
            self.latest = last.analysis.exact
            last = replace(last, analysis=self.latest)
        if self.run.may_finish and last.failure is None:
            self.phase = Phase.FINISHING
            self.position = Position(last.analysis.blocks, last.converged, {}, last.kkt_error)
            last = self.backend.finish(last, self.run)
            self.latest = last.analysis
        if last.failure is not None:
            return Ending(Status.FAILED, last.failure)
        # A formulation that can be finished aims at the limits themselves, unlike a penalty.
        missed = self.formulation.may_finish and not self.run.meets_limits(last.analysis)
        if last.converged and not missed and (last.kkt_error or 0) <= SMALL_KKT_ERROR:
            return Ending(Status.STATIONARY, None, last.kkt_error)
        return Ending(Status.STALLED)

    def _solve_stages(self, last: Outcome) -> Outcome:
        """Solve until the formulation ends, or the back end does."""
        run, resuming = self.run, self.position is not None
        memory: Memory = {} if self.position is None else self.position.memory
        if not memory and self.backend.starts_from_relaxation:
            last = replace(last, multipliers=run.prover.multipliers())
        while last.failure is None and not last.final:
            kept = copy.deepcopy(memory)
            self.position = Position(last.analysis.blocks, last.converged, kept, last.kkt_error)
            stage = self.formulation.next_stage(self.problem, last, memory)
            if stage is None:
                break
            if not resuming:
                run.stage_iterations = 0
            resuming = False
            del last  # and with it a factorization
            run.check()
            last = self.backend.solve(stage, self.latest, run)
            self.latest = last.analysis
        return last

    def _wind_up(self) -> None:
        """After an early stop: leave a checkpoint, and weigh the relaxation's design too."""
        if self.checkpoints is not None:
            self.checkpoints.write(self.latest, self.phase, self.position, now=True)
        if (relaxed := self.run.prover.relaxed_design) is not None and self.run.iterations == 0:
            self.run.consider(self.latest.at(relaxed))

    def _reached(self, analysis: Analysis) -> None:
        self.latest = analysis
        if self.checkpoints is not None:
            self.checkpoints.write(analysis, self.phase, self.position)


def _require_finite(problem: Problem, start: Analysis) -> None:
    start.deformations(problem.cases)
    sides = [side for each in problem.constraints for side in (each.left, each.right)]
    varying = [side for side in sides if not isinstance(side, Constant)]
    for expression in (problem.objective.expression, *varying):
        if not np.isfinite(start.value(expression)).all():
            raise InputError(
                f"{expression} is not finite at the starting design; look for a logarithm or root "
                "of a negative number, a division by zero or an overflow"
            )
