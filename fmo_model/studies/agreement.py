"""What the runs of a study say together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..results.status import Status

if TYPE_CHECKING:
    from .study import StudyRun

TOLERANCE = 5e-3  # on the objective, between runs that agree
_APPROXIMATE = ("pnorm", "regional", "ks", "penalty")  # they solve a nearby problem, so may differ


@dataclass(frozen=True)
class Verdict:
    """``agree`` is None in a sweep, and where fewer than two runs solved the problem."""

    text: str
    agree: bool | None = None

    def __str__(self) -> str:
        return self.text


def judge_comparison(runs: Sequence[StudyRun]) -> Verdict:
    """Compare the solved runs only: a design that breaks a limit is lighter for no good reason."""
    solved = {run.label: run.result for run in runs if run.result is not None and run.solved}
    refuted = [run for run in runs if run.status == Status.INFEASIBLE]
    others = [run for run in runs if not run.solved]
    left_out = "; ".join(f"{run.label} ({run.status})" for run in others)
    rest = f" Not compared: {left_out}." if others else ""
    exact = {label: x for label, x in solved.items() if x.formulation not in _APPROXIMATE}
    if 2 <= len(exact) < len(solved):
        least = min(result.objective for result in exact.values())
        offsets = (
            f"{label} ({100 * (result.objective - least) / (abs(least) or 1):+.2g} %)"
            for label, result in solved.items()
            if label not in exact
        )
        solved, rest = exact, f" Approximate by design: {'; '.join(offsets)}.{rest}"

    if (conflict := _contradiction(runs)) is not None:
        return Verdict(f"The solvers contradict each other: {conflict}.", False)
    if refuted:
        count = f"{len(refuted)} of {len(runs)} runs"
        return Verdict(f"No design meets the limits, as {count} prove. {refuted[0].message}")
    if not solved:
        return Verdict(f"No run solved the problem, so there is nothing to compare.{rest}")
    if len(solved) == 1:
        (label,) = solved
        return Verdict(f"Only {label} solved the problem, so nothing confirms it.{rest}")

    best, *_, worst = sorted(solved, key=lambda label: solved[label].objective)
    low, high = solved[best].objective, solved[worst].objective
    spread = (high - low) / (min(abs(low), abs(high)) or 1.0)
    quantity = "mass" if low == solved[best].mass else "objective"
    span = f"{quantity} from {low:.6g} ({best}) to {high:.6g} ({worst}), {100 * spread:.2g} % apart"
    count = f"{len(solved)} solved runs" + (f" of {len(runs)}" if len(solved) < len(runs) else "")
    if spread > TOLERANCE:
        near = sum(x.objective - low <= TOLERANCE * abs(low) for x in solved.values())
        close = f" {near} of them agree with the best." if near > 1 else ""
        text = f"The {count} disagree by over {100 * TOLERANCE:g} %: {span}.{close}{rest}"
        return Verdict(text, False)
    backends = {result.backend for result in solved.values()}
    alone = f" All of them use {backends.pop()}." if len(backends) == 1 else ""
    return Verdict(f"The {count} agree within {100 * TOLERANCE:g} %: {span}.{alone}{rest}", True)


def _contradiction(runs: Sequence[StudyRun]) -> str | None:
    """A design that meets the limits where another run proved that there is none."""
    results = [(run.label, run.result) for run in runs if run.result is not None]
    for label, design in results:
        if not design.limits_met:
            continue
        for prover, proof in results:
            if proof.status == Status.INFEASIBLE and design.status != Status.INFEASIBLE:
                return f"{label} meets the limits, and {prover} proves that no design does"
            if proof.lower_bound is not None and design.mass < proof.lower_bound * (1 - TOLERANCE):
                return (
                    f"{label} meets the limits with mass {design.mass:.6g}, and {prover} proves a "
                    f"lower bound of {proof.lower_bound:.6g}"
                )
    return None


def judge_sweep(runs: Sequence[StudyRun]) -> Verdict:
    others = Counter(run.status for run in runs if not run.solved)
    text = f"{len(runs) - others.total()} of {len(runs)} runs solved"
    return Verdict(text + "".join(f", {n} {status}" for status, n in others.items()) + ".")
