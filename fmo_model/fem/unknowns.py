"""The displacements that the supports allow: u = Tq."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask


class Unknowns:
    """T (dofs, count) selects the components that are not ``fixed``.

    Its columns are orthonormal, so Tᵀ gives the q of an allowed u, as well as the forces on q.
    """

    def __init__(self, fixed: Mask) -> None:
        self.selected = np.flatnonzero(~fixed)
        self.dof_count, self.count = fixed.size, len(self.selected)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return sparse.eye_array(self.dof_count, format="csr")[:, self.selected]

    @property
    def numbers(self) -> Indices:
        """T by rows, for loops over elements: each component's unknown, or −1 if it has none."""
        numbers = np.full(self.dof_count, -1)
        numbers[self.selected] = np.arange(self.count)
        return numbers

    def reduce(self, vectors: Floats) -> Floats:
        """Tᵀv, of one vector (dofs,) or of each row."""
        return vectors.take(self.selected, axis=-1)

    def expand(self, unknowns: Floats) -> Floats:
        """Tq, of one vector (count,) or of each row."""
        out = np.zeros((*unknowns.shape[:-1], self.dof_count))
        for full, reduced in zip(np.atleast_2d(out), np.atleast_2d(unknowns), strict=True):
            full[self.selected] = reduced  # row by row, which NumPy does faster
        return out

    def project(self, vectors: Floats) -> Floats:
        """TTᵀv: the nearest allowed displacement, or the part of a force that does work."""
        return self.expand(self.reduce(vectors))
