"""Step 4 of Algorithm 1, as printed and with acceleration: where to go, and whether to stay."""

from dataclasses import replace

import numpy as np

from fmo_model.extending import (
    Floats,
    Mask,
    ReciprocalModel,
    Solution,
    compose,
    congruence,
    extrapolate,
    inner,
    nesterov,
    shifted,
    smoothing,
    square_root,
    trace,
)

from .approximations import Approximation, Expansion
from .generic import Point
from .state import Secant, State

_NOISE = 1e-10  # in function values of order one
_OVERSHOOT = 0.5  # of the subproblem's step, in convex problems on 1×1 blocks
_BRAKING = 0.2  # a block's momentum falls by this times its damping, in typical gradients
# The Lagrangian may rise by a multiple of the barrier, plus an allowance that has a finite sum.
_BARRIER_RISE, _ALLOWANCE, _ALLOWANCE_DECAY = 2, 1e-2, 1.5
_SMOOTH_RISE = 0.01  # of the barrier: momentum builds up only over steps that rise by less
_CURVATURE_GAIN = 1.5  # times the curvature that the model lacked: what a block's damping gains
# A search for a feasible point that raises the penalty this far leaves a damping that fits its huge
# multipliers. From then on, the damping is at most a multiple of the Lagrangian's own τ.
_HIGH_PENALTY, _MOST_DAMPING = 1e4, 1e3
# Unneeded damping fades over this many iterations, and over more late on, when curvature is steady.
_FADING, _AGEING = 3, 12


class PlainStep:
    """Goes to the subproblem's solution, if every approximation lies above its function there."""

    def __init__(self, approximation: Approximation, expansion: Expansion) -> None:
        self._approximation, self._expansion = approximation, expansion

    def model(self, tau: Floats) -> ReciprocalModel:
        return self._approximation.model(self._expansion, tau)

    def attempt(self, solution: Solution) -> tuple[Point, Mask]:
        """The candidate, and the functions whose approximation failed."""
        candidate = self._expansion.point.at(solution.blocks)
        return candidate, ~(candidate.values <= solution.values + _NOISE)


class AcceleratedStep:
    """Goes beyond the subproblem's solution, if the Lagrangian does not rise by much.

    Three things speed it up: momentum, a fading barrier that keeps the blocks from becoming
    singular too early, and a τ for each block that follows the curvature measured there. The rises
    that it allows have a finite sum, so it cannot diverge. A step that fails is retried without
    momentum and with a larger τ.
    """

    def __init__(
        self, approximation: Approximation, expansion: Expansion, state: State, convex: bool
    ) -> None:
        self._approximation, self._expansion = approximation, expansion
        self._state, self._convex = state, convex
        self._damping = np.zeros(expansion.bounds.count) if state.damping is None else state.damping
        self._typical = expansion.unit * expansion.typical
        self._learn_curvature(expansion.point)

    def model(self, tau: Floats) -> ReciprocalModel:
        expansion = self._expansion
        if self._state.penalty > _HIGH_PENALTY:
            own = np.r_[1.0, self._state.multipliers] @ tau + self._typical
            self._state.damping = self._damping = np.minimum(self._damping, _MOST_DAMPING * own)
        self._tau = np.vstack([tau[0] + self._damping, tau[1:]])
        self._model = self._approximation.model(expansion, self._tau)
        floor = smoothing(self._state.age, expansion.size, expansion.bounds)
        weight = self._model.weight.copy()
        weight[0] = shifted(weight[0], self._typical * floor**2)
        return replace(self._model, weight=weight)

    def attempt(self, solution: Solution) -> tuple[Point, Mask]:
        """The candidate, and the functions whose τ must grow if it is rejected."""
        expansion, state = self._expansion, self._state
        point, factors = expansion.point, np.r_[1.0, solution.multipliers]
        values, vectors = solution.eigenvalues, solution.vectors
        root = square_root(values, vectors)
        if state.streak > 0 and state.root is not None:
            momentum = nesterov(state.streak, expansion.bounds)
            by_block = momentum / (1 + _BRAKING * self._damping / self._typical)
            behind = state.root
            if self._convex and expansion.bounds.size == 1:
                # Here the model overstates the curvature, so a longer step is safe.
                by_block = by_block + _OVERSHOOT
                behind = momentum * behind + _OVERSHOOT * np.sqrt(point.blocks)
                behind /= momentum + _OVERSHOOT
            values, vectors = extrapolate(root, behind, by_block, expansion.bounds)
        candidate = point.at(compose(values, vectors))
        finite = bool(np.isfinite(candidate.values).all())
        if finite and not self._convex:
            self._note_step(candidate.blocks, compose(1 / values, vectors), factors)

        rise = factors @ (candidate.values - point.values) / expansion.unit if finite else np.inf
        barrier = smoothing(state.age, expansion.size, expansion.bounds) / expansion.size
        allowance = _ALLOWANCE / (1 + state.age) ** _ALLOWANCE_DECAY
        if rise <= _BARRIER_RISE * barrier + allowance + _NOISE:
            state.root, state.age = root, state.age + 1
            smooth = rise <= _SMOOTH_RISE * barrier
            state.streak = state.streak + 1 if smooth else max(state.streak / 2, 1)
            return candidate, np.zeros(len(factors), dtype=bool)

        state.streak = 0
        self._learn_curvature(candidate)
        failed = ~(candidate.values <= self._model.values(values, vectors) + _NOISE)
        failed[0] |= not failed.any()
        return candidate, failed

    def _note_step(self, blocks: Floats, inverse: Floats, factors: Floats) -> None:
        """Keep what the model expects of the step δ: it bends by ⟨τI − ∇L, δY⁻¹δ⟩ in each block."""
        point = self._expansion.point
        gradient = np.tensordot(factors, point.gradients, axes=1)
        square = congruence(inverse, blocks - point.blocks)
        length = trace(square).clip(1e-14 * self._expansion.size)
        expected = (factors @ self._tau - inner(gradient, square) / length).clip(0)
        self._state.secant = Secant(point.blocks, gradient, length, expected)

    def _learn_curvature(self, end: Point) -> None:
        """Damp the blocks whose gradient changed more than the model expected; ease the others."""
        state, secant = self._state, self._state.secant
        if secant is None:
            return
        gradient = np.tensordot(np.r_[1.0, state.multipliers], end.gradients, axes=1)
        bend = inner(gradient - secant.gradient, end.blocks - secant.blocks) / 2
        lacking = bend / secant.length - secant.expected
        raised = self._damping + np.minimum(_CURVATURE_GAIN * lacking, secant.expected)
        eased = self._damping * (1 - 1 / (_FADING + state.age / _AGEING))
        state.damping = self._damping = np.where(lacking > 0, raised, eased)
        state.secant = None
