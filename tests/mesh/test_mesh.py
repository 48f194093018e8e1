import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmo_model as fmo
from fmo_model.mesh.cells import CELL_TYPES
from fmo_model.mesh.mesh import Group

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
QUAD = {"quad": [[0, 1, 2, 3]]}
MEASURES = {
    "triangle": 1 / 2,
    "quad": 1,
    "tetra": 1 / 6,
    "hexahedron": 1,
    "wedge": 1 / 2,
    "pyramid": 1 / 3,
}
pytestmark = pytest.mark.filterwarnings("error::fmo_model.errors.Notice")


@pytest.mark.parametrize("kind", MEASURES)
@given(seed=st.integers(0, 2**32), exponent=st.integers(-9, 9))
def test_any_affine_image_of_a_cell_is_positive_with_outward_facets(kind, seed, exponent):
    cell = CELL_TYPES[kind]
    matrix = np.random.default_rng(seed).normal(size=2 * (cell.dimension,)) * 10.0**exponent
    mesh = fmo.Mesh(cell.corners @ matrix, {kind: [range(cell.node_count)]})
    assert mesh.measure == pytest.approx(
        MEASURES[kind] * abs(np.linalg.det(matrix)), abs=0, rel=1e-9
    )
    for facets in mesh.boundary.values():
        corners = mesh.points[facets[:, : cell.dimension]] - mesh.centroids[0]
        assert (np.linalg.det(corners) > 0).all()


def test_mixed_orientation_is_repaired_without_touching_the_input():
    cells = np.array([[0, 1, 2], [0, 3, 2]])
    mesh = fmo.Mesh(np.array(SQUARE, dtype=">f4"), {"triangle": cells})
    assert mesh.volumes == pytest.approx([0.5, 0.5])
    assert mesh.points.dtype == np.float64
    assert len(mesh.boundary["line"]) == 4
    assert cells.tolist() == [[0, 1, 2], [0, 3, 2]]


def test_orphan_nodes_leave_the_mesh_and_its_groups():
    with pytest.warns(fmo.Notice, match=r"1 node that no cell uses, at \(7, 8\)"):
        mesh = fmo.Mesh([(7, 8), *SQUARE], {"quad": [[1, 2, 3, 4]]}, {"a": Group([0, 3], [0])})
    assert mesh.node_count == 4
    assert mesh.points[mesh.groups["a"].nodes].tolist() == [[1, 1]]


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([0, 1, 2], QUAD, r"shape \(3,\)"),
        ([(0, 0), (1,)], QUAD, "differ in length"),
        ([("a", "b")], QUAD, "real numbers"),
        ([*SQUARE[:3], (0, np.nan)], QUAD, r"\(0.0, nan\).*finite"),
        (SQUARE, [[0, 1, 2, 3]], "by kind"),
        (SQUARE, {}, "no cells"),
        (SQUARE, {"quads": [[0, 1, 2, 3]]}, "did you mean 'quad'"),
        (SQUARE, {"quad": [[0, 1, 2]]}, "4 node numbers"),
        (SQUARE, {"quad": [[1, 2, 3, 4]]}, "node 4 .* from 0 to 3"),
        (SQUARE, {"quad": [[0, 1, 2, -1]]}, "node -1"),
        (SQUARE, {"quad": [[0, 1, 2, 2.5]]}, "node 2.5"),
        (SQUARE, {"tetra": [[0, 1, 2, 3]]}, "3 coordinates"),
        (SQUARE, {**QUAD, "tetra": [[0, 1, 2, 3]]}, "mixes plane and solid"),
        (SQUARE[:3], {"quad": [[0, 1, 2, 2]]}, "1 collapsed quad"),
        ([(0, 0), (1, 1), (2, 2)], {"triangle": [[0, 1, 2]]}, r"flat triangle cell, at \(1, 1\)"),
        (SQUARE, {"quad": [[0, 1, 3, 2]]}, r"tangled quad cell, at \(0.5, 0.5\)"),
        ([(0, 0), (1, 0), (0.45, 1), (0.55, 1)], QUAD, "tangled quad"),  # twisted only at its tip
        (SQUARE, {"quad": [[0, 1, 2, 3], [3, 2, 1, 0]]}, "2 cells overlap"),
        (SQUARE, {"triangle": [[0, 1, 2], [0, 1, 3]]}, r"overlap, at \(0.666667, 0.333333\)"),
        ([(0, 0, 0), (1, 0, 0), (1, 1, 0.1), (0, 1, 0)], QUAD, "curved or folded shell: the node"),
    ],
)
def test_faults_are_named(points, cells, message):
    with pytest.raises(fmo.InputError, match=message):
        fmo.Mesh(points, cells)


