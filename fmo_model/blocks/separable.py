"""Block-separable convex problems in reciprocal form, solved through their dual.

For given multipliers each block has a closed-form minimizer. What remains is a smooth concave
function of one multiplier per constraint, which a damped Newton method maximizes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg, optimize

from ..arrays import Floats, Indices
from .algebra import compose, congruence, eigen
from .bounds import BlockBounds

_MOST_STEPS = 200  # Newton's method usually takes under ten
# Levenberg-Marquardt: the damping follows the ratio of a step's gain to what it promised.
_FIRST_DAMPING, _RETRY_DAMPING, _MOST_DAMPING = 0.01, 0.05, 1e12
_ACCEPTABLE, _GOOD = 0.05, 0.7
_AFTER_GOOD, _AFTER_ACCEPTABLE, _AFTER_FAILURE = 0.25, 2, 8
_SMALL_MULTIPLIER = 1e-3  # gives the first step from zero multipliers its length
_NOISE = 1e-11  # in the dual function's value, per unit of the multipliers


@dataclass(frozen=True, eq=False)
class ReciprocalModel:
    """The functions constant + Σᵢ priceᵢ·tr Yᵢ + ⟨weightᵢ, Yᵢ⁻¹⟩, with price ≥ 0 and weight ⪰ 0.

    The first is the objective and the others are constraints, ≤ 0. The shapes are (functions,),
    (functions, blocks) and (functions, blocks, size, size).
    """

    constant: Floats
    price: Floats
    weight: Floats

    def values(self, eigenvalues: Floats, vectors: Floats) -> Floats:
        """The functions at the blocks with this eigendecomposition."""
        inverse = compose(1 / eigenvalues, vectors).ravel()
        reciprocal = self.weight.reshape(len(self.weight), -1) @ inverse
        return self.constant + self.price @ eigenvalues.sum(axis=0) + reciprocal

    def dual_point(self, bounds: BlockBounds, multipliers: Floats) -> "DualPoint":
        return _ClosedForm(self, bounds, multipliers)


class DualPoint(Protocol):
    """The minimizer of the Lagrangian for given multipliers, and the dual function's ``value``."""

    multipliers: Floats
    eigenvalues: Floats
    vectors: Floats
    values: Floats
    value: float

    def curvature(self, constraints: Indices) -> Floats:
        """Minus the dual function's Hessian."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Blocks by their eigendecomposition, the multipliers, and the model's values there."""

    eigenvalues: Floats
    vectors: Floats
    multipliers: Floats
    values: Floats

    @cached_property
    def blocks(self) -> Floats:
        return compose(self.eigenvalues, self.vectors)


def solve_dual(
    model: ReciprocalModel,
    bounds: BlockBounds,
    start: Floats,
    penalty: float,
    tolerance: float,
    poll: Callable[[], None] = lambda: None,
) -> Solution:
    """Minimize the objective plus ``penalty`` times the violations: multipliers stay below it.

    The constraints hold to ``tolerance`` at the solution, unless their multiplier is ``penalty``.
    ``poll`` is called before each trial step, and may raise.
    """
    point = model.dual_point(bounds, np.clip(start, 0, penalty))
    damping = _FIRST_DAMPING
    for _ in range(_MOST_STEPS):
        multipliers, slope = point.multipliers, point.values[1:]
        movable = np.flatnonzero(np.where(slope > 0, multipliers < penalty, multipliers > 0))
        error = np.abs(slope[movable]).max(initial=0)
        if error <= tolerance or damping > _MOST_DAMPING:
            break
        curvature = point.curvature(movable)
        while damping <= _MOST_DAMPING:
            poll()
            # Where every block is at a bound, the dual has no curvature.
            ridge = damping * error / (multipliers.max() + _SMALL_MULTIPLIER)
            step = _newton_step(curvature, ridge, slope[movable], multipliers[movable])
            moved = multipliers.copy()
            moved[movable] = np.clip(moved[movable] + step, 0, penalty)
            step = (moved - multipliers)[movable]
            promised = step @ slope[movable] - 0.5 * step @ curvature @ step
            trial = model.dual_point(bounds, moved)
            gained = trial.value - point.value
            if promised < _NOISE * (1 + multipliers.sum()):  # a difference of values would be noise
                gained = float(0.5 * step @ (slope + trial.values[1:])[movable])
            if promised > 0 and gained > _ACCEPTABLE * promised:
                damping *= _AFTER_GOOD if gained > _GOOD * promised else _AFTER_ACCEPTABLE
                point = trial
                break
            damping = max(_AFTER_FAILURE * damping, _RETRY_DAMPING)
    return Solution(point.eigenvalues, point.vectors, point.multipliers, point.values)


def _newton_step(curvature: Floats, ridge: float, slope: Floats, multipliers: Floats) -> Floats:
    """The maximizer of slope·d − ½dᵀ(curvature + ridge·I)d with multipliers + d ≥ 0."""
    matrix = curvature + np.diag(ridge + 1e-12 * curvature.diagonal())
    root = linalg.cholesky(matrix)
    step = linalg.cho_solve((root, False), slope)
    if (multipliers + step >= 0).all():
        return step
    target = root @ (multipliers + step)
    return optimize.nnls(root, target, maxiter=50 * len(slope))[0] - multipliers


class _ClosedForm:
    """The dual point of a reciprocal model: each block has its weight's eigenvectors."""

    def __init__(self, model: ReciprocalModel, bounds: BlockBounds, multipliers: Floats) -> None:
        self.model, self.bounds, self.multipliers = model, bounds, multipliers
        factors = np.r_[1.0, multipliers]
        self.price = np.maximum(factors @ model.price, 1e-200)
        self.weights, self.vectors = eigen(np.tensordot(factors, model.weight, axes=1))
        self.eigenvalues = bounds.minimize_reciprocal(self.price, self.weights)
        self.values = model.values(self.eigenvalues, self.vectors)
        self.value = float(factors @ self.values)

    def curvature(self, constraints: Indices) -> Floats:
        """It is worked out in the eigenvectors' basis."""
        y, q, bounds = self.eigenvalues, np.maximum(self.weights, 1e-300), self.bounds
        weight = congruence(self.model.weight[1 + constraints], self.vectors)
        inside, tight = bounds.face(y, 1e-12)

        # An eigenvalue inside its bounds moves by its slope over its second derivative 2q/y³.
        give = np.where(inside, y * y * y / (2 * q), 0)
        slopes = self.model.price[1 + constraints, None] - np.einsum("cbii->cib", weight) / (y * y)
        if tight.any():  # at the trace bound, the moves of one block add up to zero
            slopes -= tight * (slopes * give).sum(axis=1, keepdims=True) / give.sum(0).clip(1e-300)
        roots = (slopes * np.sqrt(give)).reshape(len(constraints), -1)
        curvature = roots @ roots.T

        # The eigenvectors turn by the divided difference of 1/y over q.
        for i in range(bounds.size):
            for j in range(i):
                distinct = np.abs(q[i] - q[j]) > 1e-6 * (q[i] + q[j])
                rate = np.abs(y[i] - y[j]) / np.where(distinct, np.abs(q[i] - q[j]), np.inf)
                rate += (~distinct & inside[i]) * give[i] / (y[i] * y[i])
                roots = weight[:, :, i, j] * np.sqrt(2 * rate / (y[i] * y[j]))
                curvature += roots @ roots.T
        return curvature
