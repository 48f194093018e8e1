"""The mesh: points, cells and named groups."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from .cells import CELL_TYPES, FACET_KINDS, determinant


@dataclass(frozen=True, eq=False)
class Group:
    """Named nodes and elements. A group of boundary cells has nodes only."""

    nodes: Indices
    elements: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Points (nodes, 2 or 3) and cells by kind, such as ``{"quad": (cells, 4) node numbers}``.

    The kinds are triangle, quad, tetra, hexahedron and wedge, with nodes in Gmsh's order. Elements
    are numbered through the kinds in the order given.
    """

    points: Floats
    cells: Mapping[str, Indices]
    groups: Mapping[str, Group] = field(default_factory=dict)

    def __repr__(self) -> str:
        kinds = ", ".join(f"{len(nodes)} {kind}" for kind, nodes in self.cells.items())
        return f"<Mesh in {self.dimension}D: {self.node_count} nodes, {kinds}>"

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def node_count(self) -> int:
        return len(self.points)

    @property
    def element_count(self) -> int:
        return sum(len(nodes) for nodes in self.cells.values())

    @cached_property
    def centroids(self) -> Floats:
        """The mean of each element's nodes."""
        return np.vstack([self.points[nodes].mean(axis=1) for nodes in self.cells.values()])

    @cached_property
    def volumes(self) -> Floats:
        """Each element's area or volume."""
        parts = []
        for kind, nodes in self.cells.items():
            cell = CELL_TYPES[kind]
            parts.append(determinant(cell.jacobians(self.points[nodes], cell.points)) @ cell.weights)
        return np.concatenate(parts)

    @property
    def measure(self) -> float:
        """The total area or volume."""
        return float(self.volumes.sum())

    @cached_property
    def boundary(self) -> dict[str, Indices]:
        """The facets that belong to one element only, by kind, with outward normals."""
        facets: dict[str, list[Indices]] = {}
        for kind, nodes in self.cells.items():
            for facet in CELL_TYPES[kind].facets:
                facets.setdefault(FACET_KINDS[len(facet)], []).append(nodes[:, facet])
        return {kind: _unshared(np.vstack(parts)) for kind, parts in facets.items()}


def _unshared(facets: Indices) -> Indices:
    keys = np.sort(facets, axis=1)
    order = np.lexsort(keys.T)
    differs = np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1), True]
    return facets[np.sort(order[differs[:-1] & differs[1:]])]
