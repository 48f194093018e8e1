"""Every rule by which a run stops or changes hands, and the status that it then has.

A run ends in one of two ways. It is cut short by ``early_stop``, which is asked after every
iteration. Or its method runs out of steps: the formulation has no further stage, and the back end
has converged by its own test or has given up. ``is_slow`` and ``needs_finish`` say when the
finisher takes over first. Either way ``final_status`` has the last word, and takes no solver's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..blocks.kkt import SMALL_COMPLEMENTARITY, SMALL_KKT_ERROR
from ..formulations.base import Formulation, Outcome
from ..results.status import Status
from .remarks import advice_on_measure
from .stationarity import Stationarity

if TYPE_CHECKING:
    from .run import Run

_FIRST_ORDER_ITERATIONS = 80  # most runs need fewer, and each costs less than a Newton step
_ACCURATE = 1e-2  # below this KKT error, Newton's method gains about 0.01 % at most
WIDE_GAP = 0.02
_ROUNDING = 1e-8  # of the objective

_CUT_SHORT = {
    Status.ITERATION_LIMIT: "Stopped at the iteration limit; this is the best design so far.",
    Status.TIME_LIMIT: "Stopped at the time limit; this is the best design so far.",
    Status.INTERRUPTED: "Interrupted; this is the best design so far.",
}


class Stop(Exception):
    """Ends a run from inside a back end, which must let it pass."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = Status(status)


@dataclass(frozen=True)
class Ending:
    """Why the iterations ended: they were ``stopped``, or a back end failed, or the method did.

    Then ``converged`` is its own claim. ``failure`` names the back end, and gives its message.
    """

    stopped: Status | None = None
    failure: tuple[str, str] | None = None
    converged: bool = False

    @property
    def cut_short(self) -> bool:
        return self.stopped in _CUT_SHORT or self.failure is not None


def due_stop(run: Run) -> Status | None:
    """What ends even a long step, or the judge's fit."""
    if run.interrupted:
        return Status.INTERRUPTED
    return Status.TIME_LIMIT if run.seconds_left <= 0 else None


def early_stop(run: Run) -> Status | None:
    if run.prover.refutation is not None:
        return Status.INFEASIBLE
    if (status := due_stop(run)) is not None:
        return status
    if run.stops_at_gap and run.proved_optimal:
        return Status.OPTIMAL
    return Status.ITERATION_LIMIT if run.iterations >= run.settings.max_iterations else None


def finish_at(step_cost: float) -> float:
    """The iteration at which the finisher takes over at the latest. Costly steps put it off."""
    return math.ceil(_FIRST_ORDER_ITERATIONS * step_cost) if step_cost < math.inf else math.inf


def is_slow(run: Run, last: Outcome, step_cost: float) -> bool:
    """Whether the stages end here, after one that has not converged."""
    patient = _is_last_resort(run, last, step_cost)
    return run.iterations >= finish_at(step_cost if patient else step_cost**0.5)


def needs_finish(run: Run, last: Outcome, step_cost: float) -> bool:
    """Whether the finisher takes over from a method that has ended."""
    if last.failure is not None:
        return False
    if not last.converged or not run.meets_limits(last.analysis) or run.can_close_gap:
        return True
    residuals = run.stationarity(last.analysis).residuals
    inaccurate = residuals.error > _ACCURATE and not _is_last_resort(run, last, step_cost)
    return inaccurate or not residuals.small


def _is_last_resort(run: Run, last: Outcome, step_cost: float) -> bool:
    """Whether the finisher's steps are costly, and the bound shows that they can gain little."""
    bound, objective = run.prover.objective_bound, run.problem.objective.expression
    if step_cost == 1 or bound is None:
        return False
    return last.analysis.value(objective) <= bound.value + WIDE_GAP * abs(bound.value)


def has_converged(run: Run, last: Outcome, formulation: Formulation) -> bool:
    """Whether the method's claim counts. Unlike a penalty, most aim at the limits themselves."""
    missed = formulation.may_finish and not run.meets_limits(last.analysis)
    return last.converged and last.failure is None and not missed


def final_status(
    run: Run, ending: Ending, met: bool, objective: float, kkt: Stationarity | None, method: str
) -> tuple[Status, str]:
    """The first of these that holds, for a design that has or has not ``met`` the limits."""
    if met and (fault := contradiction(run, objective)) is not None:
        return Status.FAILED, (
            f"This design meets the limits, yet {fault}. That is an error in fmo-model, so "
            "nothing is claimed; please report it."
        )
    if ending.stopped == Status.INTERRUPTED:
        return ending.stopped, _CUT_SHORT[ending.stopped]
    if run.prover.refutation is not None:  # "No design meets the limits.", and which is at fault
        advice = advice_on_measure(run.problem)
        return Status.INFEASIBLE, run.prover.refutation + (f" Here {advice}." if advice else "")
    if met and objective <= run.prover.good_enough:
        tolerance = f"{100 * run.settings.gap_tolerance:g} %"
        return Status.OPTIMAL, f"Limits met, and proved within {tolerance} of the global optimum."
    if ending.failure is not None:
        backend, cause = ending.failure
        return Status.FAILED, f"{backend} failed: {str(cause).rstrip('.')}."
    if ending.stopped in _CUT_SHORT:
        return ending.stopped, _CUT_SHORT[ending.stopped]
    if not met and ending.converged:
        return Status.LIMITS_EXCEEDED, "The method ended with a limit broken."
    if not met:
        return Status.LIMITS_EXCEEDED, "No design met the limits, and this one came nearest."
    if not ending.converged or kkt is None:
        return Status.STALLED, "Limits met, but the method ended before it had converged."
    error, complementarity = kkt.residuals.error, kkt.residuals.complementarity
    if kkt.of_surrogate:
        return Status.STATIONARY, (
            f"Limits met, and the design is stationary for the surrogate that {method} puts in "
            f"their place. For the problem as stated its KKT error is {error:.2g}."
        )
    if kkt.confirmed:
        return Status.STATIONARY, "Limits met, and the KKT conditions hold."
    fault = f"its complementarity is {complementarity:.2g}, above {SMALL_COMPLEMENTARITY:g}"
    if not error <= SMALL_KKT_ERROR:
        fault = f"its KKT error is {error:.2g}, above {SMALL_KKT_ERROR:g}"
    return Status.STALLED, f"Limits met, but the design is not shown to be stationary: {fault}."


def contradiction(run: Run, objective: float) -> str | None:
    """What was proved, and is shown false by a design of this objective within the limits."""
    if run.prover.refutation is not None:
        return "it was proved that no design does"
    bound = run.prover.objective_bound
    if bound is not None and bound.value - bound.slack > objective + _ROUNDING * abs(objective):
        objective, least = objective + run.constant, bound.value + run.constant
        return f"its objective {objective:.8g} is below the lower bound {least:.8g}"
    return None
