"""Block-separable convex approximations that match value and gradient at the expansion point Ȳ."""

from typing import Protocol

import numpy as np

from fmo_model.extending import (
    BlockBounds,
    Floats,
    HyperbolicModel,
    ReciprocalModel,
    compose,
    congruence,
    eigen,
    inner,
    shifted,
    trace,
)

from .generic import Point

UPPER_ASYMPTOTE = 1.1  # times the upper bound; the lower asymptote is zero (section 5.1)
DELTA = 1e-4  # δ of the rule for τ, relative to a block's typical gradient
_LEAST_TAU = 1e-2  # of δ: keeps the price of a reciprocal model above zero
_LEAST_UNIT = 1e-9  # of an objective that starts at order one


class Expansion:
    """A point with the scales and eigendecompositions that every choice of τ shares.

    ``size`` is the blocks' mean trace and ``unit`` the objective's present scale.
    """

    def __init__(self, point: Point, bounds: BlockBounds, shares: Floats) -> None:
        self.point, self.bounds, self.shares = point, bounds, shares
        shape = point.gradients.shape
        if not (np.isfinite(point.values).all() and np.isfinite(point.gradients.sum())):
            raise FloatingPointError("a function or its gradient is not finite at this design")
        self.slopes, self.directions = eigen(point.gradients.reshape(-1, *shape[2:]))
        self.largest = self.slopes.max(axis=0).reshape(shape[:2])
        self.size = float(shares @ trace(point.blocks))
        self.unit = max(point.unit, _LEAST_UNIT)
        self.typical = shares / self.size  # the gradient of a function of order one
        self.delta = DELTA * np.outer(np.r_[self.unit, np.ones(shape[0] - 1)], self.typical)


class Approximation(Protocol):
    def tau(self, expansion: Expansion, inflation: Floats) -> Floats:
        """τ (functions, blocks). It grows with each function's ``inflation``, which is ≥ 1."""

    def model(self, expansion: Expansion, tau: Floats) -> ReciprocalModel: ...


class Hyperbolic:
    """Approximation (15), with the fixed asymptotes and the rule for τ of section 5.1."""

    def tau(self, expansion: Expansion, inflation: Floats) -> Floats:
        """−∇f + τI ⪰ δI."""
        return inflation[:, None] * (expansion.largest.clip(0) + expansion.delta)

    def model(self, expansion: Expansion, tau: Floats) -> HyperbolicModel:
        """The linear terms of (15) cancel, which leaves const + Σ ⟨P, (U − Y)⁻¹⟩ + ⟨Q, Y⁻¹⟩.

        P = (U − Ȳ)(∇₊ + τI)(U − Ȳ) and Q = Ȳ(τI − ∇₋)Ȳ.
        """
        point, asymptote = expansion.point, UPPER_ASYMPTOTE * expansion.bounds.upper.max()
        positive = compose(expansion.slopes.clip(0), expansion.directions)
        positive = positive.reshape(point.gradients.shape)
        rising, falling = shifted(positive, tau), shifted(positive - point.gradients, tau)
        room = shifted(-point.blocks, asymptote)
        return HyperbolicModel(
            constant=point.values - (inner(rising, room) + inner(falling, point.blocks)).sum(1),
            price=np.zeros_like(tau),
            weight=congruence(falling, point.blocks),
            upper_weight=congruence(rising, room),
            asymptote=asymptote,
        )


class Reciprocal:
    """const + Σ τ·tr Y + ⟨Ȳ(τI − ∇)Ȳ, Y⁻¹⟩ with τI ⪰ ∇, whose minimizer has a closed form.

    At inflation 1 it is exact for the mass and an upper bound for the compliance.
    """

    def tau(self, expansion: Expansion, inflation: Floats) -> Floats:
        tau = expansion.largest.clip(0) + _LEAST_TAU * expansion.delta
        if (inflation > 1).any():
            norms = np.abs(expansion.slopes).max(axis=0).reshape(tau.shape)
            tau += (inflation[:, None] - 1) * (norms + expansion.delta)
        return tau

    def model(self, expansion: Expansion, tau: Floats) -> ReciprocalModel:
        point = expansion.point
        falling = shifted(-point.gradients, tau)
        at_point = tau @ trace(point.blocks) + falling.reshape(len(tau), -1) @ point.blocks.ravel()
        return ReciprocalModel(point.values - at_point, tau, congruence(falling, point.blocks))


APPROXIMATIONS: dict[str, Approximation] = {"reciprocal": Reciprocal(), "hyperbolic": Hyperbolic()}
