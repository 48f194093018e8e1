"""What the readers give is fit for the finite elements."""

import numpy as np
import pytest

import fmo_model as fmo
from mesh.samples import read
from mesh.test_shared_meshes import ROWS


@pytest.mark.parametrize("file", [row["file"] for row in ROWS])
def test_shared_mesh_passes_the_patch_test(shared_meshes, file):
    """A uniform stress is in balance at every inner node, and stores the energy of the volume."""
    mesh, _ = read(shared_meshes / file)
    boundary = np.unique(np.concatenate([facets.ravel() for facets in mesh.boundary.values()]))
    everywhere = fmo.where(x=(-1e9, 1e9))
    strain = fmo.Structure(mesh, [fmo.Support(everywhere)]).elements.matrix()
    stretch = (mesh.points - mesh.points.mean(axis=0)).ravel()
    forces = (strain.T @ (strain @ stretch)).reshape(mesh.points.shape)
    assert np.abs(np.delete(forces, boundary, axis=0)).max(initial=0) < 1e-9 * np.abs(forces).max()
    assert stretch @ forces.ravel() == pytest.approx(mesh.dimension * mesh.measure)
