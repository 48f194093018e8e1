"""Writing a mesh and its fields for ParaView, as a VTK XML unstructured grid.

meshio's writer neither escapes names nor takes matrices, so the file is written here.
"""

import base64
import os
import re
import zlib
from collections.abc import Mapping
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .mesh import Mesh

# VTK measures a positive volume for each of these in Gmsh's node order, the wedge included.
_CELL_CODES = {"triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12, "wedge": 13, "pyramid": 14}
_TYPE_NAMES = {"<f8": "Float64", "<i8": "Int64", "|u1": "UInt8"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_vtu(
    path: str | os.PathLike[str],
    mesh: Mesh,
    cell_data: Mapping[str, ArrayLike] | None = None,
    point_data: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write the mesh with arrays that have one entry per element or per node.

    Matrices are flattened by rows. In 2D, points and vectors get a third component of zero.
    """
    root = ElementTree.Element(
        "VTKFile",
        type="UnstructuredGrid",
        version="1.0",
        byte_order="LittleEndian",
        header_type="UInt64",
        compressor="vtkZLibDataCompressor",
    )
    piece = ElementTree.SubElement(
        ElementTree.SubElement(root, "UnstructuredGrid"),
        "Piece",
        NumberOfPoints=str(mesh.node_count),
        NumberOfCells=str(mesh.element_count),
    )
    counts = [len(nodes) for nodes in mesh.cells.values()]
    sections = {
        "Points": _tables({"Points": mesh.points}, mesh.node_count, mesh.dimension),
        "Cells": {
            "connectivity": np.concatenate([nodes.ravel() for nodes in mesh.cells.values()]),
            "offsets": np.repeat(
                [nodes.shape[1] for nodes in mesh.cells.values()], counts
            ).cumsum(),
            "types": np.repeat([_CELL_CODES[kind] for kind in mesh.cells], counts).astype(np.uint8),
        },
        "PointData": _tables(point_data or {}, mesh.node_count, mesh.dimension),
        "CellData": _tables(cell_data or {}, mesh.element_count, mesh.dimension),
    }
    for tag, arrays in sections.items():
        section = ElementTree.SubElement(piece, tag)
        section.extend(_data_array(name, values) for name, values in arrays.items())
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _tables(data: Mapping[str, ArrayLike], count: int, dimension: int) -> dict[str, np.ndarray]:
    tables = {}
    for name, given in data.items():
        values = np.asarray(given)
        if values.shape[:1] != (count,) or values.dtype.kind not in "biuf":
            raise InputError(
                f"the field '{name}' is {values.dtype} of shape {values.shape}; "
                f"give {count} rows of real numbers"
            )
        if dimension == 2 and values.shape[1:] == (2,):
            values = np.pad(values, ((0, 0), (0, 1)))
        values = values.astype("<f8" if values.dtype.kind == "f" else "<i8")
        tables[name] = values.reshape(count, -1) if values.ndim > 2 else values
    return tables


def _data_array(name: str, values: np.ndarray) -> ElementTree.Element:
    array = ElementTree.Element(
        "DataArray",
        type=_TYPE_NAMES[values.dtype.str],
        Name=_NOT_IN_XML.sub("\ufffd", name),
        format="binary",
    )
    if values.ndim == 2:
        array.set("NumberOfComponents", str(values.shape[1]))
    packed = zlib.compress(values.tobytes(), 1)
    # One block: the count of blocks, the size of a full and of the last one, the packed size.
    header = np.array([1, values.nbytes, values.nbytes, len(packed)], dtype="<u8")
    array.text = (base64.b64encode(header.tobytes()) + base64.b64encode(packed)).decode()
    return array
