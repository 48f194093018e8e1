"""The linear map from the design variables to the elements' materials: the identity, or a mean.

Every map here has weights that are not negative and add up to one, so a mean stays within the
bounds. It also moves as much material out of an element as into it, so the mass stays the same.
Passive elements take no part.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

from ..arrays import Floats, Mask
from ..errors import notify
from ..limits import require_memory
from ..mesh.mesh import Mesh

_BALANCING_SWEEPS = 30  # what they leave unbalanced stays with the element itself
_ROUNDING = 1e-10  # relative, in the sums of a mean's weights
_BYTES_PER_PAIR = 100  # of elements within the radius, at the peak of finding them


@dataclass(frozen=True, eq=False)
class DesignMap:
    """diag(``own``) plus the product of the ``factors``. Without factors it is the identity."""

    own: Floats
    factors: tuple[sparse.csr_array, ...] = ()

    is_linear: ClassVar[bool] = True

    @property
    def is_identity(self) -> bool:
        return not self.factors

    def keeps_mass(self, volumes: Floats, free: Mask) -> bool:
        """Whether it is a mean as above, among the ``free`` blocks and for these ``volumes``."""
        if self.is_identity or not self.is_linear:
            return self.is_linear
        weights, groups = [self.own, *(x.data for x in self.factors)], np.c_[free, ~free] * 1.0
        return (
            all((each >= 0).all() for each in weights)
            and np.allclose(self.apply(groups), groups, rtol=_ROUNDING, atol=0)
            and np.allclose(self._transpose.apply(volumes), volumes, rtol=_ROUNDING, atol=0)
        )

    def apply(self, values: Floats) -> Floats:
        """The elements' values (elements, ...) from the variables'."""
        if self.is_identity:
            return values
        mixed = flat = values.reshape(len(values), -1)
        for factor in reversed(self.factors):
            mixed = factor @ mixed
        return (mixed + self.own[:, None] * flat).reshape(values.shape)

    def pull_back(self, gradients: Floats) -> Floats:
        """Gradients (..., elements, b, b) in the variables, from those in the elements' blocks."""
        if self.is_identity:
            return gradients
        return np.moveaxis(self._transpose.apply(np.moveaxis(gradients, -3, 0)), 0, -3).copy()

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The map as one matrix, for back ends that state it."""
        identity = sparse.eye_array(len(self.own), format="csr")
        mixed = identity * (not self.is_identity)
        for factor in self.factors:
            mixed = mixed @ factor
        return sparse.csr_array(mixed + identity * self.own)

    @cached_property
    def _transpose(self) -> "DesignMap":
        return replace(self, factors=tuple(factor.T.tocsr() for factor in reversed(self.factors)))


def through_corners(mesh: Mesh, volumes: Floats, free: Mask, share: float) -> DesignMap:
    """A ``share`` of each value is averaged: by volume to the corner nodes, and evenly back."""
    if share == 0 or not free.any():
        return DesignMap(np.ones(len(free)))
    counts = np.concatenate([np.full(len(cells), cells.shape[1]) for cells in mesh.cells.values()])
    corners = np.concatenate([cells.ravel() for cells in mesh.cells.values()])
    back = sparse.csr_array(
        (np.repeat(free / counts, counts), corners, np.r_[0, np.cumsum(counts)]),
        shape=(len(free), mesh.node_count),
    )
    to_nodes = back.T * volumes
    to_nodes = to_nodes * (1 / to_nodes.sum(axis=1).clip(1e-300))[:, None]
    return DesignMap(1 - share * free, (share * back, sparse.csr_array(to_nodes)))


def within_radius(mesh: Mesh, volumes: Floats, free: Mask, radius: float) -> DesignMap:
    """The mean by volume, with weights that fall linearly to zero at ``radius``."""
    from scipy.spatial import KDTree

    members = np.flatnonzero(free)
    tree = KDTree(mesh.centroids[members])
    pairs = tree.count_neighbors(tree, radius)
    require_memory(_BYTES_PER_PAIR * pairs, f"a radius of {radius:g}", "choose a smaller one")
    near = tree.sparse_distance_matrix(tree, radius, output_type="ndarray")
    near = near[near["v"] < radius * (1 - 1e-9)]
    if len(near) == len(members):
        notify(
            f"material: radius is {radius:g}, and no two elements have their centres that near, "
            "so nothing is averaged; choose about twice the size of an element"
        )
        return DesignMap(np.ones(len(free)))
    places = members[near["i"]], members[near["j"]]
    hat = sparse.csr_array((1 - near["v"] / radius, places), shape=(len(free),) * 2)

    # Scaling both sides alike (Sinkhorn's method) keeps the exchange of material symmetric.
    scales, volumes = np.ones(len(free)), volumes / volumes.mean()
    for _ in range(_BALANCING_SWEEPS):
        scales = np.sqrt(scales / (hat @ (scales * volumes) + ~free))
    weights = sparse.csr_array(hat * scales[:, None] * (scales * volumes))
    weights /= max(weights.sum(axis=1).max(), 1)
    return DesignMap((1 - weights.sum(axis=1)).clip(0), (weights,))
