"""Checkpoints: all the state of a run, so that a resumed run goes on where it was."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from ..arrays import Floats
from ..bounds.proof import PROOF, Proof
from ..errors import notify
from ..fem.structure import Structure
from ..fem.work import Work
from ..formulations.base import Memory
from ..results.archive import HISTORY_ROW
from ..results.result import Iteration
from ..schema import Record, Stored, many, text
from ..storage import Format
from ..symbolic.analysis import Analysis
from . import format1
from .identity import EARLIER, Identity, problem_identity, require_unchanged, space_digest
from .method import Method
from .run import Best, Run

_SHARE = 0.03  # of the run's time that writing may take
_FIRST = 1.0  # seconds after which the first checkpoint is due, at the latest
_NO_CONSTANT = "no constant"  # a key of the identity: the stored objectives are without theirs


class Phase(StrEnum):
    PREPARING = "preparing"  # the first bound, and under stress limits the relaxation
    SOLVING = "solving"  # the stages, and the bound if nothing finishes them
    FINISHING = "finishing"  # the finisher on the problem as stated, and then the bound


@dataclass(frozen=True, eq=False)
class Position:
    """What ``next_stage`` made the last stage from; calling it again gives the same stage."""

    blocks: Floats
    converged: bool
    memory: Memory
    kkt_error: float | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    identity: Identity
    phase: Phase
    position: Position | None
    blocks: Floats
    work: Work
    memory: Memory
    proof: Proof
    history: list[Iteration]
    iterations: int
    stage_iterations: int
    best: Best | None
    seconds: float


def _from_format_2(content: Stored) -> Stored:
    """It has no count of solves. There was at least one for each factorization and adjoint."""
    work = content["work"]
    solves = work["factorizations"] + work["adjoint_solves"]
    return content | {"work": work | {"linear_solves": solves}}


CHECKPOINT = Format(
    "checkpoint",
    Record(
        Snapshot,
        "identity blocks memory iterations stage_iterations seconds",
        phase=text(Phase),
        position=Record(Position, "blocks converged memory kkt_error"),
        work=Record(Work, "factorizations adjoint_solves linear_solves"),
        proof=PROOF,
        history=many(HISTORY_ROW, list),
        best=Record(Best, "blocks excess objective"),
    ),
    [format1.migrate_checkpoint, _from_format_2],
)


def _without_constant(snapshot: Snapshot, constant: float) -> Snapshot:
    best, bound = snapshot.best, snapshot.proof.objective
    best = best and replace(best, objective=best.objective - constant)
    bound = bound and replace(bound, value=bound.value - constant)
    return replace(snapshot, best=best, proof=replace(snapshot.proof, objective=bound))


def resumes_at_first_order(body: Structure, stored: Mapping[str, str]) -> bool:
    """Whether a structure of second order by default must give way to a run begun at first."""
    if body.stated_order is not None or body.space.order == 1:
        return False
    digest = format1.space_digest if EARLIER in stored else space_digest
    if begun := stored.get("mesh") == digest(replace(body.space, order=1)):
        notify("the run was begun at first order, so it goes on with order = 1")
    return begun


class Checkpoints:
    """Writes and reads the checkpoint file of one run."""

    def __init__(self, path: Path, run: Run, method: Method) -> None:
        self._path, self._run, self._method = path, run, method
        self._identity = problem_identity(run.stated) | method.identity()
        self._due = time.perf_counter() + min(run.settings.checkpoint_interval, _FIRST)

    def write(
        self, analysis: Analysis, phase: Phase, position: Position | None, now: bool = False
    ) -> None:
        """Store the run at ``analysis``, if it is time to."""
        started, run = time.perf_counter(), self._run
        if started < self._due and not now:
            return
        identity = self._identity | {_NO_CONSTANT: ""}
        snapshot = Snapshot(
            *(identity, phase, position, analysis.blocks, analysis.work, run.memory),
            *(run.prover.proof, run.history, run.iterations, run.stage_iterations),
            *(run.best, run.seconds),
        )
        try:
            CHECKPOINT.write(self._path, snapshot)
        except OSError as error:
            notify(f"the checkpoint {self._path} cannot be written ({error.strerror}); going on")
        spent = time.perf_counter() - started
        interval = run.settings.checkpoint_interval
        self._due = time.perf_counter() + (max(interval, spent / _SHARE) if interval > 0 else 0)

    def restore(self, snapshot: Snapshot) -> Analysis:
        """Put the stored state back into the run, and return its design."""
        run = self._run
        require_unchanged(str(self._path), snapshot.identity, self._identity, self._earlier)
        if _NO_CONSTANT not in snapshot.identity:
            snapshot = _without_constant(snapshot, run.constant)
        run.memory, run.history = snapshot.memory, snapshot.history
        run.iterations, run.stage_iterations = snapshot.iterations, snapshot.stage_iterations
        run.earlier_seconds = snapshot.seconds
        # What was proved for limits that may have changed unseen is not taken over.
        if EARLIER not in snapshot.identity or not format1.may_hide_a_change(run.problem):
            if EARLIER not in snapshot.identity or format1.proves_alike(run.problem):
                run.prover.proof = snapshot.proof
            if snapshot.best is not None:
                rough = snapshot.work.solver(run.problem.variable.body).iterates
                run.keep(snapshot.best, snapshot.work, rough)
        return Analysis(run.problem.variable, snapshot.blocks, snapshot.work)

    def _earlier(self) -> Identity:
        return format1.problem_identity(self._run.stated) | self._method.earlier_identity()
