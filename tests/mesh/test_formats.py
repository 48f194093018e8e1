"""Gmsh, VTK, XDMF, MED and Exodus files."""

import subprocess
import sys

import h5py
import meshio
import netCDF4
import numpy as np
import pytest
import skfem

import fmo_model as fmo
from fmo_model.mesh.cells import CELL_TYPES
from mesh.samples import GMSH_22, GMSH_41, VTK, VTU, XDMF, positions, read

LEFT = {(0, 0), (0, 1)}


@pytest.mark.parametrize("text", [GMSH_22, GMSH_41])
def test_gmsh_groups_with_shared_tags_repeated_cells_and_save_all(tmp_path, text):
    mesh, notices = read(tmp_path / "a.msh", text)
    elements = {name: group.elements.tolist() for name, group in mesh.groups.items()}
    assert elements == {"left": [], "body": [0, 1, 2], "côté droit": [1, 2]}
    assert positions(mesh, "left") == LEFT
    assert ("merged 2 repeated cells" in notices) == (text is GMSH_22)


@pytest.mark.parametrize("text", [GMSH_22, GMSH_41])
def test_gmsh_groups_without_names_or_with_one_name(tmp_path, text):
    nameless = text.replace("PhysicalNames", "Comments")
    assert set(read(tmp_path / "a.msh", nameless)[0].groups) == {
        "curve_1",
        "surface_1",
        "surface_2",
    }
    mesh, _ = read(tmp_path / "a.msh", text.replace('"left"', '"body"'))
    assert positions(mesh, "body") == LEFT
    assert len(mesh.groups["body"].elements) == 3


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_gmsh_as_another_program_writes_it(tmp_path, version, binary):
    box = fmo.box((2, 1, 1))
    source = meshio.Mesh(
        box.points,
        box.cells,
        point_data={"gmsh:dim_tags": np.tile([3, 1], (box.node_count, 1))},
        cell_data={"gmsh:physical": [[5, 5]], "gmsh:geometrical": [[1, 1]]},
        field_data={"block": np.array([5, 3])},
    )
    meshio.gmsh.write(tmp_path / "a.msh", source, version, binary)
    mesh, _ = read(tmp_path / "a.msh")
    assert (mesh.points == box.points).all()
    assert mesh.groups["block"].elements.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", "hello", r"no \$MeshFormat"),
        ("a.msh", GMSH_41[:-30], "cut short"),
        ("a.msh", GMSH_41.replace("1 6 1 60", "1 7 1 60"), "announces 7 nodes"),
        ("a.msh", GMSH_22.replace("60", "999999999"), "renumber"),
        ("a.msh", GMSH_22.replace("\n40 0", "\n50 0"), "node 50 is defined twice"),
        ("a.msh", GMSH_22.replace("\n40 0", "\n41 0"), "does not exist"),
        ("a.vtk", VTK.replace("4 0 1 4 3", "4 0 1 4 9"), "node 9"),
        (
            "a.vtk",
            VTK[: VTK.index("UNSTR")] + "STRUCTURED_POINTS\nDIMENSIONS 1001 1001 1001\n",
            "1,000,000,000 cells",
        ),
        ("a.vtu", VTU.replace(">9 5 5", ">6 5 5"), "VTK type 6"),
        ("a.vtu", VTU.replace(">9 5 5", ">1 3 3"), "no surface or volume cells"),
        (
            "a.vtu",
            VTU.replace(
                "</Piece>",
                VTU[VTU.index("</Piece") :][:8] + VTU[VTU.index("<Piece") : VTU.index("</Uns")],
            ),
            "2 separate pieces",
        ),
        *(
            (f"a.{ending}", "hello", "cannot be read as")
            for ending in ("vtu", "vtk", "xdmf", "med", "exo")
        ),
        ("a.mhs", "", "did you mean '.msh'"),
        ("a.inp", "", "is empty"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals_name_the_file_and_print_nothing(tmp_path, capfd, name, text, message):
    with pytest.raises(fmo.InputError, match=message) as error:
        read(tmp_path / name, text)
    assert str(error.value).startswith(str(tmp_path / name))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["a.vtk", "a.vtu", "a.xdmf", "a.med", "a.exo", "A.VTU"])
def test_binary_files_in_single_precision(tmp_path, name):
    box = fmo.box((3, 2, 1), (0.3, 0.2, 0.1))
    meshio.Mesh(box.points.astype("f4"), box.cells).write(tmp_path / name)
    mesh, _ = read(tmp_path / name)
    assert mesh.points.dtype == np.dtype(float)  # legacy VTK is big-endian
    assert mesh.measure == pytest.approx(0.006)
    assert len(fmo.where(x=0.3).nodes(mesh)) == 6


def test_vtk_labels_pixels_polygons_and_newer_versions(tmp_path):
    assert read(tmp_path / "a.vtk", VTK)[0].groups["part=2"].elements.tolist() == [1, 2]
    for name, text in [
        ("a.vtk", VTK.replace("4 0 1 4 3", "4 0 1 3 4").replace("\n9\n", "\n8\n")),
        ("a.vtu", VTU.replace(">9 5 5", ">7 7 7")),
        ("a.vtu", VTU.replace('"0.1"', '"2.2"')),
        ("a.xdmf", XDMF),
    ]:
        assert read(tmp_path / name, text)[0].volumes == pytest.approx([1, 0.5, 0.5])


