"""The picture of a mesh with its groups, or of a problem with its supports and loads."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import cycle
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from ...arrays import Mask
from ...mesh.mesh import Mesh
from ...mesh.wording import counted
from ..sealed import write_sealed
from . import drawing, views
from .catalogue import write_file
from .loads import Loading
from .sheet import SERIES, Picture, Sheet

_BODY, _SOLID, _VOID = "#dfe6ee", "#667085", "#fdf6dd"
_MOST_GROUPS, _MOST_LOADS = 12, 12
_MOST_EDGES = 12_000  # polygons; the edges of more would blacken the picture


def write_problem_picture(
    path: str | PathLike[str],
    mesh: Mesh,
    fixed: Mask | None = None,
    loadings: Mapping[str, Loading] | None = None,
    solid: Mask | None = None,
    void: Mask | None = None,
    force: bool = False,
) -> None:
    """A PNG file. A mesh given alone is shown with its groups.

    ``fixed`` is (nodes, dimension); ``solid`` and ``void`` mark elements. Only with ``force``
    is a file replaced that is not ours, or that was edited.
    """
    if fixed is None and not loadings and solid is None and void is None and mesh.groups:
        picture = groups_picture(mesh)
    else:
        picture = problem_picture(mesh, fixed, loadings or {}, solid, void)
    write_file(Path(path), picture.png(), partial(write_sealed, force=force))


def problem_picture(
    mesh: Mesh,
    fixed: Mask | None,
    loadings: Mapping[str, Loading],
    solid: Mask | None,
    void: Mask | None,
) -> Picture:
    view, loads = views.whole(mesh), list(loadings.items())[:_MOST_LOADS]
    note = _sizes(mesh) + (f"; the first {len(loads)} cases" if len(loads) < len(loadings) else "")
    key = 0.2 * math.ceil((len(loads) + 4) / 2)
    title = "Mesh" if fixed is None and not loadings else "Supports and loads"
    sheet = Sheet(title, note, 1, drawing.aspect(view), shared_key=key)
    (panel,) = sheet.panels
    drawing.frame(panel, view)
    colours = np.tile(to_rgba(_BODY), (mesh.element_count, 1))
    entries: list[tuple[str, Artist]] = []
    passive = np.zeros(mesh.element_count, dtype=bool)
    for name, elements, colour in (("solid", solid, _SOLID), ("void", void, _VOID)):
        if elements is not None and elements.any():
            colours[elements], passive[elements] = to_rgba(colour), True
            entries.append((f"passive {name}", Patch(facecolor=colour, edgecolor=_SOLID, lw=0.4)))
    edges = len(view.elements) <= _MOST_EDGES
    drawing.fill(panel, view, colours, edges)
    if mesh.dimension == 3:  # a passive region may lie inside the body
        drawing.fill(panel, views.whole(mesh, passive), colours, edges)
    if fixed is not None:
        entries += drawing.supports(panel, view, mesh, fixed).items()
    for (name, loading), colour in zip(loads, cycle(SERIES)):
        handle, kinds = loading.draw(panel, view, colour)
        entries.append((f"case {name}, {kinds}", handle))
    if entries:
        panel.legend([handle for _, handle in entries], [name for name, _ in entries], columns=2)
    return sheet.figure


def groups_picture(mesh: Mesh) -> Picture:
    """A panel for each group, since groups overlap. In 3D they are seen through the body."""
    view, groups = views.whole(mesh), list(mesh.groups.items())[:_MOST_GROUPS]
    note = f"{_sizes(mesh)}, {counted(len(mesh.groups), 'group')}"
    note += f"; the first {len(groups)} are shown" if len(groups) < len(mesh.groups) else ""
    sheet = Sheet("Mesh and groups", note, len(groups), drawing.aspect(view), shared_key=0)
    edges = len(view.elements) <= _MOST_EDGES / 2
    for panel, (name, group) in zip(sheet.panels, groups, strict=True):
        drawing.frame(panel, view)
        drawing.fill(panel, view, _BODY, edges)
        if len(group.elements):
            members = np.isin(np.arange(mesh.element_count), group.elements)
            drawing.fill(panel, views.whole(mesh, members), SERIES[5], edges)
        else:
            drawing.dots(panel, view, mesh.points[group.nodes], SERIES[1])
        sizes = {"node": len(group.nodes), "element": len(group.elements)}
        panel.caption(name, ", ".join(counted(n, noun) for noun, n in sizes.items() if n))
    return sheet.figure


def _sizes(mesh: Mesh) -> str:
    return f"{counted(mesh.element_count, 'element')}, {counted(mesh.node_count, 'node')}"
