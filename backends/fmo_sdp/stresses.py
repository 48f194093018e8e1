"""The fewest stress unknowns that an element needs, and the nodal forces that they exert."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from fmo_model.extending import DesignVariable, Floats


@dataclass(frozen=True, eq=False)
class Stresses:
    """Each element has the unknowns τ (modes, size), and the energy Σ τᵀY⁻¹τ over its modes.

    ``forces`` (T's columns, elements·modes·size) gives the forces on q. Unless they were condensed,
    the unknowns are rows of k whose product with ``root`` is stress, as a field of ``Elements``.
    """

    forces: sparse.csr_array
    modes: int
    root: Floats

    @classmethod
    def of(cls, variable: DesignVariable, condense: bool) -> "Stresses":
        """With ``condense``, a thickness keeps only one unknown per mode of deformation."""
        model = variable.discrete
        elements, size = model.elements, model.bounds.size
        count, points, corners, dimension = elements.gradients.shape

        # A quadrilateral's strains at four points span three fields. Stress outside of that span
        # exerts no force and only adds to the energy and to the von Mises stress.
        gradients = _row_space(elements.gradients.reshape(count, points, -1))
        gradients = gradients.reshape(count, -1, corners, dimension)
        root = linalg.cholesky(model.material.unit_tensor)
        strain = (root @ elements.operator(gradients)).reshape(count, -1, corners * dimension)
        if condense and size == 1:
            strain = _row_space(strain)

        unknowns = strain.shape[1]
        element, row, column = np.nonzero(np.abs(strain) > 1e-13 * _largest(strain))
        places = (elements.dofs[element, column], element * unknowns + row)
        shape = (elements.dof_count, count * unknowns)
        forces = sparse.csr_array((strain[element, row, column], places), shape=shape)
        return cls(sparse.csr_array(model.unknowns.matrix.T @ forces), unknowns // size, root)


def _row_space(matrices: Floats) -> Floats:
    """QᵀA for each A, with orthogonal Q such that few rows remain: as many as the largest rank."""
    _, values, rows = np.linalg.svd(matrices, full_matrices=False)
    rank = (values > 1e-10 * values[:, :1]).sum(axis=1).max()
    return (values[..., None] * rows)[:, :rank]


def _largest(matrices: Floats) -> Floats:
    return np.abs(matrices).max(axis=(1, 2), keepdims=True)
