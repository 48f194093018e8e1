"""Mandel notation: (11, 22, √2·12) in 2D and (11, 22, 33, √2·23, √2·13, √2·12) in 3D."""

import numpy as np

from ..arrays import Floats

PAIRS = {2: ((0, 0), (1, 1), (0, 1)), 3: ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))}


def basis(dimension: int) -> Floats:
    """The orthonormal symmetric tensors (k, dimension, dimension) of the k components."""
    tensors = np.zeros((len(PAIRS[dimension]), dimension, dimension))
    for tensor, (i, j) in zip(tensors, PAIRS[dimension], strict=True):
        tensor[i, j] = tensor[j, i] = 1 if i == j else np.sqrt(0.5)
    return tensors


def normal_components(dimension: int) -> Floats:
    """1 on the normal components and 0 on the shear components."""
    return np.array([float(i == j) for i, j in PAIRS[dimension]])


def von_mises_metric(dimension: int, out_of_plane: float = 0.0) -> Floats:
    """M, with σᵀMσ the squared von Mises stress. In 2D, σ₃₃ = out_of_plane·(σ₁₁ + σ₂₂)."""
    normal = normal_components(dimension)
    coupling = 1.5 * out_of_plane**2 - 0.5 * (1 + out_of_plane) ** 2
    return 1.5 * np.eye(len(normal)) + coupling * np.outer(normal, normal)


def isotropic_elasticity(dimension: int, young: float, poisson: float, plane: str) -> Floats:
    """E₀ = 2μI + λnnᵀ, with the plane-stress λ where that applies."""
    thin = dimension == 2 and plane == "stress"
    lame = young * poisson / ((1 + poisson) * (1 - poisson if thin else 1 - 2 * poisson))
    normal = normal_components(dimension)
    return young / (1 + poisson) * np.eye(len(normal)) + lame * np.outer(normal, normal)
