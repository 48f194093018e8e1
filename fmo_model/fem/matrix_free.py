"""The stiffness matrix as an operator that is never assembled, for very large meshes."""

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..kernels import Kernel, compiled, in_parallel
from .elements import Elements, strain_pairs, strain_table


class Stiffness:
    """K(E) on vectors (count, dofs) that are zero where ``fixed`` (nodes, dimension)."""

    def __init__(self, elements: Elements, elasticity: Floats, fixed: Mask) -> None:
        self._elements, self._elasticity = elements, np.ascontiguousarray(elasticity)
        self._fixed = fixed

    def __matmul__(self, vectors: Floats) -> Floats:
        elements, out = self._elements, np.zeros(vectors.shape)
        local = np.empty((*elements.nodes.shape, elements.sizes[2]))
        kernel, tables = _multiply(*elements.sizes), (elements.gradients, elements.nodes)
        for u, forces in zip(vectors, out, strict=True):
            in_parallel(kernel, len(local), *tables, self._elasticity, u, local)
            _add_to_nodes()(elements.nodes, local, forces.reshape(self._fixed.shape))
        out[:, self._fixed.ravel()] = 0
        return out

    def nodal_flexibility(self) -> Floats:
        """Per node, the inverse (dimension, dimension) of its own block of K."""
        elements, dimension = self._elements, self._fixed.shape[1]
        basis, blocks = elements.table, np.zeros((len(self._fixed), dimension**2))
        # The tensor as C[j, l, i, k], to meet ∫∂ⱼN·∂ₗN.
        to_tensor = np.einsum("cij,dkl->cdjlik", basis, basis).reshape(len(basis) ** 2, -1)
        for rows in np.array_split(np.arange(len(elements.nodes)), len(elements.nodes) // 4096 + 1):
            by_node = elements.gradients[rows].transpose(0, 2, 1, 3)
            moments = (by_node.swapaxes(2, 3) @ by_node).reshape(len(rows), -1, dimension**2)
            tensors = self._elasticity[rows].reshape(len(rows), -1) @ to_tensor
            local = moments @ tensors.reshape(len(rows), dimension**2, -1)
            _add_to_nodes()(elements.nodes[rows], local, blocks)
        free = ~self._fixed[:, :, None] & ~self._fixed[:, None]
        held = self._fixed[:, :, None] * np.eye(dimension)
        return np.linalg.inv(blocks.reshape(free.shape) * free + held) * free


@compiled
def _multiply(points: int, corners: int, dimension: int) -> Kernel:
    pairs, factors = strain_pairs(dimension)
    k, entries = len(pairs), tuple(strain_table(dimension).max(axis=(1, 2)).tolist())

    def kernel(
        start: int,
        stop: int,
        gradients: Floats,
        nodes: Indices,
        tensors: Floats,
        u: Floats,
        out: Floats,
    ) -> None:
        local, forces = np.empty((dimension, corners)), np.empty((dimension, corners))
        slopes, strain = np.empty((dimension, corners)), np.empty(k)
        tensor = np.empty((dimension, dimension))
        for e in range(start, stop):
            for a in range(corners):
                for i in range(dimension):
                    local[i, a], forces[i, a] = u[nodes[e, a] * dimension + i], 0.0
            for p in range(points):
                for a in range(corners):
                    for j in range(dimension):
                        slopes[j, a] = gradients[e, p, a, j]
                for i in range(dimension):
                    for j in range(dimension):
                        total = 0.0
                        for a in range(corners):
                            total += local[i, a] * slopes[j, a]
                        tensor[i, j] = total
                for c in range(k):
                    i, j = pairs[c]
                    strain[c] = factors[c] * (tensor[i, j] + tensor[j, i])
                for c in range(k):
                    i, j = pairs[c]
                    total = 0.0
                    for d in range(k):
                        total += tensors[e, c, d] * strain[d]
                    tensor[i, j] = tensor[j, i] = total * entries[c]
                for i in range(dimension):
                    for j in range(dimension):
                        for a in range(corners):
                            forces[i, a] += tensor[i, j] * slopes[j, a]
            for a in range(corners):
                for i in range(dimension):
                    out[e, a, i] = forces[i, a]

    return kernel


@compiled
def _add_to_nodes() -> Kernel:
    def kernel(nodes: Indices, local: Floats, out: Floats) -> None:
        for e in range(len(nodes)):
            for a in range(nodes.shape[1]):
                for i in range(local.shape[2]):
                    out[nodes[e, a], i] += local[e, a, i]

    return kernel
