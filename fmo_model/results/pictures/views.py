"""Ways to look at a mesh. Each gives flat polygons, so 2D and 3D are drawn by the same code."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.path import Path

from ...arrays import Floats, Indices, Mask
from ...mesh.mesh import Mesh
from ...mesh.wording import AXES
from . import geometry

# In 3D, y points up as it does in 2D, and the eye is to the right of and above the z axis.
_TURN, _TILT = np.radians(32), np.radians(22)
EYE = np.array([np.sin(_TURN) * np.cos(_TILT), np.sin(_TILT), np.cos(_TURN) * np.cos(_TILT)])
_RIGHT = np.array([np.cos(_TURN), 0, -np.sin(_TURN)])
_LIGHT = np.array([0.15, 0.6, 0.79])
_SLICE_AXES = {0: [2, 1], 1: [0, 2], 2: [0, 1]}
_ZOOM = 8  # elements on each side of the middle


@dataclass(frozen=True, eq=False)
class View:
    """Polygons (n, corners, 2) from back to front, with the element and the brightness of each.

    ``projection`` (dimension, 2) takes space to the page. ``window`` holds the lower left and the
    upper right corner. ``axes`` names the page's two axes, and is empty for an oblique view.
    """

    polygons: Floats
    elements: Indices
    brightness: Floats
    outline: Floats
    projection: Floats
    window: Floats
    axes: str

    @property
    def size(self) -> Floats:
        return self.window[1] - self.window[0]

    @cached_property
    def paths(self) -> list[Path]:
        """Making these takes longer than drawing them, so panels share them."""
        return [Path(ring) for ring in np.hstack([self.polygons, self.polygons[:, :1]])]


def whole(mesh: Mesh, shown: Mask | None = None, displacement: Floats | None = None) -> View:
    """The ``shown`` elements, displaced, within the outline of the mesh at rest."""
    points = mesh.points if displacement is None else mesh.points + displacement
    shown = np.ones(mesh.element_count, dtype=bool) if shown is None else shown
    faces, elements = geometry.surface(mesh, shown)
    corners, brightness = points[faces], np.ones(len(faces))
    projection, axes = np.eye(2), "xy"
    if mesh.dimension == 3:
        normals = geometry.normals(corners)
        order = np.argsort(corners.mean(axis=1) @ EYE)
        order = order[normals[order] @ EYE > 0]
        corners, elements = corners[order], elements[order]
        brightness = 0.7 + 0.3 * (normals[order] @ _LIGHT / _LIGHT.max()).clip(0, 1)
        projection, axes = np.column_stack([_RIGHT, np.cross(EYE, _RIGHT)]), ""
    outline = mesh.points[geometry.outline(mesh)] @ projection
    window = _around(np.vstack([mesh.points, points]) @ projection)
    return View(corners @ projection, elements, brightness, outline, projection, window, axes)


def section(mesh: Mesh, axis: int, element: int) -> View:
    """The slice of a solid mesh across ``axis`` through the centre of an element."""
    corners, elements = geometry.cut(mesh, axis, mesh.centroids[element, axis])
    projection = np.eye(3)[:, _SLICE_AXES[axis]]
    names = "".join(AXES[each] for each in _SLICE_AXES[axis])
    window, outline = _around(mesh.points @ projection), np.empty((0, 2, 2))
    brightness = np.ones(len(elements))
    return View(corners @ projection, elements, brightness, outline, projection, window, names)


def close_up(mesh: Mesh, element: int) -> View:
    """A square around an element; in 3D, of the slice across the body's thinnest axis."""
    view = whole(mesh) if mesh.dimension == 2 else section(mesh, thinnest_axis(mesh), element)
    reach = min(_ZOOM * geometry.element_sizes(mesh)[element], view.size.max() / 4)
    own = view.polygons[view.elements == element][0]
    reach = max(reach, np.ptp(own, axis=0).max())
    middle = mesh.centroids[element] @ view.projection
    # Keep the square on the body where the body is large enough.
    slack = np.maximum(view.size / 2 - reach, 0)
    middle = middle.clip(view.window.mean(axis=0) - slack, view.window.mean(axis=0) + slack)
    window = np.array([middle - reach, middle + reach])
    near = ((view.polygons.max(1) > window[0]) & (view.polygons.min(1) < window[1])).all(axis=1)
    parts = view.polygons[near], view.elements[near], view.brightness[near]
    return View(*parts, view.outline, view.projection, window, view.axes)


def thinnest_axis(mesh: Mesh) -> int:
    """Of equally thin axes the last, so that the slice of a cube shows x and y."""
    return 2 - int(np.ptp(mesh.points, axis=0)[::-1].argmin())


def _around(points: Floats) -> Floats:
    margin = 0.03 * np.ptp(points, axis=0)
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])
