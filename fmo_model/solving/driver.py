"""Runs a solve: the first bound, the formulation's stages, the finish, the last bound, the verdict.

It alone says what runs next. The rules that it asks are in ``termination``.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, hearing_notices
from ..formulations.base import Formulation, Memory, Outcome, Stage
from ..formulations.direct import Direct
from ..formulations.registry import find_formulation
from ..kernels import single_blas_thread
from ..results.result import Finish, Result
from ..results.status import Status
from ..symbolic.analysis import Analysis
from ..symbolic.problem import Problem
from ..symbolic.restating import at_first_order
from .admission import first_design, refusal, require_accepted, require_finite
from .answer import Converged, answer
from .backend import Backend, find_backend
from .checkpoint import CHECKPOINT, Checkpoints, Phase, Position, Snapshot, resumes_at_first_order
from .custody import holding_checkpoint
from .last_iterate import with_last_iterate
from .method import Method
from .pricing import with_multipliers
from .recheck import with_recheck
from .remarks import remark_on_design, remark_on_problem
from .run import Run
from .settings import Settings
from .signals import stop_on_signals
from .stoppable import watching
from .termination import Ending, Stop, finish_at, has_converged, is_slow, needs_finish
from .uniform import thinned
from .verdict import judge

_FAR_OFF = 0.5  # a design with this excess in half of a limit's entries is no start


def solve(
    problem: Problem,
    backend: str | Backend,
    formulation: str | Formulation,
    keywords: Mapping[str, Any],
    start: Floats | None = None,
) -> Result:
    """``start`` takes the place of the first design."""
    settings = Settings.from_keywords(keywords)
    method = Method(find_backend(backend), find_formulation(formulation), keywords)
    with holding_checkpoint(settings), hearing_notices() as heard:
        snapshot = CHECKPOINT.read(Path(settings.checkpoint or "")) if settings.resume else None
        if snapshot and resumes_at_first_order(problem.variable.body, snapshot.identity):
            problem = at_first_order(problem)
        driver = _Driver(problem, method, start)
        with stop_on_signals(driver.run), watching(driver.run), single_blas_thread():
            result = driver.solve(snapshot)
        del driver.run.after_report  # that circle would keep the factorization in memory
    return result.with_notices([*problem.variable.notices, *heard])


class _Driver:
    def __init__(self, stated: Problem, method: Method, start: Floats | None) -> None:
        self.method, self.backend, self.settings = method, method.backend, method.settings
        self.run = Run(stated, self.settings)
        self.problem = problem = self.run.problem
        rewrites = self.backend.takes_formulations and (
            problem.vector_constraints or problem.is_minimax
        )
        self.formulation = method.formulation if rewrites else Direct()
        self.run.may_finish = self.formulation.may_finish or not rewrites
        path = self.settings.checkpoint
        self.checkpoints = None if path is None else Checkpoints(Path(path), self.run, method)
        self.phase = Phase.PREPARING
        self.position: Position | None = None
        self.claims: list[Converged] = []
        self.at_work = self.backend
        self.finish: Finish | None = None
        self.given = start is not None or self.settings.start is not None
        start = first_design(problem, self.settings.start) if start is None else start
        self.latest = Analysis(problem.variable, start)
        self.run.after_report = self._reached

    def solve(self, snapshot: Snapshot | None) -> Result:
        run = self.run
        self._refuse_early()
        remark_on_problem(self.problem)
        if snapshot is not None and self.checkpoints is not None:
            self.latest = self.checkpoints.restore(snapshot)
            self.phase, self.position = snapshot.phase, snapshot.position
        ending = self._run_to_the_end()
        last = self.latest.blocks

        try:
            result = self._verdict(ending)
        except Stop as stop:
            self._wind_up()
            result = self._verdict(Ending(stop.status))
        except (FloatingPointError, MemoryError) as error:
            if run.checked_best() is None:
                raise InputError(f"no design can be analysed: {_cause(error)}") from None
            result = self._verdict(self._failed(_cause(error)))
        result = with_last_iterate(replace(result, finish=self.finish), run, self.latest, last)
        remark_on_design(self.problem, self.latest)
        if not self.settings.recheck or not result.cases:
            return result
        return with_recheck(result, run.stated, self.latest, lambda: run.interrupted)

    def _run_to_the_end(self) -> Ending:
        try:
            if self.phase == Phase.PREPARING:
                self._prepare()
            ending = self._optimize()
            if self.settings.bound:
                self._tighten_bound()
            return ending
        except Stop as stop:
            if not stop.status.finished:
                self._wind_up()
            return Ending(stop.status, converged=stop.status == Status.STATIONARY)
        except KeyboardInterrupt:
            return Ending(Status.INTERRUPTED)
        except (FloatingPointError, MemoryError, np.linalg.LinAlgError) as error:
            return self._failed(_cause(error))

    def _verdict(self, ending: Ending) -> Result:
        chosen = answer(self.run, self.latest, self.claims, ending)
        self.latest, remark = chosen.design, chosen.remark
        if self.at_work is not self.backend:
            remark += f" The back end {self.at_work.name} took over from {self.backend.name}."
        result = judge(self.run, chosen.design, chosen.kkt, ending, self.method, remark)
        unused = self._finisher()[0] if self.at_work is self.backend else None
        return with_multipliers(result, self.run, chosen.design, chosen.kkt, unused)

    def _failed(self, cause: str) -> Ending:
        return Ending(failure=(self.at_work.name, cause))

    def _refuse_early(self) -> None:
        """Ask the back end about the first stage before any time goes into the bound."""
        if refusal(self.problem, self.backend, self.settings.max_elements) is None:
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
        require_finite(self.problem, self.latest)
        run.consider(self.latest)
        if self.settings.bound:
            prover.observe(self.latest)
        run.check()
        if not self.given:
            self.latest = thinned(self.problem, self.latest)
        if self.settings.bound:
            if prover.has_stress_limits or prover.has_displacement_limits:
                self._tighten_bound()
            wanted = self.backend.starts_from_relaxation and not self.given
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
            run.check()

    def _optimize(self) -> Ending:
        """The back end on the stages, and then its finisher on the problem itself."""
        run, position = self.run, self.position
        finisher, step_cost = self._finisher()
        last = Outcome(self.latest, False)
        if position is not None:
            at = self.latest.at(position.blocks)
            last = Outcome(at, position.converged, kkt_error=position.kkt_error)
        if not (resumed := self.phase == Phase.FINISHING):
            self.phase = Phase.SOLVING
            last = self._solve_stages(last, step_cost)
            self.latest = last.analysis.exact
            last = replace(last, analysis=self.latest)

        if finisher is not None and (resumed or needs_finish(run, last, step_cost)):
            if last.converged and run.meets_limits(last.analysis):
                self.claims.append(Converged(last.analysis.blocks, run.hints))
            self._begin_finish(last)
            if self.position and "before" in self.position.memory:  # older checkpoints lack it
                self.finish = Finish(finisher.name, self.position.memory["before"])
            del last  # and with it a factorization
            last = self._solve(finisher, Stage(self.problem))
        if run.may_finish and last.failure is None and type(self.backend).finish != Backend.finish:
            self._begin_finish(last)
            last = self._taken(self.backend.finish(last, run))

        run.consider(self.latest)
        if last.failure is not None and not self.claims:
            return self._failed(last.failure)
        if has_converged(run, last, self.formulation):
            self.claims.append(Converged(self.latest.blocks, run.hints))
        return Ending(converged=bool(self.claims))

    def _finisher(self) -> tuple[Backend | None, float]:
        """The back end that may finish the run, and the cost of its steps."""
        if self.backend.finisher is not None and self.run.may_finish:
            finisher = find_backend(self.backend.finisher)
            if refusal(self.problem, finisher, None) is None:
                return finisher, finisher.step_cost(self.problem)
        return None, math.inf

    def _begin_finish(self, last: Outcome) -> None:
        memory = {"before": self.run.iterations}
        if self.phase == Phase.FINISHING and self.position is not None:
            memory = self.position.memory
        self.phase = Phase.FINISHING
        self.position = Position(last.analysis.blocks, last.converged, memory, last.kkt_error)

    def _solve_stages(self, last: Outcome, step_cost: float) -> Outcome:
        """Solve until the formulation ends, or the back end does, or it is too slow."""
        run, resuming = self.run, self.position is not None
        memory: Memory = {} if self.position is None else self.position.memory
        if not memory and self.backend.starts_from_relaxation:
            last = replace(last, multipliers=run.prover.multipliers())
        while last.failure is None and not last.final:
            kept = copy.deepcopy(memory)
            if (stage := self.formulation.next_stage(self.problem, last, memory)) is None:
                break
            self.position = Position(last.analysis.blocks, last.converged, kept, last.kkt_error)
            run.stage_iterations, resuming = run.stage_iterations if resuming else 0, False
            left = math.inf if stage.preliminary else max(finish_at(step_cost) - run.iterations, 0)
            if (most := run.stage_iterations + left) < (stage.steps or math.inf):
                stage = replace(stage, steps=int(most))
            del last  # and with it a factorization
            run.check()
            last = self._solve(self.backend, stage)
            if not (last.converged or stage.preliminary) and is_slow(run, last, step_cost):
                break
        return last

    def _solve(self, backend: Backend, stage: Stage) -> Outcome:
        self.at_work = backend
        self.run.stage, self.run.stops_at_gap = stage.problem, backend.stops_at_gap
        return self._taken(backend.solve(stage, self.latest, self.run))

    def _taken(self, outcome: Outcome) -> Outcome:
        """Its multipliers go to the judge alone: a resumed formulation would not have them."""
        self.latest, run = outcome.analysis, self.run
        if outcome.multipliers or run.hints[0] is not run.stage:
            run.hints = run.stage, outcome.multipliers
        return replace(outcome, multipliers={})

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


def _cause(error: Exception) -> str:
    return str(error) or "out of memory"
