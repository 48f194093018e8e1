"""Stiffness, displacement and stress equal scikit-fem's."""

import numpy as np
import pytest
import skfem
from scipy import sparse
from skfem.helpers import sym_grad
from skfem.models.elasticity import lame_parameters
from skfem.quadrature import get_quadrature
from skfem.refdom import RefHex, RefLine, RefQuad, RefTri

import fmo_model as fmo
from fem.distorted import clamped, distorted_mesh, random_tensors, squared_von_mises, to_mandel


def wedge_rule():
    """scikit-fem's own rule for wedges has points outside the cell."""
    (base, areas), (height, lengths) = get_quadrature(RefTri, 2), get_quadrature(RefLine, 3)
    points = np.vstack([base.repeat(len(lengths), axis=1), np.tile(height, len(areas))])
    return points, np.outer(areas, lengths).ravel()


# The mesh, the element, its order of nodes, and the quadrature rule where it matters.
COUNTERPARTS = {
    "triangle": (skfem.MeshTri1, skfem.ElementTriP1, [0, 1, 2], None),
    "quad": (skfem.MeshQuad1, skfem.ElementQuad1, [0, 1, 2, 3], get_quadrature(RefQuad, 3)),
    "tetra": (skfem.MeshTet1, skfem.ElementTetP1, [0, 1, 2, 3], None),
    "hexahedron": (
        skfem.MeshHex1,
        skfem.ElementHex1,
        [0, 4, 3, 1, 7, 5, 2, 6],
        get_quadrature(RefHex, 3),
    ),
    "wedge": (skfem.MeshWedge1, skfem.ElementWedge1, [0, 1, 2, 3, 4, 5], wedge_rule()),
}


class Reference:
    """scikit-fem's solution under a body load, with a Mandel tensor per element."""

    def __init__(self, mesh, tensors, weight):
        ((kind, cells),) = mesh.cells.items()
        mesh_type, element, order, rule = COUNTERPARTS[kind]
        theirs = mesh_type(mesh.points.T.copy(), cells[:, order].T.copy())
        self.basis = basis = skfem.Basis(theirs, skfem.ElementVector(element()), quadrature=rule)

        def energy(u, v, _):
            return np.einsum("iep,eij,jep->ep", *(self._strain(u), tensors, self._strain(v)))

        self.stiffness = skfem.BilinearForm(energy).assemble(basis)
        self.force = skfem.LinearForm(lambda v, _: np.tensordot(weight, v, 1)).assemble(basis)
        held = basis.nodal_dofs[:, mesh.points[:, 0] == 0].ravel()
        self.displacement = skfem.solve(*skfem.condense(self.stiffness, self.force, D=held))
        self.strain = self._strain(basis.interpolate(self.displacement))

    @staticmethod
    def _strain(field):
        return to_mandel(sym_grad(field))

    def root_mean(self, squares):
        return np.sqrt((squares * self.basis.dx).sum(axis=1) / self.basis.dx.sum(axis=1))

    def von_mises(self, tensors, normal_stress=0):
        s = np.einsum("eij,jep->iep", tensors, self.strain)
        if len(s) == 3:
            s = np.array(np.broadcast_arrays(s[0], s[1], normal_stress, 0, 0, s[2]))
        return self.root_mean(squared_von_mises(*s[:3], *s[3:] / np.sqrt(2)))


@pytest.mark.parametrize("kind", COUNTERPARTS)
def test_anisotropic_material(kind):
    mesh, random = distorted_mesh(kind), np.random.default_rng(0)
    design, weight = fmo.FreeMaterial(clamped(mesh)), random.normal(size=mesh.dimension)
    tensors = random_tensors(random, mesh.element_count, design.bounds.size)
    case, reference = (
        fmo.equilibrium(design, fmo.Load(body=weight)),
        Reference(mesh, tensors, weight),
    )
    ours, free = fmo.Analysis(design, tensors), design.body.free_dofs

    lower = sparse.tril(reference.stiffness[free][:, free]).toarray()
    np.testing.assert_allclose(design.body.assembler.assemble(tensors).toarray(), lower, atol=1e-12)
    np.testing.assert_allclose(case.force, reference.force, atol=1e-14)
    (state,) = ours.deformations([case])
    np.testing.assert_allclose(state.displacement, reference.displacement, atol=1e-10)
    np.testing.assert_allclose(ours.value(case.von_mises), reference.von_mises(tensors), rtol=1e-9)
    strain = reference.root_mean((reference.strain**2).sum(axis=0))
    np.testing.assert_allclose(ours.value(case.strain), strain, rtol=1e-9)


@pytest.mark.parametrize("measure", ["density", "thickness"])
@pytest.mark.parametrize(
    ("kind", "plane"), [("quad", "stress"), ("quad", "strain"), ("hexahedron", "stress")]
)
def test_isotropic_sheet(kind, plane, measure):
    mesh, random = distorted_mesh(kind), np.random.default_rng(1)
    options = {"young": 2e11, "poisson": 0.35, "plane": plane, "stress_measure": measure}
    design, weight = fmo.Thickness(clamped(mesh), **options), random.normal(size=mesh.dimension)
    lame, shear = lame_parameters(2e11, 0.35)
    if (kind, plane) == ("quad", "stress"):
        lame = 2 * lame * shear / (lame + 2 * shear)
    identity = to_mandel(np.eye(mesh.dimension))
    solid = 2 * shear * np.eye(len(identity)) + lame * np.outer(identity, identity)
    density = random.uniform(0.01, 1, (mesh.element_count, 1, 1))
    reference = Reference(mesh, density * solid, weight)

    factor = density if measure == "density" else np.ones_like(density)
    normal = factor[:, 0] * lame * (reference.strain[0] + reference.strain[1]) * (plane == "strain")
    case, ours = fmo.equilibrium(design, fmo.Load(body=weight)), fmo.Analysis(design, density)
    expected = reference.von_mises(factor * solid, normal)
    np.testing.assert_allclose(ours.value(case.von_mises), expected, rtol=1e-9)
    work = reference.force @ reference.displacement
    np.testing.assert_allclose(ours.value(case.compliance), work, rtol=1e-9)
    volumes = reference.basis.dx.sum(axis=1)
    assert ours.value(design.mass) == pytest.approx(np.average(density.ravel(), weights=volumes))
