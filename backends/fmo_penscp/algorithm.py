"""Algorithm 1 of the paper. The approximation and the subproblem solver plug in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar, cast

import numpy as np

from fmo_model.extending import (
    SMALL_KKT_ERROR,
    BlockBounds,
    Floats,
    ReciprocalModel,
    Solution,
    kkt_error,
)

from .approximations import Approximation, Expansion
from .generic import Point
from .state import Options, State
from .steps import AcceleratedStep, PlainStep

# (model, bounds, multipliers to start from, penalty on violations, tolerance) -> the solution
SubproblemSolver = Callable[[ReciprocalModel, BlockBounds, Floats, float, float], Solution]

P = TypeVar("P", bound=Point)

FEASIBLE = 2e-5  # the largest constraint value of a point that counts as feasible
AT_PENALTY = 0.99  # of the penalty: with a multiplier this high, a constraint was not enforced
_MAX_PENALTY = 1e7  # beyond it, the objective is lost in the rounding of the constraints
# The iterations over which the objective must have settled; more while the KKT error is large.
WINDOW, _LONG_WINDOW = 15, 90
_KKT_EVERY = 3  # iterations; the error costs as much as a subproblem
_FORGETTING = 0.85  # the part of a raised τ that the next iteration starts with
_MOST_FAILURES = 8  # of the subproblem solver within one step
_MOST_RETRIES = 100  # of one step; τ has then grown by far more than rounding can explain
# A subproblem is solved to a fraction of the squared KKT error, and if that was too loose, again.
_FRACTION, _TOLERANCES, _TIGHTENING, _FINEST = 0.1, (1e-8, 1e-3), 30, 1e-9
_SHORTCUT_TOLERANCE = 1e-7  # its design is the answer, so it must meet the limits well
_SEARCH_UNIT = 100.0  # the search for a feasible point settles when violations do, to about 0.3 %


class SubproblemFailure(FloatingPointError):
    """The subproblem solver gave up."""


@dataclass
class Algorithm:
    """``shares`` sum to one and say how much of the whole each block stands for.

    ``convex`` promises that the approximations lie above the functions at the least τ. The KKT
    error tells nothing under ``separable`` constraints, which the subproblem keeps to itself.
    """

    approximation: Approximation
    solve_subproblem: SubproblemSolver
    bounds: BlockBounds
    shares: Floats
    options: Options
    state: State
    convex: bool = False
    separable: bool = False
    _left: Expansion | None = field(default=None, init=False, repr=False)

    def iterate(self, point: P) -> P:
        """One outer iteration, from Yʲ to Yʲ⁺¹."""
        state, expansion = self.state, self._expand(point)
        step: PlainStep | AcceleratedStep = PlainStep(self.approximation, expansion)
        if self.options.acceleration:
            step = AcceleratedStep(self.approximation, expansion, state, self.convex)

        state.inflation = np.maximum(_FORGETTING * state.inflation, 1)
        failures = 0
        for _ in range(_MOST_RETRIES):
            tau = self.approximation.tau(expansion, state.inflation)  # step 2
            try:
                solution = self._solve(step.model(tau), point)  # step 3
            except SubproblemFailure:
                if (failures := failures + 1) > _MOST_FAILURES:
                    raise
                state.inflation *= (
                    self.options.theta
                )  # another subproblem, and a better rounded one
                continue
            candidate, failed = step.attempt(solution)  # step 4
            if not failed.any():
                self._note_progress(expansion, candidate)
                return cast(P, candidate)  # step 6
            state.inflation[failed] *= self.options.theta  # step 5
        raise FloatingPointError("no step is acceptable, however short; is the problem smooth?")

    def stationary(self, point: Point) -> bool:
        """Step 7, by either rule of section 5.1. An infeasible point must be a dead end."""
        state, options, recent = self.state, self.options, self.state.objectives
        if len(recent) < 2 or (not _feasible(point) and state.penalty < _MAX_PENALTY):
            return False
        far = state.kkt_error > SMALL_KKT_ERROR and not self.separable
        window = _LONG_WINDOW if far else WINDOW
        change = float(np.ptp(recent[-window:])) / state.unit
        settled = len(recent) >= window and change <= window * options.objective_tolerance
        # The KKT error is a few steps old, so those steps must have been short.
        since = float(np.ptp(recent[-1 - _KKT_EVERY :])) / state.unit
        return settled or max(state.kkt_error, since) <= options.kkt_tolerance

    def shortcut(self, point: Point) -> Solution:
        """Where a plain step would lead, and what the approximations promise there."""
        expansion = self._left = self._expand(point)
        tau = self.approximation.tau(expansion, np.ones(len(point.values)))
        model, state = self.approximation.model(expansion, tau), self.state
        return self.solve_subproblem(
            model, self.bounds, state.multipliers, state.penalty, _SHORTCUT_TOLERANCE
        )

    def _expand(self, point: Point) -> Expansion:
        """A shortcut that misses leaves its expansion to the iteration from the same point."""
        left, self._left = self._left, None
        if left is not None and left.point is point:
            return left
        return Expansion(point, self.bounds, self.shares)

    def _solve(self, model: ReciprocalModel, point: Point) -> Solution:
        """Solve as tightly as the KKT error asks, and more so if that would give up ground."""
        state = self.state
        monotone = _feasible(point) and not self.options.acceleration
        tolerance = float(np.clip(_FRACTION * state.kkt_error**2, *_TOLERANCES))
        while True:
            solution = self.solve_subproblem(
                model, self.bounds, state.multipliers, state.penalty, tolerance
            )
            state.multipliers = solution.multipliers
            enforced = solution.multipliers < AT_PENALTY * state.penalty
            if monotone and not enforced.all() and state.penalty < _MAX_PENALTY:
                state.penalty *= 10  # feasibility is never traded for a lower objective
                continue
            sound = solution.values[1:][enforced].max(initial=0) <= FEASIBLE / 10
            if monotone:
                sound &= solution.values[0] <= point.values[0]
            if sound or tolerance <= _FINEST:
                return solution
            tolerance /= _TIGHTENING

    def _note_progress(self, expansion: Expansion, candidate: Point) -> None:
        state, progress = self.state, candidate.values[0]
        if state.age % _KKT_EVERY == 0:  # always, without acceleration
            point, factors = expansion.point, np.r_[1.0, state.multipliers] / expansion.unit
            gradient = np.tensordot(factors, point.gradients, axes=1)
            state.kkt_error = kkt_error(
                point.blocks, gradient, self.bounds, self.shares, point.values[1:], factors[1:]
            )
        state.unit = expansion.unit
        # Step 0, the search for a feasible point: the penalty grows until the model can be met.
        if state.multipliers.max(initial=0) >= AT_PENALTY * state.penalty:
            state.penalty = min(2 * state.penalty, _MAX_PENALTY)
            progress, state.unit = candidate.values[1:].clip(0).sum(), _SEARCH_UNIT
        state.objectives = [*state.objectives, float(progress)][-_LONG_WINDOW:]


def _feasible(point: Point) -> bool:
    return bool(point.values[1:].max(initial=0) <= FEASIBLE)
