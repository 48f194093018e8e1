import meshio
import numpy as np
import pytest

import fmo_model as fmo
from fmo_model.mesh.cells import CELL_TYPES
from fmo_model.mesh.vtu import write_vtu
from mesh.samples import VTU, read

NAMES = ["a&b", "x<y>z", '"it\'s"', "Lastfall ü 荷重", "&amp;", "two\nlines"]


def one_of_each(dimension):
    points, cells = [], {}
    for number, (kind, cell) in enumerate(CELL_TYPES.items()):
        if cell.dimension == dimension:
            cells[kind] = [len(points) + np.arange(cell.node_count)]
            points.extend(cell.corners * (1 + 0.1 * number) + 3 * number)
    return fmo.Mesh(points, cells)


def opened_by_vtk(path):
    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    sizes = pytest.importorskip("vtkmodules.vtkFiltersVerdict").vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    return sizes.GetOutput()


def values(data, name):
    return np.array(memoryview(data.GetArray(name)))


@pytest.mark.parametrize(("dimension", "measure"), [(2, "Area"), (3, "Volume")])
def test_vtk_measures_every_kind_of_cell_as_we_do(tmp_path, dimension, measure):
    mesh = one_of_each(dimension)
    write_vtu(tmp_path / "a.vtu", mesh, {}, {})
    grid = opened_by_vtk(tmp_path / "a.vtu")
    assert values(grid.GetCellData(), measure) == pytest.approx(mesh.volumes)
    again, _ = read(tmp_path / "a.vtu")
    assert (again.points == mesh.points).all()
    assert [(k, v.tolist()) for k, v in again.cells.items()] == [
        (k, v.tolist()) for k, v in mesh.cells.items()
    ]


def test_names_stay_text_matrices_go_by_rows_and_vectors_get_three_components(tmp_path):
    mesh, _ = read(tmp_path / "a.vtu", VTU)
    matrices = np.arange(27.0).reshape(3, 3, 3)
    cell_data = {name: mesh.volumes + number for number, name in enumerate(NAMES)}
    cell_data |= {"matrix": np.asfortranarray(matrices), "flag": mesh.volumes > 0.7}
    write_vtu(tmp_path / "b.vtu", mesh, cell_data, {"u": mesh.points.astype(">f4")})
    grid, other = opened_by_vtk(tmp_path / "b.vtu"), meshio.read(tmp_path / "b.vtu")
    for name, data in cell_data.items():
        expected = data.reshape(3, -1).squeeze()
        assert np.array_equal(values(grid.GetCellData(), name), expected)
        assert np.array_equal(np.concatenate(other.cell_data[name]), expected)
    assert np.array_equal(values(grid.GetPointData(), "u"), np.c_[mesh.points, np.zeros(6)])


def test_a_field_of_the_wrong_length_leaves_no_file(tmp_path):
    with pytest.raises(fmo.InputError, match=r"'density'.*give 4 rows"):
        write_vtu(tmp_path / "a.vtu", fmo.box((2, 2)), {"density": np.ones(5)})
    assert not list(tmp_path.iterdir())
