"""The mesh: points, cells and named groups."""

import contextlib
import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError, notify
from .cells import CELL_TYPES, determinant
from .checks import checked_cells, checked_indices, checked_points
from .facets import Facets, match_facets
from .plane import in_plane
from .quality import coincident_nodes, oriented, shortest_edges
from .wording import counted, places

if TYPE_CHECKING:
    from .selection import Selection


@dataclass(frozen=True, eq=False)
class Group:
    """Named nodes and elements. A group of boundary cells has nodes only."""

    nodes: Indices
    elements: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Points (nodes, 2 or 3) and cells by kind, such as ``{"quad": (cells, 4) node numbers}``.

    The kinds are triangle, quad, tetra, hexahedron, wedge and pyramid, with nodes in Gmsh's order.
    Elements are numbered through the kinds in the order given. Clockwise cells are mirrored, unused
    nodes are dropped, and a flat mesh in space is brought into its plane. Flat, tangled and
    overlapping cells are refused.
    """

    points: Floats
    cells: Mapping[str, Indices]
    groups: Mapping[str, Group] = field(default_factory=dict)

    def __post_init__(self) -> None:
        points = checked_points(self.points)
        cells = checked_cells(self.cells, points)
        groups = _checked_groups(self.groups, len(points), sum(map(len, cells.values())))
        points, cells, groups = _without_orphans(points, cells, groups)
        if points.shape[1] > CELL_TYPES[next(iter(cells))].dimension:
            points = np.ascontiguousarray(in_plane(points))
        cells = {kind: oriented(points, kind, nodes) for kind, nodes in cells.items()}
        vars(self).update(points=points, cells=cells, groups=groups)  # the fields are frozen
        if len(overlaps := self.facets.overlaps):
            faulty = np.unique(overlaps)
            raise InputError(
                f"the mesh is tangled: {len(faulty)} cells overlap, at "
                f"{places(self.centroids[faulty])}; a cell there is repeated or folded over its "
                "neighbour, so remove it or remesh"
            )
        if len(pairs := coincident_nodes(points, cells, self.boundary)):
            notify(
                f"the mesh has {counted(len(pairs), 'pair')} of unmerged coincident nodes, at "
                f"{places(points[pairs[:, 0]])}; no force passes between them, so merge them in "
                "the mesher unless a crack or separate bodies are meant"
            )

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
            parts.append(
                determinant(cell.jacobians(self.points[nodes], cell.points)) @ cell.weights
            )
        return np.concatenate(parts)

    @property
    def measure(self) -> float:
        """The total area or volume."""
        return float(self.volumes.sum())

    @cached_property
    def facets(self) -> Facets:
        """How the elements meet."""
        return match_facets(self.cells)

    @property
    def boundary(self) -> dict[str, Indices]:
        """The facets that belong to one element only, by kind, with outward normals."""
        return self.facets.boundary

    @cached_property
    def spacing(self) -> Floats:
        """The length of the shortest edge at each node."""
        return shortest_edges(self.points, self.cells)

    def with_group(self, name: str, selection: "Selection") -> "Mesh":
        """This mesh with one more group: the nodes that a selection picks, and any elements."""
        nodes, elements = selection.nodes(self, f"group '{name}'"), np.empty(0, dtype=int)
        with contextlib.suppress(InputError):  # a boundary holds no element
            elements = selection.elements(self)
        added = _checked_groups({name: Group(nodes, elements)}, self.node_count, self.element_count)
        mesh = copy.copy(self)
        vars(mesh).update(groups={**self.groups, **added})
        return mesh


def _checked_groups(groups: Mapping[str, Group], nodes: int, elements: int) -> dict[str, Group]:
    if not isinstance(groups, Mapping) or not all(
        isinstance(name, str) and isinstance(group, Group) for name, group in groups.items()
    ):
        raise InputError(
            "mesh groups must map each name to a Group(nodes, elements); "
            "mesh.with_group('top', where(y=1)) makes one"
        )
    return {
        name: Group(
            _distinct(checked_indices(group.nodes, nodes, f"group '{name}'", "node")),
            _distinct(checked_indices(group.elements, elements, f"group '{name}'", "element")),
        )
        for name, group in groups.items()
    }


def _without_orphans(
    points: Floats, cells: dict[str, Indices], groups: dict[str, Group]
) -> tuple[Floats, dict[str, Indices], dict[str, Group]]:
    used = np.zeros(len(points), dtype=bool)
    for nodes in cells.values():
        used[nodes] = True
    if used.all():
        return points, cells, groups
    notify(
        f"dropped {counted(int((~used).sum()), 'node')} that no cell uses, at "
        f"{places(points[~used])}; the others keep their order"
    )
    number = np.cumsum(used) - 1
    return (
        points[used],
        {kind: number[nodes] for kind, nodes in cells.items()},
        {name: Group(number[g.nodes[used[g.nodes]]], g.elements) for name, g in groups.items()},
    )


def _distinct(numbers: Indices) -> Indices:
    """Like ``np.unique``, whose hash table is many times slower on a large group."""
    return np.flatnonzero(np.bincount(numbers))
