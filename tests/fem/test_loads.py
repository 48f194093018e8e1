"""Nodal forces against closed forms."""

import numpy as np
import pytest

import fmo_model as fmo
from fem.distorted import KINDS, distorted_mesh

every_kind = pytest.mark.parametrize("kind", KINDS)


def assert_acts_at(mesh, forces, total, centre):
    """The resultant, and all first moments."""
    np.testing.assert_allclose(forces.sum(axis=0), total, atol=1e-13)
    np.testing.assert_allclose(mesh.points.T @ forces, np.outer(centre, total), atol=1e-13)


@every_kind
def test_a_force_is_a_uniform_traction(kind):
    mesh = distorted_mesh(kind)
    total, centre = [1, -2, 3][: mesh.dimension], [1, 0.5, 0.5][: mesh.dimension]
    forces = fmo.Load(fmo.where(x=1), force=total).nodal_forces(mesh)
    assert_acts_at(mesh, forces, total, centre)
    assert not forces[mesh.points[:, 0] < 1].any()


@every_kind
def test_a_pressure_pushes_inwards(kind):
    mesh = distorted_mesh(kind)
    total, centre = [0, 4, 0][: mesh.dimension], [0.5, 0, 0.5][: mesh.dimension]
    assert_acts_at(mesh, fmo.Load(fmo.where(y=0), pressure=4).nodal_forces(mesh), total, centre)


@every_kind
def test_a_pressure_all_round_obeys_the_divergence_theorem(kind):
    unit = distorted_mesh(kind)
    warp = 0.1 * np.sin(3 * np.roll(unit.points, 1, axis=1))
    mesh = fmo.Mesh(unit.points + warp, unit.cells)
    forces = fmo.Load(fmo.where(x=(-1, 2)), pressure=3).nodal_forces(mesh)
    np.testing.assert_allclose(forces.sum(axis=0), 0, atol=1e-13)
    moments = -3 * mesh.measure * np.eye(mesh.dimension)
    np.testing.assert_allclose(mesh.points.T @ forces, moments, atol=1e-13)


@every_kind
def test_a_body_load_is_per_unit_volume(kind):
    unit = distorted_mesh(kind)
    mesh, density = fmo.Mesh(2 * unit.points, unit.cells), np.array([1, -2, 3][: unit.dimension])
    forces = fmo.Load(body=density).nodal_forces(mesh)
    assert_acts_at(mesh, forces, mesh.measure * density, np.ones(mesh.dimension))


def test_a_body_load_on_some_elements():
    mesh = fmo.box((4, 2), (4, 1))
    forces = fmo.Load(fmo.where(x=(1, 4)), body=(0, -2)).nodal_forces(mesh)
    assert_acts_at(mesh, forces, [0, -6], [2.5, 0.5])


def test_a_force_without_a_facet_is_shared_equally():
    mesh = fmo.box((2, 2, 2))
    forces = fmo.Load(fmo.where(x=1, y=1), force=(0, 6, 0)).nodal_forces(mesh)
    assert sorted(forces[forces != 0]) == [2, 2, 2]


def test_a_bar_under_its_own_weight():
    mesh = fmo.box((8, 1), (4, 1))
    body = fmo.Structure(mesh, [fmo.Support(fmo.where(x=0))])
    design = fmo.Thickness(body, young=5, poisson=0)
    case = fmo.equilibrium(design, fmo.Load(body=(3, 0)))
    found = fmo.Analysis(design, design.solid).value(case.displacement(fmo.where(y=0), "x"))
    x = mesh.points[mesh.points[:, 1] == 0, 0]
    np.testing.assert_allclose(found, 3 / 5 * (4 * x - x**2 / 2), atol=1e-12)
