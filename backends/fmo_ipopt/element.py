"""One element's forces, density and measures, in units that make them of order one."""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from fmo_model import Analysis
from fmo_model.extending import DesignVariable, ElementMeasure, Equilibrium, Floats


class _State(NamedTuple):
    """One case's fields in an element, with a column for each point."""

    strain: ca.SX
    stress: ca.SX


class Units:
    """Those of the mean element of a uniform design, ``zoom`` times as stiff as the solid one."""

    def __init__(self, variable: DesignVariable, cases: Sequence[Equilibrium], zoom: float) -> None:
        self.block = zoom * variable.upper
        volumes = variable.body.elements.volumes
        self.volume = float(volumes.mean())
        self.length = self.volume ** (1 / variable.body.mesh.dimension)
        self._modulus = self.block * np.abs(variable.material.basis).max()
        states = Analysis(variable, zoom * variable.solid).deformations(cases)
        self._strains = {
            case: float(np.sqrt(state.compliance / (self._modulus * volumes.sum())))
            for case, state in zip(cases, states, strict=True)
        }

    def displacement(self, case: Equilibrium) -> float:
        return self._strains[case] * self.length

    def force(self, case: Equilibrium) -> float:
        return self._strains[case] * self._modulus * self.volume / self.length

    def measure(self, response: ElementMeasure) -> float:
        field = self._strains[response.case] * self._modulus**response.measure.degree
        return field * np.sqrt(np.abs(response.measure.metric).max())


def element_data(variable: DesignVariable, span: Floats, units: Units) -> Floats:
    """Per element, the values of the data that ``element_symbols`` returns."""
    elements = variable.discrete.elements
    gradients = elements.gradients.reshape(len(span), -1) * units.length / np.sqrt(units.volume)
    lower, volumes = variable.bounds.lower / units.block, elements.volumes / units.volume
    return np.column_stack([lower, span / units.block, volumes, gradients])


def element_symbols(
    variable: DesignVariable,
    cases: Sequence[Equilibrium],
    measures: Sequence[ElementMeasure],
    x: ca.SX,
) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The displacements, the data and the outputs of an element whose block is lower·I + span·x.

    The outputs are each case's nodal forces BᵀEBu, the density, and each measure's square.
    """
    model = variable.discrete
    (points, corners, dimension), k = model.elements.sizes, model.elements.components
    lower, span, volume = ca.vertsplit(ca.SX.sym("element", 3))
    gradients = ca.SX.sym("gradients", dimension, corners, points)
    block = lower * ca.SX.eye(x.size1()) + span * x
    to_tensor = _normalized(model.material.basis.reshape(-1, k * k).T)
    elasticity = ca.reshape(to_tensor @ ca.vec(block), k, k)
    to_strain = _normalized(model.elements.table.mT.reshape(k, -1))  # from ∇u by columns

    displacements = [ca.SX.sym("u", dimension, corners) for _ in cases]
    forces, states = [], {}
    for case, u in zip(cases, displacements, strict=True):
        strain = ca.horzcat(*(to_strain @ ca.vec(u @ each.T) for each in gradients))
        states[case] = _State(strain, elasticity @ strain)
        tensors = ca.reshape(to_strain.T @ states[case].stress, dimension, dimension * points)
        forces.append(ca.vec(tensors @ ca.vertcat(*gradients)))
    squares = []
    for each in measures:
        field = each.measure.field(states[each.case])
        squares.append(ca.dot(field, _normalized(each.measure.metric) @ field) / volume)
    return (
        ca.vertcat(ca.SX(0, 1), *map(ca.vec, displacements)),
        ca.vertcat(lower, span, volume, *map(ca.vec, gradients)),
        ca.vertcat(*forces, ca.trace(block), *squares),
    )


def _normalized(matrix: Floats) -> ca.DM:
    """The matrix over its largest entry, with its zeros known to CasADi."""
    return ca.sparsify(ca.DM(matrix / np.abs(matrix).max()))
