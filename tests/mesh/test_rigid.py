import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmo_model as fmo
from fmo_model.mesh.cells import CELL_TYPES
from fmo_model.mesh.rigid import require_supported

pytestmark = pytest.mark.filterwarnings("ignore::fmo_model.errors.Notice")


def held(mesh, axes=None, **place):
    fixed = np.zeros(mesh.points.shape, dtype=bool)
    if place:
        fixed[np.ix_(fmo.where(**place).nodes(mesh), axes or range(mesh.dimension))] = True
    return fixed


def blocks(counts, kept):
    """Some of the unit cells of a grid."""
    grid = fmo.box(counts, counts)
    return fmo.Mesh(grid.points, {kind: nodes[kept] for kind, nodes in grid.cells.items()})


def complaint(mesh, fixed):
    try:
        require_supported(mesh, fixed)
    except fmo.InputError as error:
        return str(error)
    return ""


@pytest.mark.parametrize(
    ("counts", "support", "motion"),
    [
        ((2, 2), {}, "translation along x and y, rotation about (0.5, 0.5)."),
        ((2, 2), {"y": 0, "axes": [1]}, "translation along x."),
        ((2, 2), {"x": 1, "y": 0}, "rotation about (1, 0)."),
        ((2, 2, 2), {"x": 0, "y": 1}, "rotation about z through (0, 1, 0.5)."),
        ((2, 2, 2), {"z": 0, "axes": [0, 2]}, "translation along y."),
    ],
)
def test_the_free_motion_is_named(counts, support, motion):
    mesh = fmo.box(counts)
    assert f"the body free to move: {motion}" in complaint(mesh, held(mesh, **support))


def test_a_slanted_axis():
    mesh = fmo.box((2, 2, 2))
    fixed = held(mesh, x=0, y=0, z=0) | held(mesh, x=1, y=1, z=0)
    assert "rotation about (0.7071, 0.7071, 0) through (0.5, 0.5, 0)" in complaint(mesh, fixed)


def test_separate_and_hinged_parts():
    apart = blocks((3, 1), [0, 2])
    message = complaint(apart, held(apart, x=0))
    assert "leave the part of 1 element from (2, 0) to (3, 1) free to move" in message
    assert not complaint(apart, held(apart, y=0))
    corner = blocks((2, 2), [0, 3])
    message = complaint(corner, held(corner, x=0))
    assert "hinged to the rest only at (1, 1), free to move: rotation about (1, 1)" in message
    edge = blocks((2, 2, 1), [0, 3])
    assert "rotation about z through (1, 1, 0.5)" in complaint(edge, held(edge, x=0))


def test_a_three_hinged_arch_holds_unless_its_hinges_are_in_line():
    mesh = blocks((2, 2), [0, 3])
    assert not complaint(mesh, held(mesh, x=0, y=0) | held(mesh, x=2, y=1))
    assert complaint(mesh, held(mesh, x=0, y=0) | held(mesh, x=2, y=2))


def test_unmerged_nodes_are_named_as_the_cause():
    grid = fmo.box((20, 20))
    mesh = fmo.Mesh(
        grid.points[grid.cells["quad"].ravel()], {"quad": np.arange(1600).reshape(-1, 4)}
    )
    message = complaint(mesh, held(mesh, x=0))
    assert "377 more parts free" in message
    assert "unmerged coincident nodes" in message


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_slender_beam_far_from_the_origin_in_any_unit(unit):
    grid = fmo.box((50, 1), (1e4, 1))
    mesh = fmo.Mesh((grid.points + 1e6) * unit, grid.cells)
    assert not complaint(mesh, held(grid, x=0))
    assert "rotation" in complaint(mesh, held(grid, x=0, y=0))


@settings(max_examples=120)
@given(st.sampled_from([(4, 4), (3, 2, 2)]), st.integers(0, 2**32))
def test_refusal_agrees_with_the_rank_of_the_strain_operator(counts, seed):
    random = np.random.default_rng(seed)
    mesh = blocks(counts, np.r_[True, random.random(np.prod(counts) - 1) < 0.5])
    fixed = random.random(mesh.points.shape) < random.uniform(0, 0.5)
    ((kind, cells),) = mesh.cells.items()
    gradients, eye = CELL_TYPES[kind].derivatives(CELL_TYPES[kind].points), np.eye(mesh.dimension)
    local = np.einsum("paj,ik->pijak", gradients, eye) + np.einsum("pai,jk->pijak", gradients, eye)
    strains = np.zeros((len(cells), *local.shape[:3], *mesh.points.shape))
    for strain, nodes in zip(strains, cells, strict=True):
        strain[..., nodes, :] = local
    operator = strains.reshape(-1, fixed.size)[:, ~fixed.ravel()]
    assert bool(complaint(mesh, fixed)) == (np.linalg.matrix_rank(operator) < operator.shape[1])
