"""The stiffest direction of a material, and the principal directions of a stress."""

import numpy as np

from ...arrays import Floats
from ...fem import mandel

_ISOTROPIC = 1e-6  # stiffness that varies by less than this fraction has no direction
_NEWTON_STEPS = 4
_CHUNK = 4096  # elements searched at once, to bound the memory


def stiffest_direction(elasticity: Floats) -> Floats:
    """The unit n (elements, d) of greatest stiffness (n⊗n):E:(n⊗n), for E (elements, k, k).

    An isotropic element has no such direction and gets the zero vector: every element in VTS, and
    void in FMO. The largest component of n is positive.
    """
    chunks = range(0, len(elasticity), _CHUNK)
    return np.vstack([_stiffest(elasticity[start : start + _CHUNK]) for start in chunks])


def principal_stresses(stress: Floats) -> tuple[Floats, Floats]:
    """Rising values (elements, d) and their unit vectors (elements, d, d), one per row."""
    values, vectors = np.linalg.eigh(np.tensordot(stress, _basis(stress), axes=1))
    return values, vectors.transpose(0, 2, 1)


def _stiffest(elasticity: Floats) -> Floats:
    """The best of many evenly spread directions, polished by Newton's method.

    The leading eigenvector of E would not do: it is arbitrary when eigenvalues share a bound.
    """
    basis = _basis(elasticity)
    elasticity = elasticity / np.einsum("eii->e", elasticity)[:, None, None]
    trials = _spread_directions(basis.shape[1])
    strains = _uniaxial(trials, basis)
    sampled = np.tensordot(elasticity, strains[:, :, None] * strains[:, None], ((1, 2), (1, 2)))
    directed = np.ptp(sampled, axis=1) > _ISOTROPIC * sampled.max(axis=1)

    best, elasticity = trials[sampled.argmax(axis=1)[directed]], elasticity[directed]
    for _ in range(_NEWTON_STEPS):
        best = _newton_step(best, elasticity, basis)
    largest = np.take_along_axis(best, np.abs(best).argmax(axis=1)[:, None], axis=1)
    directions = np.zeros((len(directed), basis.shape[1]))
    directions[directed] = best * np.sign(largest)
    return directions


def _newton_step(n: Floats, elasticity: Floats, basis: Floats) -> Floats:
    """One step on the unit sphere for f = (n⊗n):E:(n⊗n), taken only where it raises f.

    With the stress S = E:(n⊗n) and the acoustic tensor A = n·E·n, ∇f = 4Sn and ∇²f = 4(S + 2A).
    """
    identity, strain = np.eye(n.shape[1]), _uniaxial(n, basis)
    stress = np.einsum("ekl,el->ek", elasticity, strain)
    stiffness = (stress * strain).sum(axis=1)
    tensor, traction = np.tensordot(stress, basis, axes=1), np.tensordot(n, basis, axes=(1, 2))
    hessian = tensor + 2 * traction.transpose(0, 2, 1) @ elasticity @ traction
    tangent = identity - n[:, :, None] * n[:, None]
    # The small shift keeps the system regular on a ring of equally stiff directions.
    curvature = tangent @ ((stiffness[:, None, None] + 1e-10) * identity - hessian) @ tangent
    step = np.linalg.solve(curvature + identity - tangent, tangent @ tensor @ n[:, :, None])
    moved = n + step[:, :, 0]
    moved /= np.linalg.norm(moved, axis=1, keepdims=True)
    strain = _uniaxial(moved, basis)
    better = np.einsum("ek,ekl,el->e", strain, elasticity, strain) >= stiffness
    return np.where(better[:, None], moved, n)


def _basis(components: Floats) -> Floats:
    return mandel.basis(2 if components.shape[-1] == 3 else 3)


def _uniaxial(n: Floats, basis: Floats) -> Floats:
    """n⊗n as Mandel vectors."""
    return np.tensordot(n[:, :, None] * n[:, None], basis, axes=((1, 2), (1, 2)))


def _spread_directions(dimension: int) -> Floats:
    """Half a circle in steps of 1°, or half a sphere along a Fibonacci spiral, about 4° apart."""
    if dimension == 2:
        angle = np.radians(np.arange(180))
        return np.column_stack([np.cos(angle), np.sin(angle)])
    count = np.arange(1000) + 0.5
    height, angle = count / len(count), np.pi * (3 - np.sqrt(5)) * count
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
