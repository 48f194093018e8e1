"""XDMF through meshio, which takes only a clean file with exactly one grid."""

from pathlib import Path
from xml.etree import ElementTree

import meshio

from ...errors import InputError, notify
from ...text import read_text
from .bridge import load
from .raw import library_errors


def load_xdmf(path: Path) -> meshio.Mesh:
    """The one grid that has points of its own. Others are time steps or tags on it."""
    with library_errors("XDMF"):
        root = ElementTree.fromstring(read_text(path).lstrip())
    for series in root.findall(".//Grid[@CollectionType='Temporal']"):
        for later in series.findall("Grid")[1:]:
            series.remove(later)
    grids = [grid for grid in root.iter("Grid") if grid.find("Geometry/DataItem") is not None]
    if len(grids) != 1:
        raise InputError(f"it has {len(grids)} grids with points; save one unstructured grid")
    for grid in root.iter("Grid"):
        if grid is not grids[0] and grid.find("Topology/DataItem") is not None:
            notify(
                f"the grid '{grid.get('Name')}' of {path.name} was not read, so it gives no groups"
            )
    alone = ElementTree.Element("Xdmf")
    ElementTree.SubElement(alone, "Domain").append(grids[0])
    grids[0][:] = [child for child in grids[0] if child.tag != "Time"]

    def read(name: str) -> meshio.Mesh:
        reader = meshio.xdmf.main.XdmfReader(name)  # finds the HDF5 file beside this name
        old = root.get("Version", "3").startswith("2")
        return reader.read_xdmf2(alone) if old else reader.read_xdmf3(alone)

    return load(read, path, "XDMF")
