"""Stress limits that are ratios take a first solve, without them, to find what they multiply."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from ..errors import InputError, notify
from ..formulations.direct import Direct
from ..results.archive import HISTORY_ROW
from ..results.result import ConstraintResult, Iteration, Result
from ..results.status import Status
from ..schema import Record, Stored, many
from ..storage import Format
from ..symbolic.equilibrium import Equilibrium
from ..symbolic.problem import Problem
from . import format1
from .admission import first_design, require_accepted
from .checkpoint import CHECKPOINT
from .custody import checkpoint_files, holding_checkpoint
from .identity import Identity, problem_identity, require_unchanged
from .method import Method
from .settings import Settings


class Relative(Protocol):
    """A problem whose ``ratio_cases`` limit stress to a multiple of its peak without limits."""

    @property
    def ratio_cases(self) -> Mapping[str, Equilibrium]: ...

    def problem(self, peaks: Mapping[str, float]) -> Problem: ...

    def outline(self) -> Problem:
        """The problem with peaks of 1."""

    def without_stress_limits(self) -> Problem: ...


@dataclass(frozen=True)
class Peaks:
    """Each case's peak stress at the optimum without stress limits, and what finding it took."""

    stresses: Mapping[str, float]
    seconds: float
    factorizations: int
    linear_solves: int
    history: tuple[Iteration, ...]

    @classmethod
    def of(cls, model: Relative, first: Result) -> "Peaks":
        known = {case.name: case.peak_stress for case in first.cases}
        stresses = {
            name: known[name] if name in known else float(first.value(case.von_mises).max())
            for name, case in model.ratio_cases.items()
        }
        more = len(stresses.keys() - known)
        solves = (first.linear_solves or 0) + more
        history = tuple(map(_of_first_solve, first.history))
        return cls(stresses, first.seconds, first.factorizations + more, solves, history)


def _of_first_solve(row: Iteration) -> Iteration:
    return replace(row, phase="first", blocks=None)


@dataclass(frozen=True)
class _Found:
    identity: Identity
    peaks: Peaks


def _from_format_2(content: Stored) -> Stored:
    """It has no count of solves. There was at least one for each factorization."""
    peaks = content["peaks"]
    return content | {"peaks": peaks | {"linear_solves": peaks["factorizations"]}}


def _from_format_3(content: Stored) -> Stored:
    return content | {"peaks": content["peaks"] | {"history": []}}


_RECORD = Format(
    "record of a first solve",
    Record(
        _Found,
        "identity",
        peaks=Record(
            Peaks, "stresses seconds factorizations linear_solves", history=many(HISTORY_ROW)
        ),
    ),
    [format1.migrate_peaks, _from_format_2, _from_format_3],
)


def stored_identity(checkpoint: Path) -> Identity:
    """Of the run that these files belong to; empty if there are none."""
    checkpoint, record = checkpoint_files(checkpoint)
    if record.exists():
        return _RECORD.read(record).identity
    return CHECKPOINT.read(checkpoint).identity if checkpoint.exists() else {}


def worked_out(model: Relative) -> Problem:
    """The problem with its ratios turned into limits."""
    if not model.ratio_cases:
        return model.problem({})
    first = model.without_stress_limits().solve(recheck=False)
    if first.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if not first.solved:
        raise InputError(f"stress_ratio has no optimum to refer to. {first.message}")
    return model.problem(Peaks.of(model, first).stresses)


def solve_relative(model: Relative, method: Method) -> Result:
    """Both solves, as one run with one clock, one checkpoint and one result."""
    if not model.ratio_cases:
        return model.problem({}).solve(method.backend, method.formulation, **method.keywords)
    with holding_checkpoint(method.settings) as checkpoint:
        return _solve_both(model, method.with_settings(checkpoint=checkpoint))


def _solve_both(model: Relative, method: Method) -> Result:
    started, settings = time.perf_counter(), method.settings
    outline = model.outline()
    as_stated = isinstance(method.formulation, Direct) or not method.backend.takes_formulations
    asked = outline if as_stated else model.without_stress_limits()
    if as_stated or not asked.is_minimax:
        require_accepted(asked, method.backend, settings.max_elements)
    first_design(outline, settings.start)  # refuses another mesh now, not later

    peaks = _find_peaks(model, settings, outline)
    if isinstance(peaks, Result):
        return peaks

    def delayed(row: Iteration) -> Iteration:
        return replace(row, seconds=row.seconds + peaks.seconds)

    limit = settings.time_limit
    method = method.with_settings(
        resume=settings.resume and Path(settings.checkpoint or "").exists(),
        time_limit=limit and max(limit - (time.perf_counter() - started), 1e-9),
        progress=_relayed(settings.progress, delayed),
    )
    result = model.problem(peaks.stresses).solve(
        method.backend, method.formulation, **method.keywords
    )
    first = {"first_solve_seconds": peaks.seconds, "first_solve_peaks": dict(peaks.stresses)}
    return replace(
        result,
        seconds=result.seconds + peaks.seconds,
        factorizations=result.factorizations + peaks.factorizations,
        linear_solves=(result.linear_solves or 0) + peaks.linear_solves,
        history=tuple(map(delayed, result.history)),
        first_history=peaks.history,
        settings={**result.settings, "time_limit": limit, **first},
    )


def _find_peaks(model: Relative, settings: Settings, outline: Problem) -> Peaks | Result:
    """The peaks, stored so that a resumed run gets the same limits, or why there are none."""
    checkpoint = record = None
    identity = problem_identity(outline)
    if settings.checkpoint is not None:
        checkpoint, record = checkpoint_files(Path(settings.checkpoint))
        if settings.resume and record.exists():
            found = _RECORD.read(record)
            require_unchanged(
                str(record), found.identity, identity, lambda: format1.problem_identity(outline)
            )
            return found.peaks
        if not settings.resume:  # an earlier run's could pass for this one's; a refusal restores it
            for earlier in (checkpoint, record):
                with contextlib.suppress(OSError):
                    earlier.unlink()

    # The limits belong to the problem, so the method and the iteration limit must not move them.
    first = model.without_stress_limits().solve(
        gap_tolerance=min(settings.gap_tolerance, Settings.gap_tolerance),
        recheck=False,
        time_limit=settings.time_limit,
        checkpoint=settings.checkpoint,
        checkpoint_interval=settings.checkpoint_interval,
        resume=settings.resume,
        progress=_relayed(settings.progress, _of_first_solve),
    )
    if not first.solved:
        remark = "This is the first solve, by penscp and without the limits on stress and strain."
        unchecked = ConstraintResult("stress limits, not yet imposed", math.inf, False, 0, 0)
        constraints = (*first.constraints, unchecked)
        message = f"{first.message} {remark}"
        return replace(first, message=message, constraints=constraints, prices=None)
    peaks = Peaks.of(model, first)
    if checkpoint is not None and record is not None:
        try:
            checkpoint.unlink(missing_ok=True)  # first, or it could pass for the second solve's
            _RECORD.write(record, _Found(identity, peaks))
        except OSError as error:
            notify(f"{record} cannot be written ({error.strerror}); going on")
    return peaks


def _relayed(progress: Any, change: Callable[[Iteration], Iteration]) -> Any:
    return None if progress is None else lambda row: progress(change(row))
