"""Ways to pick nodes and elements: by coordinates or by a group's name."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError, suggest
from .mesh import Group, Mesh

AXES = "xyz"
Span = float | Sequence[float]


class Selection(ABC):
    """A rule that picks from any mesh. Picking nothing is an error that starts with ``owner``."""

    @abstractmethod
    def nodes(self, mesh: Mesh, owner: str = "selection") -> Indices: ...

    @abstractmethod
    def elements(self, mesh: Mesh, owner: str = "selection") -> Indices: ...


@dataclass(frozen=True)
class Where(Selection):
    """The nodes, or element centroids, within (axis, low, high) ranges, ends included."""

    ranges: tuple[tuple[int, float, float], ...]

    def __str__(self) -> str:
        return ", ".join(
            f"{AXES[axis]} = {low:g}" + ("" if low == high else f" to {high:g}")
            for axis, low, high in self.ranges
        )

    def nodes(self, mesh: Mesh, owner: str = "selection") -> Indices:
        return self._pick(mesh, mesh.points, f"{owner}: no node")

    def elements(self, mesh: Mesh, owner: str = "selection") -> Indices:
        return self._pick(mesh, mesh.centroids, f"{owner}: no element centroid")

    def _pick(self, mesh: Mesh, points: Floats, nothing: str) -> Indices:
        start, end = mesh.points.min(axis=0), mesh.points.max(axis=0)
        slack = 1e-6 * (end - start).max()
        inside = np.ones(len(points), dtype=bool)
        for axis, low, high in self.ranges:
            inside &= (points[:, axis] >= low - slack) & (points[:, axis] <= high + slack)
        if not inside.any():
            spans = ", ".join(f"{AXES[a]} = {start[a]:g} to {end[a]:g}" for a, _, _ in self.ranges)
            raise InputError(f"{nothing} has {self}; the mesh spans {spans}")
        return np.flatnonzero(inside)


@dataclass(frozen=True)
class Named(Selection):
    """The nodes or elements of one of the mesh's groups."""

    name: str

    def __str__(self) -> str:
        return f"group '{self.name}'"

    def nodes(self, mesh: Mesh, owner: str = "selection") -> Indices:
        return self._find(mesh, owner).nodes

    def elements(self, mesh: Mesh, owner: str = "selection") -> Indices:
        return self._find(mesh, owner).elements

    def _find(self, mesh: Mesh, owner: str) -> Group:
        if self.name not in mesh.groups:
            raise InputError(f"{owner}: the mesh has no {self}; {suggest(self.name, mesh.groups)}")
        return mesh.groups[self.name]


def where(x: Span | None = None, y: Span | None = None, z: Span | None = None) -> Selection:
    """Select by coordinates: per axis a value or ``(low, high)``, ends included."""
    ranges = []
    for axis, span in enumerate((x, y, z)):
        if span is not None:
            low, high = np.broadcast_to(span, 2)
            ranges.append((axis, float(low), float(high)))
    return Where(tuple(ranges))


def group(name: str) -> Selection:
    """Select a named group of the mesh."""
    return Named(name)
