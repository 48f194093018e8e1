"""Calling meshio so that it neither prints nor exits, and taking over its cells."""

import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import meshio
import numpy as np

from ...arrays import Indices
from ...errors import InputError
from .raw import SHAPES, RawMesh, library_errors

_OTHER_NAMES = {"quadrilateral": "quad", "tetrahedron": "tetra", "curve": "line"}
_LATTICES = {"pixel": ("quad", [0, 1, 3, 2]), "voxel": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6])}
_VTK_POINTS_AND_LINES = {"2", "4"}

# meshio's own tables lack these cells, so it fails on them or leaves them out.
meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3, triangle7=2, pixel=2, voxel=3)
meshio._common.num_nodes_per_cell.update(triangle7=7, pixel=4, voxel=8)
meshio._vtk_common.vtk_to_meshio_type.setdefault(11, "voxel")
meshio.vtk._vtk_42.vtk_type_to_numnodes[[8, 11]] = 4, 8
# Its reader of VTK 5.1 takes "int" for 64 bits, and does not know the other classic type names.
meshio.vtk._vtk_51.vtk_to_numpy_dtype_name.update(meshio.vtk._vtk_42.vtk_to_numpy_dtype_name)


def load(reader: Callable[[str], meshio.Mesh], source: Path | bytes, name: str) -> meshio.Mesh:
    """Run one format's reader on a file, or on content that has been mended."""
    printed = io.StringIO()
    with contextlib.ExitStack() as stack:
        if isinstance(source, bytes):  # meshio reads through NumPy, which needs a real file
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "mesh"
            copy.write_bytes(source)
            source = copy
        stack.enter_context(library_errors(name))
        stack.enter_context(contextlib.redirect_stdout(printed))
        stack.enter_context(contextlib.redirect_stderr(printed))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        mesh = reader(str(source))
    remarks = re.sub(r"\x1b\[[\d;]*m", "", printed.getvalue())
    if skipped := set(re.findall(r"\(type\s+(\d+)\)", remarks)) - _VTK_POINTS_AND_LINES:
        raise _unsupported(f"VTK type {min(skipped)}")
    return mesh


def convert(mesh: meshio.Mesh) -> tuple[RawMesh, list[Indices]]:
    """The points and cells, and the cell numbers of each of meshio's blocks."""
    raw = RawMesh(mesh.points)
    return raw, [raw.add_cells(*_block(block)) for block in mesh.cells]


def _block(block: meshio.CellBlock) -> tuple[str, Indices]:
    kind = block.type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
    if kind in _LATTICES:
        kind, order = _LATTICES[kind]
        return kind, block.data[:, order]
    if kind == "polygon":
        kind = {3: "triangle", 4: "quad"}.get(np.shape(block.data)[1], kind)
    kind = _OTHER_NAMES.get(kind, kind)
    if kind not in SHAPES:
        raise _unsupported(f"kind {kind}")
    return kind, block.data


def _unsupported(what: str) -> InputError:
    return InputError(
        f"it has cells of {what}; convert them to triangles, quads, tetrahedra, pyramids, wedges "
        "or hexahedra"
    )
