"""Loads, and the nodal forces that are equivalent to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..checks import require_number, require_type
from ..errors import InputError
from ..mesh.cells import CELL_TYPES, determinant
from ..mesh.mesh import Mesh
from ..mesh.selection import Selection


@dataclass(frozen=True)
class Load:
    """One of three loads on a selection.

    ``force`` is a total, spread as a uniform traction over the boundary facets whose nodes are all
    selected, or equally over the nodes where there is no such facet. ``pressure`` pushes on those
    facets, against their outward normal. ``body`` is a force per unit volume on the selected
    elements, or on all of them without a selection.
    """

    where: Selection | None = None
    force: Sequence[float] | None = None
    pressure: float | None = None
    body: Sequence[float] | None = None

    def nodal_forces(self, mesh: Mesh, owner: str = "load") -> Floats:
        """The consistent nodal forces (nodes, dimension)."""
        given = [name for name in ("force", "pressure", "body") if getattr(self, name) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise InputError(f"{owner}: give one of force, pressure and body; found {found}")
        if self.where is not None:
            require_type(f"{owner}: where", self.where, Selection)

        if self.body is not None:
            elements = None if self.where is None else self.where.elements(mesh, owner)
            density = _vector(f"{owner}: body", self.body, mesh.dimension)
            return np.outer(_nodal_volumes(mesh, elements), density)
        if self.where is None:
            raise InputError(f"{owner}: a {given[0]} needs a selection: where or group")
        nodes = self.where.nodes(mesh, owner)
        if self.force is not None:
            total = _vector(f"{owner}: force", self.force, mesh.dimension)
            return np.outer(_shares(mesh, nodes), total)

        pressure = require_number(f"{owner}: pressure", self.pressure)
        if pressure == 0:
            raise InputError(f"{owner}: pressure is zero; give it a value or remove the load")
        forces = np.zeros(mesh.points.shape)
        for facets, shapes, normals in _facet_quadrature(mesh, nodes):
            np.add.at(forces, facets, -pressure * np.einsum("pa,fpx->fax", shapes, normals))
        if not forces.any():
            raise InputError(
                f"{owner}: a pressure needs a boundary facet, and none has all its nodes in "
                f"{self.where}; select a part of the boundary"
            )
        return forces


def _vector(name: str, value: Sequence[float], dimension: int) -> Floats:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != dimension:
        raise InputError(f"{name} is {value!r}; a {dimension}D mesh needs {dimension} components")
    vector = np.array([require_number(f"{name} component", number) for number in value])
    if not vector.any():
        raise InputError(f"{name} is zero; give it a value or remove the load")
    return vector


def _shares(mesh: Mesh, nodes: Indices) -> Floats:
    """Each node's fraction of a total force."""
    shares = np.zeros(mesh.node_count)
    for facets, shapes, normals in _facet_quadrature(mesh, nodes):
        np.add.at(shares, facets, np.linalg.norm(normals, axis=2) @ shapes)
    if not shares.any():
        shares[nodes] = 1
    return shares / shares.sum()


def _facet_quadrature(mesh: Mesh, nodes: Indices) -> Iterator[tuple[Indices, Floats, Floats]]:
    """By kind: the selected boundary facets, their shape functions, and n·dA at their points."""
    selected = np.zeros(mesh.node_count, dtype=bool)
    selected[nodes] = True
    for kind, boundary in mesh.boundary.items():
        cell, facets = CELL_TYPES[kind], boundary[selected[boundary].all(axis=1)]
        tangents = cell.jacobians(mesh.points[facets], cell.points)
        if mesh.dimension == 2:
            normals = tangents[:, :, ::-1, 0] * np.array([1, -1])
        else:
            normals = np.cross(tangents[..., 0], tangents[..., 1])
        yield facets, cell.shape(cell.points), normals * cell.weights[:, None]


def _nodal_volumes(mesh: Mesh, elements: Indices | None) -> Floats:
    """The integral of each node's shape function over the elements."""
    selected = np.zeros(mesh.element_count, dtype=bool)
    selected[slice(None) if elements is None else elements] = True
    volumes, start = np.zeros(mesh.node_count), 0
    for kind, nodes in mesh.cells.items():
        cell, chosen = CELL_TYPES[kind], nodes[selected[start : start + len(nodes)]]
        weights = determinant(cell.jacobians(mesh.points[chosen], cell.points)) * cell.weights
        np.add.at(volumes, chosen, weights @ cell.shape(cell.points))
        start += len(nodes)
    return volumes