def test_a_solid_folded_over_its_neighbour_is_not_taken_for_a_mirrored_one():
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (0.2, 0.2, 0.5)]
    with pytest.raises(fmo.InputError, match="overlap"):
        fmo.Mesh(points, {"tetra": [[0, 1, 2, 3], [0, 2, 1, 4]]})


def test_bad_groups():
    with pytest.raises(fmo.InputError, match="element 1 in group 'a'"):
        fmo.Mesh(SQUARE, QUAD, {"a": Group([0], [1])})
    with pytest.raises(fmo.InputError, match="with_group"):
        fmo.Mesh(SQUARE, QUAD, {"a": [0]})


def test_a_slightly_concave_cell_is_kept_with_a_notice():
    with pytest.warns(fmo.Notice, match="1 concave quad"):
        mesh = fmo.Mesh([(0, 0), (1, 0), (0.48, 0.48), (0, 1)], QUAD)
    assert mesh.measure == pytest.approx(0.48)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_unmerged_nodes_are_noticed_in_any_unit(unit):
    points = np.vstack([SQUARE, np.add(SQUARE, (1 + 1e-7, 0))]) * unit
    with pytest.warns(fmo.Notice, match="2 pairs of unmerged coincident nodes, at"):
        fmo.Mesh(points, {"quad": [[0, 1, 2, 3], [4, 5, 6, 7]]})


def test_flat_meshes_in_space_come_into_their_plane():
    plate = fmo.box((3, 2), (3, 1))
    x, y = plate.points.T
    assert (fmo.Mesh(np.c_[x, y, 0 * x + 5], plate.cells).points == plate.points).all()
    with pytest.warns(fmo.Notice, match="plane y = 5; its x and z are now called x and y"):
        assert (fmo.Mesh(np.c_[x, 0 * x + 5, y], plate.cells).points == plate.points).all()
    with pytest.warns(
        fmo.Notice, match=r"x now runs along \(0.8, 0, 0.6\) and y along \(0, 1, 0\)"
    ):
        tilted = fmo.Mesh(np.c_[0.8 * x, y, 0.6 * x].astype("f4"), plate.cells)
    assert tilted.points == pytest.approx(plate.points, abs=1e-6)


def test_pyramids_beside_hexahedra_pass_the_patch_test():
    """Under a uniform stress, the nodal forces ∫∇N vanish at every inner node."""
    box = fmo.box((3, 3, 3))
    points = box.points + np.random.default_rng(0).uniform(-0.05, 0.05, box.points.shape)
    middle = box.cells["hexahedron"][13]
    pyramids = [[*middle[list(facet)], 64] for facet in CELL_TYPES["hexahedron"].facets]
    cells = {"hexahedron": np.delete(box.cells["hexahedron"], 13, axis=0), "pyramid": pyramids}
    mesh = fmo.Mesh(np.vstack([points, points[middle].mean(axis=0)]), cells)
    assert mesh.measure == pytest.approx(fmo.Mesh(points, box.cells).measure)
    forces = np.zeros_like(mesh.points)
    for kind, nodes in mesh.cells.items():
        cell = CELL_TYPES[kind]
        jacobians = cell.jacobians(mesh.points[nodes], cell.points)
        weights = np.linalg.det(jacobians) * cell.weights
        terms = cell.derivatives(cell.points), np.linalg.inv(jacobians), weights
        np.add.at(forces, nodes, np.einsum("pad,cpdx,cp->cax", *terms))
    assert np.abs(forces[[*middle, 64]]).max() < 1e-14


def test_with_group_gives_a_new_mesh_that_survives_pickling():
    plain = fmo.box((2, 2))
    named = plain.with_group("top", fmo.where(y=1)).with_group("low", fmo.where(y=(0, 0.5)))
    mesh = pickle.loads(pickle.dumps(named))
    assert not plain.groups
    assert [(len(g.nodes), len(g.elements)) for g in mesh.groups.values()] == [(3, 0), (6, 2)]
    assert mesh.measure == pytest.approx(1)
