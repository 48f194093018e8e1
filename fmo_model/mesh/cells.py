"""The first-order reference cells: shape functions, quadrature and facets.

Nodes are in Gmsh's order. Facets are listed so that their normal points out of the cell.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class CellType:
    """A reference cell. ``shape`` maps points (p, dimension) to shape functions (p, nodes)."""

    corners: Floats
    shape: Callable[[Floats], Floats]
    points: Floats
    weights: Floats
    facets: tuple[tuple[int, ...], ...]

    @property
    def dimension(self) -> int:
        return self.corners.shape[1]

    @property
    def node_count(self) -> int:
        return len(self.corners)

    def derivatives(self, points: Floats) -> Floats:
        """Shape function gradients (p, nodes, dimension) in reference coordinates.

        Each function is linear along each axis, so a difference is exact.
        """
        steps = np.eye(self.dimension)
        return np.stack([self.shape(points + step) - self.shape(points) for step in steps], axis=-1)

    def jacobians(self, coordinates: Floats, points: Floats) -> Floats:
        """∂x/∂ξ (cells, p, space, dimension) of cells with coordinates (cells, nodes, space)."""
        local = coordinates - coordinates[:, :1]  # keeps the digits of a mesh far from the origin
        return np.einsum("cax,pad->cpxd", local, self.derivatives(points), optimize=True)


def _simplex_shape(points: Floats) -> Floats:
    return np.column_stack([1 - points.sum(axis=1), points])


def _wedge_shape(points: Floats) -> Floats:
    base, height = _simplex_shape(points[:, :2]), points[:, 2:]
    return np.hstack([base * (1 - height), base * height])


def _pyramid_shape(points: Floats) -> Floats:
    """A hexahedron with its top drawn into the apex. It matches quads and triangles alike."""
    return np.hstack([CELL_TYPES["hexahedron"].shape(points)[:, :4], points[:, 2:]])


_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def _simplex(dimension: int, facets: tuple[tuple[int, ...], ...]) -> CellType:
    corners = np.vstack([np.zeros(dimension), np.eye(dimension)])
    volume = np.array([1 / np.prod(np.arange(1, dimension + 1))])
    return CellType(corners, _simplex_shape, corners.mean(axis=0, keepdims=True), volume, facets)


def _cube(nodes: list[tuple[int, ...]], facets: tuple[tuple[int, ...], ...]) -> CellType:
    corners = np.array(nodes, dtype=float)

    def shape(points: Floats) -> Floats:
        return np.where(corners == 1, points[:, None], 1 - points[:, None]).prod(axis=2)

    points = np.array(list(itertools.product(_GAUSS, repeat=corners.shape[1])))
    return CellType(corners, shape, points, np.full(len(points), 1 / len(points)), facets)


_SQUARE: list[tuple[int, ...]] = [(0, 0), (1, 0), (1, 1), (0, 1)]
_TRIANGLE_RULE = [(1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3)]

CELL_TYPES: dict[str, CellType] = {
    "line": _cube([(0,), (1,)], ((0,), (1,))),
    "triangle": _simplex(2, ((0, 1), (1, 2), (2, 0))),
    "quad": _cube(_SQUARE, ((0, 1), (1, 2), (2, 3), (3, 0))),
    "tetra": _simplex(3, ((0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2))),
    "hexahedron": _cube(
        [(*corner, z) for z in (0, 1) for corner in _SQUARE],
        ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
    ),
    "wedge": CellType(
        corners=np.array([(x, y, z) for z in (0.0, 1.0) for x, y in ((0, 0), (1, 0), (0, 1))]),
        shape=_wedge_shape,
        points=np.array([(*point, z) for z in _GAUSS for point in _TRIANGLE_RULE]),
        weights=np.full(6, 1 / 12),
        facets=((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    ),
    "pyramid": CellType(
        corners=np.array([*((*corner, 0.0) for corner in _SQUARE), (0, 0, 1)]),
        shape=_pyramid_shape,
        points=np.array(list(itertools.product(_GAUSS, repeat=3))),
        weights=np.full(8, 1 / 8),
        facets=((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    ),
}

FACET_KINDS = {2: "line", 3: "triangle", 4: "quad"}  # by number of nodes


def determinant(matrices: Floats) -> Floats:
    """Determinants of many 2×2 or 3×3 matrices; LAPACK is ten times slower at this size."""
    if matrices.shape[-1] == 2:
        return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    return (matrices[..., 0] * np.cross(matrices[..., 1], matrices[..., 2])).sum(axis=-1)
