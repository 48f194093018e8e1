"""Assembly of the stiffness matrix into a pattern that is found once."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..kernels import Kernel, compiled, in_parallel
from .elements import Elements, strain_table
from .unknowns import Unknowns

_CHUNK = 8192  # elements whose matrices are held at once


class Assembler:
    """Builds the lower triangle of Tᵀ·K·T, where K = Σ BᵀEB."""

    def __init__(self, elements: Elements, unknowns: Unknowns) -> None:
        self._elements = elements
        size, dofs = unknowns.count, unknowns.numbers.astype(np.int32)[elements.dofs]
        owners, places = np.nonzero(dofs >= 0)
        entries = (owners.astype(np.int32), dofs[owners, places])
        incidence = sparse.csr_array((np.ones(len(owners), dtype=bool), entries), (len(dofs), size))
        self.pattern = sparse.tril(incidence.T @ incidence, format="csc")
        self.pattern.sort_indices()
        width = dofs.shape[1]
        self._slots = np.empty((len(dofs), width * (width + 1) // 2), dtype=np.int32)
        starts, rows = self.pattern.indptr.astype(np.int64), self.pattern.indices.astype(np.int32)
        in_parallel(_find_slots(), len(dofs), dofs, starts, rows, self._slots)

    def assemble(self, elasticity: Floats) -> sparse.csc_array:
        elements, pattern = self._elements, self.pattern
        data = np.zeros(pattern.nnz + 1)  # the last slot swallows the fixed rows and columns
        entries, kernel = np.empty(self._slots[:_CHUNK].shape), _stiffness(*elements.sizes)
        for start in range(0, len(self._slots), _CHUNK):
            part = slice(start, start + _CHUNK)
            slots, tensors = self._slots[part], np.ascontiguousarray(elasticity[part])
            in_parallel(kernel, len(slots), elements.gradients[part], tensors, entries)
            _scatter()(slots.ravel(), entries.ravel(), data)
        return sparse.csc_array((data[:-1], pattern.indices, pattern.indptr), shape=pattern.shape)


@compiled
def _find_slots() -> Kernel:
    def kernel(
        start: int, stop: int, dofs: Indices, starts: Indices, rows: Indices, slots: Indices
    ) -> None:
        for e in range(start, stop):
            entry = 0
            for a in range(dofs.shape[1]):
                for b in range(a + 1):
                    column, row = min(dofs[e, a], dofs[e, b]), max(dofs[e, a], dofs[e, b])
                    slot = len(rows)
                    if column >= 0:
                        slot, end = starts[column], starts[column + 1]
                        while end - slot > 1:
                            middle = (slot + end) // 2
                            slot, end = (middle, end) if rows[middle] <= row else (slot, middle)
                    slots[e, entry] = slot
                    entry += 1

    return kernel


@compiled
def _stiffness(points: int, corners: int, dimension: int) -> Kernel:
    """Nodes a and b couple by Kᵢₖ = Σⱼₗ Cᵢⱼₖₗ·∫∂ⱼNₐ·∂ₗN_b, which skips the zeros of B."""
    table = strain_table(dimension)  # each ∂uᵢ/∂xⱼ enters one component
    component, factor = np.abs(table).argmax(axis=0), table.sum(axis=0)
    square = dimension**2

    def kernel(start: int, stop: int, gradients: Floats, tensors: Floats, out: Floats) -> None:
        tensor, moments = np.empty((square, square)), np.empty(square)
        slopes = np.empty((corners, dimension, points))
        for e in range(start, stop):
            for row in range(square):
                i, k = row // dimension, row % dimension
                for column in range(square):
                    j, m = column // dimension, column % dimension
                    entry = tensors[e, component[i, j], component[k, m]]
                    tensor[row, column] = factor[i, j] * factor[k, m] * entry
            for p in range(points):
                for a in range(corners):
                    for j in range(dimension):
                        slopes[a, j, p] = gradients[e, p, a, j]
            for a in range(corners):
                for b in range(a + 1):
                    for j in range(dimension):
                        for m in range(dimension):
                            total = 0.0
                            for p in range(points):
                                total += slopes[a, j, p] * slopes[b, m, p]
                            moments[j * dimension + m] = total
                    for i in range(dimension):
                        row = a * dimension + i
                        first = row * (row + 1) // 2 + b * dimension
                        for k in range(dimension):
                            total = 0.0
                            for n in range(square):
                                total += tensor[i * dimension + k, n] * moments[n]
                            if b < a or k <= i:
                                out[e, first + k] = total

    return kernel


@compiled
def _scatter() -> Kernel:
    def kernel(slots: Indices, entries: Floats, data: Floats) -> None:
        for n in range(len(slots)):
            data[slots[n]] += entries[n]

    return kernel
