"""SciPy's SuperLU as a symmetric factorization, with the symbolic analysis that it does not offer.

The pivots are taken from the diagonal, so U = DLᵀ and the fill follows from the pattern alone.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..kernels import Kernel, compiled

_MOST_ENTRIES = 2**31 - 1  # of a factor: SuperLU's indices have 32 bits
_OPTIONS = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
_BYTES_PER_UNKNOWN = 400  # of its work arrays


class Ordering:
    """A minimum degree ordering of a lower triangle's pattern, and the size of its factor."""

    def __init__(self, lower: sparse.csc_array) -> None:
        from scipy.sparse.linalg import spilu

        # SciPy orders only as part of a factorization. This one drops all but the diagonal.
        zeros = np.zeros(lower.nnz, dtype=np.float32)
        bare = sparse.csc_array((zeros, lower.indices, lower.indptr), lower.shape, copy=True)
        bare.setdiag(1)
        self._places = spilu(bare, 0.5, 1, permc_spec="MMD_AT_PLUS_A", **_OPTIONS).perm_c.copy()
        self._order = np.argsort(self._places)

        # The whole matrix in the new order, with each entry's place in the triangle, plus one.
        numbers = np.arange(1, lower.nnz + 1, dtype=np.int32)
        triangle = sparse.csc_array((numbers, lower.indices, lower.indptr), lower.shape)
        self._whole = sparse.csc_array(triangle.maximum(triangle.T))[self._order][:, self._order]
        self._whole.sort_indices()
        counts = np.ones(lower.shape[0], dtype=np.int64)
        _count_columns()(self._whole.indptr, self._whole.indices, counts)
        self.entries, self.operations = int(counts.sum()), float(np.square(counts * 1.0).sum())

    def peak_bytes(self, kind: str) -> float:
        """Infinite if SuperLU cannot hold the factor."""
        if self.entries > _MOST_ENTRIES:
            return np.inf
        matrix = (np.dtype(kind).itemsize + 8) * self._whole.nnz
        # Its arrays grow by copying, so for a moment the largest is there twice.
        return 1.5 * self.factor_bytes(kind) + matrix + _BYTES_PER_UNKNOWN * len(self._order)

    def factor_bytes(self, kind: str) -> float:
        """The values of L and of U, and the indices of U."""
        return (2 * np.dtype(kind).itemsize + 4) * self.entries

    def factor(self, values: Floats) -> "Factor":
        """From the triangle's values, in their precision. A zero column is a ``RuntimeError``."""
        from scipy.sparse.linalg import splu

        whole = self._whole
        matrix = sparse.csc_array(
            (values[whole.data - 1], whole.indices, whole.indptr), whole.shape
        )
        return Factor(splu(matrix, "NATURAL", **_OPTIONS), self._order, self._places)


@dataclass(frozen=True, eq=False)
class Factor:
    lu: Any
    order: Indices
    places: Indices

    def solve(self, loads: Floats) -> Floats:
        """(count, unknowns)"""
        return self.lu.solve(loads[:, self.order].T).T[:, self.places]

    def negative_pivots(self) -> int:
        """SciPy copies both triangles to show them."""
        if not np.array_equal(self.lu.perm_r, self.lu.perm_c):
            raise RuntimeError("a pivot on the diagonal is zero")
        return int((self.lu.U.diagonal() < 0).sum())


@compiled
def _count_columns() -> Kernel:
    """Row i of L is the union of the elimination tree's paths from row i of the matrix up to i."""

    def kernel(starts: Indices, columns: Indices, counts: Indices) -> None:
        parents, visited, total = np.full(len(counts), -1), np.full(len(counts), -1), 0
        for i in range(len(counts)):
            for j in columns[starts[i] : starts[i + 1]]:
                node = np.int64(j)
                while node < i and visited[node] != i:
                    visited[node] = i
                    counts[node] += 1
                    total += 1
                    if parents[node] < 0:
                        parents[node] = i
                    node = parents[node]
            if total > _MOST_ENTRIES:
                return

    return kernel
