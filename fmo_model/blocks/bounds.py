"""The set that the blocks may range over, and the problems on it that have a closed form."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from .algebra import compose, eigen


@dataclass(frozen=True, eq=False)
class BlockBounds:
    """lowerᵢ·I ⪯ Yᵢ ⪯ upperᵢ·I, or with ``on_trace`` lowerᵢ·I ⪯ Yᵢ and tr Yᵢ ≤ upperᵢ.

    As cones, both are Yᵢ − lowerᵢ·I ⪰ 0 and upperᵢ·I − ``capped``(Yᵢ) ⪰ 0. They are invariant under
    rotation, so most methods work on eigenvalues (size, blocks).
    """

    size: int
    lower: Floats
    upper: Floats
    on_trace: bool = False

    @property
    def count(self) -> int:
        return len(self.lower)

    @property
    def sharing(self) -> int:
        """How many eigenvalues share one upper bound. If one, no block exceeds the ``fullest``."""
        return self.size if self.on_trace else 1

    @property
    def room(self) -> Floats:
        """What the lower bound leaves of the upper one."""
        return self.upper - self.sharing * self.lower

    @property
    def cap(self) -> Floats:
        """``capped`` as a tensor (r, r, size, size): the trace, with r = 1, or the identity."""
        size = self.size
        return np.eye(size)[None, None] if self.on_trace else np.eye(size**2).reshape([size] * 4)

    def capped(self, blocks: Floats) -> Floats:
        """The matrices (..., r, r) that the upper bound is on."""
        return np.tensordot(blocks, self.cap, axes=((-2, -1), (2, 3)))

    @property
    def fullest(self) -> Floats:
        """The largest multiple of the identity that each block may be."""
        return self.upper / self.sharing

    @property
    def free(self) -> Mask:
        """The blocks that the bounds do not pin to one value."""
        return self.fullest > self.lower * (1 + 1e-12)

    def scaled(self, factor: float) -> "BlockBounds":
        return replace(self, lower=self.lower * factor, upper=self.upper * factor)

    def isotropic(self, values: Floats) -> Floats:
        """The blocks valuesᵢ·I."""
        return values[:, None, None] * np.eye(self.size)

    def project(self, blocks: Floats) -> Floats:
        """The nearest admissible blocks."""
        values, vectors = eigen(blocks)
        return compose(self.clip(values), vectors)

    def clip(self, values: Floats) -> Floats:
        """The nearest admissible eigenvalues."""
        if not self.on_trace:
            return np.minimum(np.maximum(values, self.lower), self.upper)
        sums, spare = self._largest_sums(values)
        ranks = np.arange(1, self.size + 1)[:, None]
        return np.maximum(values - ((sums - spare) / ranks).max(axis=0).clip(0), self.lower)

    def minimize_reciprocal(self, price: Floats, weights: Floats) -> Floats:
        """The admissible y that minimizes Σ price·y + weights/y, for price > 0 and weights ≥ 0."""
        values = np.sqrt(np.maximum(weights, 0) / price)
        if not self.on_trace:
            return self.clip(values)
        # The trace bound raises the price, which shrinks all values above ``lower`` alike.
        sums, spare = self._largest_sums(values)
        return np.maximum(values * (spare / np.maximum(sums, spare)).min(axis=0), self.lower)

    def minimum_linear(self, slopes: Floats) -> Floats:
        """Per block, the least ⟨G, Y⟩ over admissible Y, from the eigenvalues of G."""
        gains = self.best_rates(-slopes).clip(0).sum(axis=0)
        return self.lower * slopes.sum(axis=0) - self.room * gains

    def best_rates(self, rates: Floats) -> Floats:
        """(r, blocks): for each ``room`` of a block, the highest rate among those that share it."""
        return rates.max(axis=0, keepdims=True) if self.on_trace else rates

    def face(self, values: Floats, margin: float) -> tuple[Mask, Mask]:
        """The eigenvalues that no bound holds singly, and the blocks whose sum of them is held."""
        moving = values > self.lower * (1 + margin)
        if self.on_trace:
            return moving, values.sum(axis=0) >= self.upper * (1 - margin)
        return moving & (values < self.upper), np.zeros(self.count, dtype=bool)

    def _largest_sums(self, values: Floats) -> tuple[Floats, Floats]:
        """For j = 1, 2, ...: the sum of the j largest values, and the trace left for them."""
        others = np.arange(self.size - 1, -1, -1)[:, None]
        return np.sort(values, axis=0)[::-1].cumsum(axis=0), self.upper - others * self.lower
