"""The strain operator B of a mesh, and the compiled loops over its elements.

A field is an array (elements, points, k) of Mandel vectors, each times the square root of its
quadrature weight. An integral of a product of two fields is then a plain sum.

B is ``strain_table`` on the shape functions' gradients. Every other form of it is made from these.
"""

import copy

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..kernels import Kernel, compiled, in_parallel
from ..mesh.cells import determinant
from . import mandel
from .space import Space

_CHUNK = 4096  # cells whose Jacobians are worked out together


class Elements:
    """Shape function gradients (elements, points, nodes, dimension), times √weight.

    Cells with fewer nodes or points than others in the mesh are padded with zero gradients, so
    mixed meshes need no code of their own.
    """

    def __init__(self, space: Space) -> None:
        cells = [space.cell(kind) for kind in space.cells]
        points = max(len(cell.weights) for cell in cells)
        width = max(cell.node_count for cell in cells)
        count, dimension = space.mesh.element_count, space.mesh.dimension
        self.dof_count = space.points.size
        self.table = strain_table(dimension)
        self.components = len(self.table)
        self.nodes = np.empty((count, width), dtype=np.int64)
        self.weights = np.zeros((count, points))
        self.gradients = np.zeros((count, points, width, dimension))
        start = 0
        for cell, table in zip(cells, space.cells.values(), strict=True):
            derivatives = cell.derivatives(cell.points)
            for nodes in np.array_split(table, len(table) // _CHUNK + 1):
                rows, used = slice(start, start + len(nodes)), len(cell.weights)
                jacobians = cell.jacobians(space.points[nodes], cell.points)
                determinants = determinant(jacobians)
                # A second-order point can fall into the fold of a concave cell, which is kept.
                self.weights[rows, :used] = np.abs(determinants) * cell.weights * space.thickness
                factor = np.sqrt(self.weights[rows, :used]) / determinants
                inverses = _adjugate(jacobians) * factor[..., None, None]
                self.gradients[rows, :used, : cell.node_count] = derivatives @ inverses
                self.nodes[rows] = nodes[:, :1]
                self.nodes[rows, : cell.node_count] = nodes
                start = rows.stop
        self.volumes = self.weights.sum(axis=1)
        self.sizes = (points, width, dimension)

    @property
    def dofs(self) -> Indices:
        """Each element's degrees of freedom; node n has n·dimension, n·dimension + 1, ..."""
        dimension = self.sizes[2]
        return (self.nodes[..., None] * dimension + np.arange(dimension)).reshape(
            len(self.nodes), -1
        )

    def subset(self, where: Indices) -> "Elements":
        """Some of the elements, on the same degrees of freedom."""
        part = copy.copy(self)
        part.nodes, part.gradients = self.nodes[where], self.gradients[where]
        part.weights, part.volumes = self.weights[where], self.volumes[where]
        return part

    def strain(self, displacements: Floats) -> Floats:
        """The fields Bu (..., elements, points, k) of displacements (..., dofs)."""
        rows = np.ascontiguousarray(displacements).reshape(-1, self.dof_count)
        out = np.empty((len(rows), *self.weights.shape, self.components))
        in_parallel(_strain(*self.sizes), len(self.nodes), self.gradients, self.nodes, rows, out)
        return out.reshape(displacements.shape[:-1] + out.shape[1:])

    def add_forces(self, out: Floats, rows: Indices, elements: Indices, stress: Floats) -> None:
        """Add Bᵀσ of ``stress[n]`` (points, k), acting in ``elements[n]``, to ``out[rows[n]]``."""
        rows, elements = np.ascontiguousarray(rows), np.ascontiguousarray(elements)
        _forces(*self.sizes)(self.gradients, self.nodes, rows, elements, stress, out)

    def operator(self, gradients: Floats | None = None) -> Floats:
        """Each element's B (elements, points, k, its ``dofs``), or that of other ``gradients``."""
        gradients = self.gradients if gradients is None else gradients
        entries = np.einsum("cij,epaj->epcai", self.table, gradients)
        return entries.reshape(*entries.shape[:3], -1)

    def matrix(self) -> sparse.csr_array:
        """B as a sparse matrix (elements·points·k, dofs), for back ends that state equilibrium."""
        entries = self.operator().reshape(len(self.nodes), -1, self.dofs.shape[1])
        element, row, column = np.nonzero(entries)
        places = (element * entries.shape[1] + row, self.dofs[element, column])
        shape = (entries.shape[0] * entries.shape[1], self.dof_count)
        return sparse.csr_array((entries[element, row, column], places), shape=shape)


def _adjugate(matrices: Floats) -> Floats:
    """The inverse times the determinant."""
    if matrices.shape[-1] == 2:
        return np.swapaxes(matrices[..., ::-1, ::-1], -1, -2) * np.array([[1, -1], [-1, 1]])
    columns = np.swapaxes(matrices, -1, -2)
    return np.cross(np.roll(columns, -1, axis=-2), np.roll(columns, -2, axis=-2))


def strain_table(dimension: int) -> Floats:
    """The strain's component c is Σ table[c, i, j]·∂uᵢ/∂xⱼ."""
    return mandel.basis(dimension)


def strain_pairs(dimension: int) -> tuple[tuple[tuple[int, int], ...], tuple[float, ...]]:
    """The table without its zeros, for kernels: e = factor·(∂uᵢ/∂xⱼ + ∂uⱼ/∂xᵢ) for each (i, j)."""
    table = strain_table(dimension)
    _, rows, columns = np.nonzero(np.triu(table))
    factors = table.sum(axis=(1, 2)) / 2
    return tuple(zip(rows.tolist(), columns.tolist(), strict=True)), tuple(factors.tolist())


@compiled
def _strain(points: int, corners: int, dimension: int) -> Kernel:
    pairs, factors = strain_pairs(dimension)

    def kernel(
        start: int, stop: int, gradients: Floats, nodes: Indices, u: Floats, out: Floats
    ) -> None:
        local = np.empty((corners, dimension))
        for row in range(len(u)):
            for e in range(start, stop):
                for a in range(corners):
                    for i in range(dimension):
                        local[a, i] = u[row, nodes[e, a] * dimension + i]
                for p in range(points):
                    for c in range(len(pairs)):
                        i, j = pairs[c]
                        total = 0.0
                        for a in range(corners):
                            total += local[a, i] * gradients[e, p, a, j]
                            total += local[a, j] * gradients[e, p, a, i]
                        out[row, e, p, c] = factors[c] * total

    return kernel


@compiled
def _forces(points: int, corners: int, dimension: int) -> Kernel:
    pairs, factors = strain_pairs(dimension)

    def kernel(
        gradients: Floats,
        nodes: Indices,
        rows: Indices,
        elements: Indices,
        stress: Floats,
        out: Floats,
    ) -> None:
        for n in range(len(elements)):
            row, e = rows[n], elements[n]
            for a in range(corners):
                first = nodes[e, a] * dimension
                for c in range(len(pairs)):
                    i, j = pairs[c]
                    along_i = along_j = 0.0
                    for p in range(points):
                        along_i += stress[n, p, c] * gradients[e, p, a, j]
                        along_j += stress[n, p, c] * gradients[e, p, a, i]
                    out[row, first + i] += factors[c] * along_i
                    out[row, first + j] += factors[c] * along_j

    return kernel
