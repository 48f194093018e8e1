"""Step 4 of Algorithm 1, as printed and with acceleration: where to go, and whether to stay."""

from dataclasses import replace

import numpy as np

from fmo_model.arrays import Floats, Mask
from fmo_model.blocks.algebra import compose, congruence, inner, shifted, trace
from fmo_model.blocks.momentum import extrapolate, nesterov, smoothing, square_root
from fmo_model.blocks.separable import ReciprocalModel, Solution

from .approximations import Approximation, Expansion
from .generic import Point
from .state import State

_NOISE = 1e-10  # in function values of order one
_OVERSHOOT = 0.5  # of the subproblem's step, in convex problems on 1×1 blocks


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
        if state.secant:
            self._learn_curvature(expansion.point)

    def model(self, tau: Floats) -> ReciprocalModel:
        expansion = self._expansion
        self._tau = np.vstack([tau[0] + self._damping, tau[1:]])
        self._model = self._approximation.model(expansion, self._tau)
        floor = smoothing(self._state.age, expansion.size, expansion.bounds)
        weight = self._model.weight.copy()
        weight[0] = shifted(weight[0], self._typical * floor**2)
        return replace(self._model, weight=weight)

    def attempt(self, solution: Solution) -> tuple[Point, Mask]:
        """The candidate, and the functions to be more cautious about if it is rejected."""
        expansion, state = self._expansion, self._state
        point, factors = expansion.point, np.r_[1.0, solution.multipliers]
        values, vectors = solution.eigenvalues, solution.vectors
        root = square_root(values, vectors)
        if state.streak > 0 and state.root is not None:
            momentum = nesterov(state.streak, expansion.bounds)
            by_block = momentum / (1 + 0.2 * self._damping / self._typical)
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
        if rise <= 2 * barrier + 1e-2 / (1 + state.age) ** 1.5 + _NOISE:
            state.root, state.age = root, state.age + 1
            state.streak = state.streak + 1 if rise <= barrier / 100 else max(state.streak / 2, 1)
            return candidate, np.zeros(len(factors), dtype=bool)

        state.streak = 0
        if state.secant:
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
        self._state.secant = {
            "blocks": point.blocks,
            "gradient": gradient,
            "length": length,
            "expected": expected,
        }

    def _learn_curvature(self, end: Point) -> None:
        """Damp the blocks whose gradient changed more than the model expected; ease the others."""
        state, secant = self._state, self._state.secant
        gradient = np.tensordot(np.r_[1.0, state.multipliers], end.gradients, axes=1)
        bend = inner(gradient - secant["gradient"], end.blocks - secant["blocks"]) / 2
        lacking = bend / secant["length"] - secant["expected"]
        raised = self._damping + np.minimum(1.5 * lacking, secant["expected"])
        eased = self._damping * (1 - 1 / (3 + state.age / 12))  # late on, curvature changes slowly
        state.damping = self._damping = np.where(lacking > 0, raised, eased)
        state.secant = {}
