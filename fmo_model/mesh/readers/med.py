"""MED (Salome, Code_Aster) files, through h5py.

meshio fails on families without a group, on names beyond ASCII and on several kinds of cell. MED's
solids are mirror images of Gmsh's, which ``Mesh`` repairs like any other clockwise cell.
"""

from pathlib import Path

import h5py
import numpy as np

from ...errors import InputError
from ...limits import require_memory
from ...text import decode
from .raw import RawMesh, by_value, library_errors

_CODES = {
    "vertex": "PO1",
    "line": "SE2 SE3 SE4",
    "triangle": "TR3 TR6 TR7",
    "quad": "QU4 QU8 QU9",
    "tetra": "TE4 T10",
    "pyramid": "PY5 P13",
    "wedge": "PE6 P15 P18",
    "hexahedron": "HE8 H20 H27",
}
_KINDS = {code: kind for kind, codes in _CODES.items() for code in codes.split()}
_NAME_LENGTH = 80


def read(path: Path) -> RawMesh:
    """Read the file's one mesh, at its first time step."""
    with library_errors("MED"), h5py.File(path, "r") as file:
        if len(names := list(file["ENS_MAA"])) != 1:
            raise InputError(f"it holds {len(names)} meshes ({', '.join(names)}); export one")
        mesh = file["ENS_MAA"][names[0]]
        step = mesh if "NOE" in mesh else mesh[min(mesh)]
        families = step.get("FAS") or file.get(f"FAS/{names[0]}", {})
        raw = RawMesh(_values(step["NOE/COO"]).reshape(int(mesh.attrs["ESP"]), -1).T)
        if "FAM" in step["NOE"]:
            groups = _groups(families.get("NOEUD", {}), path)
            for family, nodes in by_value(_values(step["NOE/FAM"]), np.arange(len(raw.points))):
                for name in groups.get(family, []):
                    raw.node_sets[name].append(nodes)
        groups = _groups(families.get("ELEME", {}), path)
        for code, block in step.get("MAI", {}).items():
            if code not in _KINDS:
                raise InputError(f"it has cells of MED type {code}; split polygons and polyhedra")
            table = _values(block["NOD"]).reshape(-1, int(block["NOD"].attrs["NBR"])).T
            cells = raw.add_cells(_KINDS[code], table - 1)
            if "FAM" in block:
                for family, members in by_value(_values(block["FAM"]), cells):
                    for name in groups.get(family, []):
                        raw.cell_sets[name].append(members)
    return raw


def _values(dataset: h5py.Dataset) -> np.ndarray:
    require_memory(4 * dataset.nbytes, f"reading {dataset.name}")  # it may be compressed
    return dataset[()]


def _groups(families: h5py.Group, path: Path) -> dict[int, list[str]]:
    """The groups of each family: a family is the cells or nodes that are in the same groups."""
    groups = {}
    for family in families.values():
        letters = _values(family["GRO/NOM"]).tobytes() if "GRO" in family else b""
        names = [letters[i : i + _NAME_LENGTH] for i in range(0, len(letters), _NAME_LENGTH)]
        groups[int(family.attrs["NUM"])] = [
            decode(name.split(b"\0")[0], str(path)).strip() for name in names
        ]
    return groups
