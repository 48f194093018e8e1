"""One small mesh in each text format: a quad and two triangles on [0, 2] × [0, 1]."""

import warnings

import fmo_model as fmo

GMSH_22 = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "left"
2 1 "body"
2 2 "côté droit"
$EndPhysicalNames
$Nodes
6
1 0 0 0
2 1 0 0
3 2 0 0
40 0 1 0
50 1 1 0
60 2 1 0
$EndNodes
$Elements
6
1 1 2 1 1 1 40
2 3 2 1 1 1 2 50 40
3 2 2 1 2 2 3 60
4 2 2 2 2 2 3 60
5 2 2 1 2 2 60 50
6 2 2 2 2 2 60 50
$EndElements
"""

# Curve 2 is in no group, as SaveAll writes it.
GMSH_41 = """$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "left"
2 1 "body"
2 2 "côté droit"
$EndPhysicalNames
$Entities
0 2 2 0
1 0 0 0 0 1 0 1 1 0
2 2 0 0 2 1 0 0 0
1 0 0 0 1 1 0 1 1 1 1
2 1 0 0 2 1 0 2 1 2 1 2
$EndEntities
$Nodes
1 6 1 60
2 1 0 6
1
2
3
40
50
60
0 0 0
1 0 0
2 0 0
0 1 0
1 1 0
2 1 0
$EndNodes
$Elements
4 5 1 5
1 1 1 1
1 1 40
1 2 1 1
2 3 60
2 1 3 1
3 1 2 50 40
2 2 2 2
4 2 3 60
5 2 60 50
$EndElements
"""

ABAQUS = """*Heading
** côté
*Part, name=Plate
*Node
1, 0., 0.
2, 1., 0.
3, 2., 0.
40, 0., 1.
50, 1., 1.
60, 2., 1.
*Element, type=CPS4R, elset=body
7, 1, 2, 50, 40
*Element, type=CPE3, elset="côté droit"
8, 2, 3, 60
19, 2, 60, 50
*Elset, elset=body, generate
8, 19, 1
*Surface, name=left
7, S4
*End Part
*Assembly, name=Assembly
*Instance, name=Plate-1, part=Plate
0., 0., 0.
0., 0., 0., 0., 0., 1., 0.
*End Instance
*End Assembly
"""

NASTRAN = """SOL 101
CEND
TITLE = côté
BEGIN BULK
CORD2C         5       0      0.      0.      0.      0.      0.      1.+A
+A            1.      0.      0.
GRID           1              0.      0.      0.
GRID,2,,1.,0.,0.
GRID*                  3                            .2+1              0.
*                     0.
GRID          40       5      1.     90.      0.
GRID          50          10.-1   1.0D0
GRID          60              2.      1.      0.
CQUAD4         7       1       1       2      50      40
CTRIA3         8       2       2       3      60
CTRIA3,19,2,2,60,50
SET1           3       1      40    THRU      45
ENDDATA
"""

VTK = """# vtk DataFile Version 3.0
côté
ASCII
DATASET UNSTRUCTURED_GRID
POINTS 6 float
0 0 0 1 0 0 2 0 0
0 1 0 1 1 0 2 1 0
CELLS 3 13
4 0 1 4 3
3 1 2 5
3 1 5 4
CELL_TYPES 3
9
5
5
CELL_DATA 3
SCALARS part int 1
LOOKUP_TABLE default
1 2 2
"""

VTU = """<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1">
<UnstructuredGrid>
<Piece NumberOfPoints="6" NumberOfCells="3">
<Points>
<DataArray type="Float32" NumberOfComponents="3" format="ascii">
0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 2 1 0
</DataArray>
</Points>
<Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">0 1 4 3 1 2 5 1 5 4</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4 7 10</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">9 5 5</DataArray>
</Cells>
<CellData>
<DataArray type="Int32" Name="côté" format="ascii">1 2 2</DataArray>
</CellData>
</Piece>
</UnstructuredGrid>
</VTKFile>
"""

XDMF = """<Xdmf Version="3.0">
<Domain>
<Grid Name="côté">
<Geometry GeometryType="XY">
<DataItem DataType="Float" Dimensions="6 2" Format="XML" Precision="8">
0 0 1 0 2 0 0 1 1 1 2 1
</DataItem>
</Geometry>
<Topology TopologyType="Mixed" NumberOfElements="3">
<DataItem DataType="Int" Dimensions="13" Format="XML" Precision="8">
5 0 1 4 3 4 1 2 5 4 1 5 4
</DataItem>
</Topology>
</Grid>
</Domain>
</Xdmf>
"""

TEXTS = {
    "old.msh": GMSH_22,
    "new.msh": GMSH_41,
    "deck.inp": ABAQUS,
    "deck.bdf": NASTRAN,
    "grid.vtk": VTK,
    "grid.vtu": VTU,
    "grid.xdmf": XDMF,
}


def read(path, content=None):
    """The mesh in a file, written first if there is content, and its notices as one text."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True, action="always", category=fmo.Notice) as caught:
        mesh = fmo.read_mesh(path)
    return mesh, "\n".join(str(w.message) for w in caught if w.category is fmo.Notice)


def positions(mesh, name):
    """The coordinates of a group's nodes, as a set."""
    return set(map(tuple, mesh.points[fmo.group(name).nodes(mesh)].round(9).tolist()))
