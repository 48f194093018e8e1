"""The bounds on the free blocks as two matrix cones, with their barrier and their multipliers."""

from dataclasses import dataclass

import numpy as np

from fmo_model.extending import BlockBounds, Floats, compose, congruence, eigen


def symmetric_basis(size: int) -> Floats:
    """Orthonormal symmetric matrices (m, size, size). A block's unknowns are its parts in them."""
    rows, columns = np.triu_indices(size)
    basis = np.zeros((len(rows), size, size))
    numbers, values = np.arange(len(rows)), np.where(rows == columns, 1, 0.5**0.5)
    basis[numbers, rows, columns] = basis[numbers, columns, rows] = values
    return basis


@dataclass(frozen=True, eq=False)
class Cone:
    """The slack S = offset + Σ yₐ·basisₐ of each block must stay positive definite."""

    offset: Floats
    basis: Floats

    @classmethod
    def pair(cls, bounds: BlockBounds) -> list["Cone"]:
        """Above the lower bound, and below the upper one."""
        basis, free = symmetric_basis(bounds.size), bounds.free
        below = cls(bounds.upper[free, None, None] * np.eye(len(bounds.cap)), -bounds.capped(basis))
        return [cls(-bounds.isotropic(bounds.lower)[free], basis), below]

    def change(self, step: Floats) -> Floats:
        return np.tensordot(step, self.basis, axes=1)

    def slack(self, y: Floats) -> Floats:
        return self.offset + self.change(y)

    def log_determinant(self, y: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.log(eigen(self.slack(y))[0]).sum(axis=0)

    def pull(self, multiplier: Floats) -> Floats:
        """⟨multiplier, basisₐ⟩: what it takes off the gradient."""
        return np.tensordot(multiplier, self.basis, axes=((1, 2), (1, 2)))

    def curvature(self, inverse: Floats, multiplier: Floats) -> Floats:
        """tr(basisₐ·S⁻¹·basisᵦ·Z) for each block: the barrier's Hessian in primal-dual form."""
        flat = self.basis.reshape(len(self.basis), -1)
        product = np.einsum("ejk,eil->eijlk", inverse, multiplier).reshape(
            len(inverse), flat.shape[1], -1
        )
        return flat @ product @ flat.T


def inverse(matrices: Floats) -> Floats:
    values, vectors = eigen(matrices)
    return compose(1 / values, vectors)


def room(matrices: Floats, changes: Floats) -> Floats:
    """Per block, the multiple of its change at which a positive definite matrix turns singular."""
    values, vectors = eigen(matrices)
    relative = eigen(congruence(changes, vectors / np.sqrt(values.T[:, None])))[0]
    return 1 / (-relative.min(axis=0)).clip(1e-300)
