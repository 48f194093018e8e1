import numpy as np
import pytest

import fmo_model as fmo
from fmo_model.results.pictures import geometry, views
from pictures.specimens import split

SOLIDS = ["hexahedron", "wedge", "tetra", "pyramid"]
SIZE = np.array([3.0, 2.0, 1.0])


def area(polygons):
    x, y = polygons[..., 0], polygons[..., 1]
    return np.abs((x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)).sum(axis=1)).sum() / 2


def test_a_mixed_plane_mesh_keeps_its_element_numbers():
    mesh = split(fmo.lshape((4, 4)), ["triangle", "quad"])
    view = views.whole(mesh)
    assert [area(polygon[None]) for polygon in view.polygons] == pytest.approx(mesh.volumes)
    assert list(view.elements) == list(range(mesh.element_count))


@pytest.mark.parametrize("kinds", [[kind] for kind in SOLIDS] + [SOLIDS])
def test_slices_cover_the_cross_section_once(kinds):
    mesh = split(fmo.box((3, 2, 2), SIZE), kinds)
    for axis in range(3):
        for position in (0.37, SIZE[axis] / 2):  # the second runs through nodes
            polygons, _ = geometry.cut(mesh, axis, position)
            assert area(np.delete(polygons, axis, axis=2)) == pytest.approx(6 / SIZE[axis])
        assert mesh.element_count - 1 in views.section(mesh, axis, mesh.element_count - 1).elements


@pytest.mark.parametrize("kinds", [[kind] for kind in SOLIDS] + [SOLIDS])
def test_a_thresholded_surface_encloses_the_elements_shown(kinds):
    mesh = split(fmo.box((3, 2, 2), SIZE), kinds)
    shown = np.random.default_rng(1).random(mesh.element_count) < 0.6
    faces, owners = geometry.surface(mesh, shown)
    a, b, c, d = mesh.points[faces].transpose(1, 0, 2)
    volume = np.sum(a * np.cross(c - a, d - b)) / 6  # the divergence theorem
    assert volume == pytest.approx(mesh.volumes[shown].sum())
    assert shown[owners].all()


@pytest.mark.parametrize("kind", ["hexahedron", "tetra", "wedge"])
def test_a_box_shows_three_sides_and_twelve_edges(kind):
    mesh = split(fmo.box((3, 2, 2), SIZE), [kind])
    assert area(views.whole(mesh).polygons) == pytest.approx(6 / SIZE @ views.EYE)
    ends = mesh.points[geometry.outline(mesh)]
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(4 * SIZE.sum())


def test_nearer_faces_are_drawn_later():
    mesh = fmo.box((1, 1, 3))
    view = views.whole(mesh, np.array([True, False, True]))
    assert list(view.elements) == [0, 0, 0, 2, 2, 2]


@pytest.mark.parametrize("cells", [(60, 40), (30, 20, 4)])
def test_a_close_up_holds_its_element_and_little_else(cells):
    mesh = fmo.box(cells, SIZE[: len(cells)])
    for element in (0, mesh.element_count // 2 + 7, mesh.element_count - 1):
        view = views.close_up(mesh, element)
        (own,) = view.polygons[view.elements == element]
        assert (own >= view.window[0]).all() and (own <= view.window[1]).all()
        assert len(view.elements) <= 18**2