@pytest.mark.parametrize("kind", [skfem.MeshTri, skfem.MeshQuad, skfem.MeshTet, skfem.MeshHex])
def test_scikit_fem_boundaries_and_subdomains(tmp_path, kind):
    source = kind().refined(1)
    sides = [(axis, end) for axis in range(source.dim()) for end in (0, 1)]
    source = source.with_boundaries({f"s{a}{e}": lambda x, a=a, e=e: x[a] == e for a, e in sides})
    source.with_subdomains({"half": lambda x: x[0] < 0.5}).save(tmp_path / "a.vtu")
    mesh, _ = read(tmp_path / "a.vtu")
    for axis, end in sides:
        expected = np.flatnonzero(mesh.points[:, axis] == end)
        assert np.array_equal(fmo.group(f"s{axis}{end}").nodes(mesh), expected)
    assert mesh.volumes[fmo.group("half").elements(mesh)].sum() == pytest.approx(0.5)


def test_vtk_as_paraview_writes_it(tmp_path):
    legacy = pytest.importorskip("vtkmodules.vtkIOLegacy")
    reader, writer = legacy.vtkUnstructuredGridReader(), legacy.vtkUnstructuredGridWriter()
    reader.ReadFromInputStringOn()
    reader.SetInputString(VTK.replace("côté", "title"))
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileTypeToBinary()
    writer.SetFileName(str(tmp_path / "a.vtk"))
    writer.Write()
    assert read(tmp_path / "a.vtk")[0].groups["part=2"].elements.tolist() == [1, 2]
    header = "# vtk DataFile Version 5.1\ngrid\nASCII\nDATASET STRUCTURED_POINTS\n"
    mesh, _ = read(tmp_path / "a.vtk", header + "DIMENSIONS 3 3 2\nSPACING 1 1 2\nORIGIN 0 0 0")
    assert mesh.volumes == pytest.approx([2, 2, 2, 2])
    mesh, notices = read(tmp_path / "a.vtk", VTK + "GLOBAL_IDS ids int\n1 2 3\n")
    assert mesh.element_count == 3
    assert "cell data could not be read" in notices


def test_xdmf_time_series(tmp_path, monkeypatch):
    box = fmo.box((2, 1))
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)  # meshio puts the HDF5 file in the current folder
        with meshio.xdmf.TimeSeriesWriter("a.xdmf") as writer:
            writer.write_points_cells(box.points, box.cells)
            for time in (0, 1):
                writer.write_data(time, point_data={"u": time * box.points})
    assert read(tmp_path / "a.xdmf")[0].volumes == pytest.approx([0.5, 0.5])


def test_med_solids_are_mirrored_and_families_become_groups(tmp_path):
    box = fmo.box((2, 1, 1))
    source = meshio.Mesh(
        box.points,
        {"hexahedron": box.cells["hexahedron"][:, [0, 3, 2, 1, 4, 7, 6, 5]]},
        point_data={"point_tags": (box.points[:, 0] == 0).astype(int)},
        cell_data={"cell_tags": [[-1, -2]]},
    )
    source.cell_tags, source.point_tags = {-1: ["all", "first"], -2: ["all"]}, {1: ["wall"]}
    source.write(tmp_path / "a.med")
    with h5py.File(tmp_path / "a.med", "a") as file:  # a family in no group
        file.create_group("FAS/mesh/ELEME/F_-3").attrs["NUM"] = -3
    mesh, _ = read(tmp_path / "a.med")
    assert mesh.volumes == pytest.approx([0.5, 0.5])
    assert [mesh.groups[name].elements.tolist() for name in ("all", "first")] == [[0, 1], [0]]
    assert np.array_equal(mesh.groups["wall"].nodes, fmo.where(x=0).nodes(mesh))


@pytest.mark.parametrize(
    ("element", "kind", "side", "place"),
    [
        ("TETRA4", "tetra", 4, {"z": 0}),
        ("hex8", "hexahedron", 2, {"x": 1}),
        ("WEDGE6", "wedge", 5, {"z": 1}),
        ("QUAD4", "quad", 3, {"y": 1}),
        ("TRI3", "triangle", 3, {"x": 0}),
        ("TRI3", "triangle", 5, {"x": 0}),
        ("SHELL4", "quad", 3, {"y": 0}),
    ],
)
def test_exodus_block_names_and_side_sets(tmp_path, element, kind, side, place):
    corners = CELL_TYPES[kind].corners
    with netCDF4.Dataset(tmp_path / "a.exo", "w", format="NETCDF3_64BIT_OFFSET") as file:
        for name, data in {
            "coord": corners.T,
            "connect1": np.arange(1, len(corners) + 1, dtype="i4")[None],
            "eb_names": np.frombuffer(b"steel\0\0\0", "S1")[None],
            "ss_prop1": np.int32([70]),
            "elem_ss1": np.int32([1]),
            "side_ss1": np.int32([side]),
        }.items():
            axes = [file.createDimension(f"{name}_{i}", n) for i, n in enumerate(data.shape)]
            file.createVariable(name, data.dtype, axes)[:] = data
        file["connect1"].elem_type = element
    mesh, _ = read(tmp_path / "a.exo")
    assert mesh.groups["steel"].elements.tolist() == [0]
    assert np.array_equal(mesh.groups["sideset_70"].nodes, fmo.where(**place).nodes(mesh))


def test_libraries_load_only_when_a_format_needs_them():
    script = "import sys, fmo_model as f; f.read_mesh, f.box((1, 1)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"meshio", "h5py", "netCDF4"} & set(loaded)
