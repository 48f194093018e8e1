"""The two PENSCP back ends: one outer loop with different parts plugged in."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fmo_model import Analysis, Backend, Outcome, Problem, Stage
from fmo_model.extending import Indices, Record, Run, available_memory, require_type, smoothing

from .algorithm import FEASIBLE, WINDOW, Algorithm, SubproblemSolver
from .approximations import APPROXIMATIONS
from .state import STATE, Options, State
from .structural import StructuralPoint, constraint_labels
from .subproblems import by_clarabel, by_dual

_WARM_AGE = 24  # where the smoothing starts if the design already has its layout
# Where the gap is the stopping rule, the other two only guard against a stall: parts of the gap.
_OBJECTIVE_GUARD, _KKT_GUARD = 1e-4, 1e-3
_PLAIN_GAIN = 0.002  # of the objective: what a plain step gains, beyond dropping the barrier
_HALVING = 2  # iterations that it takes at least to halve what such a step leaves of the gap
_MANY = 50  # constraints: from here on their gradients decide the time and the memory
_CLARABEL_LIMITS = {1: 10_000, 3: 1500, 6: 200}  # elements, by the size of the blocks
_COPIES = 8  # of the gradients that an iteration holds at its peak
_GRADIENT_ENTRIES = 10_000_000  # that many constraints may have between them


@dataclass(frozen=True, kw_only=True)
class Penscp(Options, Backend):
    """PENSCP tuned for size: its subproblems are solved through their smooth dual.

    With ``newton``, the back end of that name finishes a run that is slow to converge.
    """

    newton: bool = True
    name = "penscp"
    starts_from_relaxation = stops_at_gap = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_type("newton", self.newton, bool)

    @property
    def finisher(self) -> str | None:
        return "newton" if self.newton and self.acceleration else None

    def subproblem_solver(self) -> SubproblemSolver:
        return by_dual

    def refusal(self, problem: Problem) -> str | None:
        if problem.is_minimax:
            return "a max as the objective needs the formulation augmented, or the back end ipopt"
        return None

    def size_limit(self, problem: Problem) -> int | None:
        """Each constraint has a gradient over all elements, so one per element costs m²."""
        constraints = _entry_count(problem)
        if constraints <= _MANY:
            return None
        return _GRADIENT_ENTRIES // (constraints * problem.variable.bounds.size**2)

    def solve(self, stage: Stage, start: Analysis, run: Run) -> Outcome:
        variable, convex = stage.problem.variable, stage.problem.is_convex
        proving = convex and run.can_close_gap and stage.problem.objective is run.problem.objective
        functions = 1 + _entry_count(stage.problem)
        if functions > _MANY and _COPIES * functions * start.blocks.nbytes > available_memory():
            message = f"the gradients of {functions - 1} constraints do not fit in memory"
            return Outcome(start, False, f"{message}; use the formulation augmented")
        kept = _recall(stage, start, run)
        state = kept.state
        algorithm = Algorithm(
            APPROXIMATIONS[self.approximation],
            self.subproblem_solver(),
            variable.bounds.scaled(1 / variable.upper),
            variable.body.volume_fractions,
            self._for_gap(run.settings.gap_tolerance) if proving else self,
            state,
            convex,
        )
        # The plain algorithm compares values to ten digits, and the accelerated one has a margin.
        point = StructuralPoint(stage.problem, start, kept.scale, rough=self.acceleration)
        del start  # so that its factorization can go once the design has moved on
        while not (converged := run.stage_iterations > 0 and algorithm.stationary(point)):
            if stage.steps is not None and run.stage_iterations >= stage.steps:
                break
            closing = _closing(algorithm, point, run) if proving and self.acceleration else None
            broken = stage.steps is not None and not run.meets_limits(point.analysis)
            point = closing or algorithm.iterate(point)
            if broken and run.meets_limits(point.analysis):
                # The objective was steady while the limits were being met, which is no stall.
                state.objectives = state.objectives[-WINDOW:]
            run.memory.update(_KEPT.dump(kept))
            run.report(point.analysis, None if closing else point.by_constraint(state.multipliers))
        multipliers = point.by_constraint(state.multipliers)
        return Outcome(point.analysis, converged, None, multipliers, state.kkt_error)

    def _for_gap(self, gap: float) -> Options:
        return replace(
            self,
            objective_tolerance=min(self.objective_tolerance, _OBJECTIVE_GUARD * gap),
            kkt_tolerance=min(self.kkt_tolerance, _KKT_GUARD * gap),
        )


@dataclass(frozen=True, kw_only=True)
class PenscpClarabel(Penscp):
    """Algorithm 1 with approximation (15), and subproblems through CVXPY and Clarabel."""

    approximation: str = "hyperbolic"
    name = "penscp-clarabel"

    def subproblem_solver(self) -> SubproblemSolver:
        return by_clarabel

    def size_limit(self, problem: Problem) -> int | None:
        limit = _CLARABEL_LIMITS[problem.variable.bounds.size]
        constraints = _entry_count(problem)
        return limit if constraints <= _MANY else limit * _MANY // constraints


def _entry_count(problem: Problem) -> int:
    """The constraints of (P): one per entry of each symbolic constraint."""
    return sum(constraint.size for constraint in problem.smooth_constraints)


@dataclass
class _Kept:
    """What outlives a stage: the state, its constraints' labels, and the objective's unit."""

    state: State
    labels: Indices
    scale: float


_KEPT = Record(_Kept, "labels scale", state=STATE)


def _recall(stage: Stage, start: Analysis, run: Run) -> _Kept:
    """What the last stage left, fitted to this one."""
    labels = constraint_labels(stage.problem)
    if not run.memory:
        state = State.fresh(len(labels))
        state.age = 0 if start.is_uniform else _WARM_AGE
        return _Kept(state, labels, start.scale(stage.problem.objective.expression) or 1.0)
    kept = _KEPT.load(run.memory)
    _relabel(kept.state, kept.labels, labels)
    if run.stage_iterations == 0 and stage.steps is None:
        kept.state.objectives, kept.state.kkt_error = [], 1.0
    return replace(kept, labels=labels)


def _relabel(state: State, old: Indices, new: Indices) -> None:
    """Carry the multiplier and the inflation of each constraint that stays in the active set."""
    if np.array_equal(old, new):
        return
    _, was, now = np.intersect1d(old, new, return_indices=True)
    multipliers, inflation = np.zeros(len(new)), np.ones(1 + len(new))
    multipliers[now] = state.multipliers[was]
    inflation[np.r_[0, 1 + now]] = state.inflation[np.r_[0, 1 + was]]
    state.multipliers, state.inflation = multipliers, inflation


def _closing(algorithm: Algorithm, point: StructuralPoint, run: Run) -> StructuralPoint | None:
    """A design that closes the gap, if a step without the barrier and the momentum does it."""
    variable, state = point.problem.variable, algorithm.state
    mass = point.analysis.value(variable.mass)
    floor = variable.upper * smoothing(state.age, mass / variable.upper, algorithm.bounds)
    feasible = point.values[0] + state.multipliers @ point.values[1:]
    target = run.prover.good_enough / point.scale
    of_barrier = point.values[0] * algorithm.bounds.size * floor / mass
    if (1 - _PLAIN_GAIN) * feasible - of_barrier > target:
        return None
    if run.iterations < run.memory.get("next_closing", 0):
        return None
    step = algorithm.shortcut(point)
    if (miss := step.values[0] - target) > 0:
        gaps = miss / max(run.settings.gap_tolerance * abs(step.values[0]), 1e-300)
        run.memory["next_closing"] = run.iterations + int(_HALVING * math.log2(1 + gaps))
        return None
    return point.at(step.blocks) if step.values[1:].max(initial=0) <= FEASIBLE else None
