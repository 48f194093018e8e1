"""The set that the blocks may range over, and the problems on it that have a closed form."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from .algebra import compose, eigen


@dataclass(frozen=True, eq=False)
class BlockBounds:
    """lowerᵢ·I ⪯ Yᵢ ⪯ upperᵢ·I, or with ``on_trace`` lowerᵢ·I ⪯ Yᵢ and tr Yᵢ ≤ upperᵢ.

    Both sets are invariant under rotation, so the methods work on eigenvalues (size, blocks).
    """

    size: int
    lower: Floats
    upper: Floats
    on_trace: bool = False

    @property
    def count(self) -> int:
        return len(self.lower)

    @property
    def fullest(self) -> Floats:
        """The largest multiple of the identity that each block may be."""
        return self.upper / self.size if self.on_trace else self.upper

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
        at_lower = self.lower * slopes.sum(axis=0)
        if self.on_trace:
            return at_lower + (self.upper - self.size * self.lower) * slopes.min(axis=0).clip(max=0)
        return at_lower + (self.upper - self.lower) * slopes.clip(max=0).sum(axis=0)

    def _largest_sums(self, values: Floats) -> tuple[Floats, Floats]:
        """For j = 1, 2, ...: the sum of the j largest values, and the trace left for them."""
        others = np.arange(self.size - 1, -1, -1)[:, None]
        return np.sort(values, axis=0)[::-1].cumsum(axis=0), self.upper - others * self.lower
