"""The two PENSCP back ends: one outer loop with different parts plugged in."""

from dataclasses import dataclass, replace

import numpy as np

from fmo_model.arrays import Floats, Indices
from fmo_model.blocks.momentum import smoothing
from fmo_model.formulations.base import Outcome, Stage
from fmo_model.limits import available_memory
from fmo_model.solving.backend import Backend
from fmo_model.solving.run import Run, Stop
from fmo_model.symbolic.analysis import Analysis
from fmo_model.symbolic.problem import Problem
from fmo_model.symbolic.responses import Compliance

from .algorithm import Algorithm
from .parts import Parts, fast_parts, paper_parts
from .state import Options, State
from .structural import StructuralPoint, constraint_labels, is_convex

_WARM_AGE = 24  # where the smoothing starts if the design already has its layout
_EARLY = 12  # iterations, in which the gap seldom closes and only every fourth takes a bound
_MANY = 50  # constraints
_COPIES = 8  # of the gradients that an iteration holds at its peak
_GRADIENT_ENTRIES = 10_000_000  # that many constraints may have between them


@dataclass(frozen=True, kw_only=True)
class Penscp(Options, Backend):
    """PENSCP tuned for size: reciprocal approximations, whose subproblems have a smooth dual."""

    name = "penscp"
    starts_from_relaxation = True

    def parts(self) -> Parts:
        return fast_parts()

    def size_limit(self, problem: Problem) -> int | None:
        """Each constraint has a gradient over all elements, so one per element costs m²."""
        constraints = _entry_count(problem)
        if constraints <= _MANY:
            return None
        return _GRADIENT_ENTRIES // (constraints * problem.variable.bounds.size**2)

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        variable, convex = stage.problem.variable, is_convex(stage.problem)
        proving = convex and run.settings.bound and stage.problem.minimizes_mass
        functions = 1 + _entry_count(stage.problem)
        if functions > _MANY and _COPIES * functions * start.blocks.nbytes > available_memory():
            message = f"the gradients of {functions - 1} constraints do not fit in memory"
            return Outcome(start, False, f"{message}; use the formulation augmented")
        state, scale = _recall(stage, start, run)
        algorithm = Algorithm(
            *self.parts(),
            variable.bounds.scaled(1 / variable.upper),
            variable.body.volume_fractions,
            self._for_gap(run.settings.gap_tolerance) if proving else self,
            state,
            convex,
        )
        point = StructuralPoint(stage.problem, start, scale)
        del start  # so that its factorization can go once the design has moved on
        while not (run.stage_iterations and algorithm.stationary(point)):
            if run.stage_iterations == stage.steps:
                return Outcome(point.analysis, converged=False)
            finish = _finish(algorithm, point, run) if proving and self.acceleration else None
            point = finish or algorithm.iterate(point)
            if proving and not finish:
                early = run.iterations < _EARLY and run.iterations % 4 != 0
                run.prover.observe(point.analysis, _prices(stage.problem, state, run), early)
            run.report(point.analysis)
            if run.proved_optimal:
                raise Stop("optimal")
        return Outcome(point.analysis, converged=True)

    def _for_gap(self, gap: float) -> Options:
        """Where the gap is the stopping rule, the other two only guard against a stall."""
        return replace(
            self,
            objective_tolerance=min(self.objective_tolerance, 1e-4 * gap),
            kkt_tolerance=min(self.kkt_tolerance, 1e-3 * gap),
        )


@dataclass(frozen=True, kw_only=True)
class PenscpClarabel(Penscp):
    """Algorithm 1 with approximation (15), and subproblems through CVXPY and Clarabel."""

    name = "penscp-clarabel"

    def parts(self) -> Parts:
        return paper_parts()

    def size_limit(self, problem: Problem) -> int | None:
        limit = {1: 10_000, 3: 1500, 6: 200}[problem.variable.bounds.size]
        constraints = _entry_count(problem)
        return limit if constraints <= _MANY else limit * _MANY // constraints


def _entry_count(problem: Problem) -> int:
    """The constraints of (P): one per entry of each symbolic constraint."""
    return sum(constraint.size for constraint in problem.constraints)


def _recall(stage: Stage, start: Analysis, run: Run) -> tuple[State, float]:
    """The state that the last stage left, fitted to this one, and the objective's scale."""
    memory, labels = run.memory, constraint_labels(stage.problem)
    if memory:
        state = State(**memory["state"])
        _relabel(state, memory["labels"], labels)
        if run.stage_iterations == 0 and stage.steps is None:
            state.objectives, state.kkt_error = [], 1.0
    else:
        state = State.fresh(len(labels))
        state.age = 0 if np.array_equal(start.blocks, start.variable.solid) else _WARM_AGE
        memory["scale"] = abs(start.value(stage.problem.objective.expression)) or 1.0
    memory["state"], memory["labels"] = vars(state), labels
    return state, memory["scale"]


def _relabel(state: State, old: Indices, new: Indices) -> None:
    """Carry the multiplier and the caution of each constraint that stays into a new active set."""
    if np.array_equal(old, new):
        return
    _, was, now = np.intersect1d(old, new, return_indices=True)
    multipliers, caution = np.zeros(len(new)), np.ones(1 + len(new))
    multipliers[now] = state.multipliers[was]
    caution[np.r_[0, 1 + now]] = state.caution[np.r_[0, 1 + was]]
    state.multipliers, state.caution = multipliers, caution


def _prices(problem: Problem, state: State, run: Run) -> Floats:
    """The multiplier of each load case's compliance limit, per unit of compliance."""
    prices = dict.fromkeys(run.prover.cases, 0.0)
    for constraint, multiplier in zip(problem.constraints, state.multipliers, strict=True):
        limit = constraint.limit
        if limit is not None and isinstance(limit.response, Compliance):
            prices[limit.response.case] += multiplier / limit.bound[0]
    return np.array(list(prices.values()))


def _finish(algorithm: Algorithm, point: StructuralPoint, run: Run) -> StructuralPoint | None:
    """A design that closes the gap, if shedding the barrier and the momentum is all it takes."""
    variable, state = point.problem.variable, algorithm.state
    mass = point.analysis.value(variable.mass)
    floor = variable.upper * smoothing(state.age, mass / variable.upper, algorithm.bounds)
    feasible_mass = mass * (1 + state.multipliers @ point.values[1:] / point.values[0])
    if 0.998 * feasible_mass - algorithm.bounds.size * floor > run.prover.good_enough:
        return None
    return algorithm.shortcut(point, point.values[0] * run.prover.good_enough / mass)
