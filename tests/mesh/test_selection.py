import numpy as np
import pytest

import fmo_model as fmo
from fmo_model.mesh.mesh import Group


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no coordinate"),
        ({"x": (1, 0)}, r"reversed.*\[0, 1\]"),
        ({"y": np.nan}, "y = nan is not finite"),
        ({"x": (0, np.inf)}, "not finite"),
        ({"x": 10**400}, "not finite"),
        *(({"x": bad}, "not a coordinate") for bad in ("1", True, [], [1], [0, 1, 2], [0, None])),
    ],
)
def test_bad_coordinates(arguments, message):
    with pytest.raises(fmo.InputError, match=message):
        fmo.where(**arguments)


def test_picking_nothing_says_what_there_is():
    mesh = fmo.box((2, 2))
    with pytest.raises(fmo.InputError) as error:
        fmo.where(y=1.2).nodes(mesh, "support 1")
    assert str(error.value) == "support 1: no node has y = 1.2; the mesh spans y = 0 to 1"
    with pytest.raises(fmo.InputError, match=r"nearest is at \(1, 0.5\)"):
        fmo.where(x=1, y=0.4).nodes(mesh)
    with pytest.raises(fmo.InputError, match="no element centroid"):
        fmo.where(x=1).elements(mesh)
    with pytest.raises(fmo.InputError, match="uses z, but the mesh is 2D"):
        fmo.where(z=0).nodes(mesh)


@pytest.mark.filterwarnings("error::fmo_model.errors.Notice")
def test_tolerance_takes_in_rounding_but_never_the_next_node():
    assert len(fmo.where(x=0.333333).nodes(fmo.box((3, 3)))) == 4
    slender = fmo.box((10, 10), (1e6, 1))
    assert len(fmo.where(y=0).nodes(slender)) == 11
    assert len(fmo.where(y=(0, 0.1)).elements(slender)) == 10
    grid = fmo.box((10, 10))
    graded = fmo.Mesh(grid.points**8, grid.cells)
    assert len(fmo.where(x=0).nodes(graded)) == 11
    single = fmo.Mesh((grid.points + 1000).astype("f4"), grid.cells)
    assert len(fmo.where(x=1000.1).nodes(single)) == 11
    assert len(fmo.where(x=(1000.1, 1000.3)).nodes(single)) == 33


def test_group_names():
    grid = fmo.box((2, 2))
    names = ["Top", "side", "SIDE", "skfem:b:inlet"]
    groups = {name: Group([number], []) for number, name in enumerate(names)}
    mesh = fmo.Mesh(grid.points, grid.cells, {**groups, "all": Group([], [0])})
    assert [fmo.group(name).nodes(mesh)[0] for name in ("top", "side", "SIDE", "inlet")] == [
        0,
        1,
        2,
        3,
    ]
    for pick, message in [
        (fmo.group("Side").nodes, "may mean side or SIDE"),
        (fmo.group("tob").nodes, "did you mean 'Top'"),
        (fmo.group("Top").elements, "no elements.*these have some: all"),
        (fmo.group("all").nodes, "no node"),
        (lambda _: fmo.group(3), "3 is not a name"),
    ]:
        with pytest.raises(fmo.InputError, match=message):
            pick(mesh)
