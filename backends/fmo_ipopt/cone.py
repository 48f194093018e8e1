"""The bounds on a block in IPOPT's terms, which include no matrix cone.

A block is lower·I + span·X, with X ⪰ 0 and I − zoom·capped(X) ⪰ 0 as the bounds say. A matrix is
positive definite where the pivots D of its factorization LDLᵀ are positive. They are concave in
the matrix, and IPOPT's barrier on them is log det, the cone's own. With L or a Cholesky factor
among the unknowns the same set is not convex, and IPOPT takes several times as many steps.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fmo_model.extending import BlockBounds, Floats, compose, eigen

_LAG = 0.2  # the least ratio of a pivot to its slack; nearer to the cone's wall, IPOPT jams


@dataclass(frozen=True, eq=False)
class Cone:
    """A block's unknowns are the lower triangle of X by columns, then a slack for each pivot.

    ``zoom`` is the fraction of the range between the bounds that X = I stands for.
    """

    bounds: BlockBounds
    zoom: float

    @property
    def span(self) -> Floats:
        return self.zoom * np.where(self.bounds.free, self.bounds.room, 0)

    def symbols(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """One block's unknowns, its X, and the residuals that must vanish."""
        size = self.bounds.size
        entries = ca.SX.sym("x", ca.Sparsity.lower(size))
        if size == 1:
            return entries, entries, ca.SX(0, 1)
        x = ca.tril2symm(entries)
        cap = self.bounds.cap
        used = ca.sparsify(ca.DM(cap.reshape(-1, size**2))) @ ca.vec(self.zoom * x)
        room = ca.SX.eye(len(cap)) - ca.reshape(used, len(cap), len(cap))
        pivots = ca.vertcat(*_pivots(x), *_pivots(room))
        slacks = ca.SX.sym("pivots", pivots.numel())
        # A value that is not a number makes IPOPT shorten its step, so it stays inside the cone.
        wall = ca.if_else(pivots > _LAG * slacks, 0, np.nan)
        return ca.vertcat(ca.vec(entries.nz[:]), slacks), x, pivots - slacks + wall

    def limits(self) -> tuple[Floats, Floats]:
        """The lower and upper bounds on one block's unknowns."""
        size = self.bounds.size
        if size == 1:
            return np.zeros(1), np.full(1, 1 / self.zoom)
        pivots = size + len(self.bounds.cap)
        lower = np.r_[np.full(size * (size + 1) // 2, -np.inf), np.zeros(pivots)]
        return lower, np.full(len(lower), np.inf)

    def unknowns(self, blocks: Floats, margin: float) -> Floats:
        """The free blocks' unknowns, after moving them the fraction ``margin`` to the centre."""
        bounds, free = self.bounds, self.bounds.free
        values, vectors = eigen(blocks)
        values = (bounds.clip(values) - bounds.lower)[:, free] / self.span[free]
        centre = 1 / (bounds.sharing + 1)
        x = compose(values + margin * (centre - values), vectors[free])
        columns, rows = np.triu_indices(bounds.size)
        parts = [x[:, rows, columns]]
        if bounds.size > 1:
            room = np.eye(len(bounds.cap)) - bounds.capped(self.zoom * x)
            parts += [np.einsum("eii->ei", np.linalg.cholesky(each)) ** 2 for each in (x, room)]
        return np.hstack(parts)

    def blocks(self, unknowns: Floats) -> Floats:
        """All blocks, the pinned ones included."""
        bounds = self.bounds
        columns, rows = np.triu_indices(bounds.size)
        x = np.zeros((len(unknowns), bounds.size, bounds.size))
        x[:, rows, columns] = x[:, columns, rows] = unknowns[:, : len(rows)]
        blocks = bounds.isotropic(bounds.lower)
        blocks[bounds.free] += self.span[bounds.free, None, None] * x
        return blocks


def _pivots(matrix: ca.SX) -> list[ca.SX]:
    if matrix.numel() == 1:
        return [matrix]
    return [matrix[0, 0], *_pivots(matrix[1:, 1:] - matrix[1:, 0] / matrix[0, 0] @ matrix[0, 1:])]
