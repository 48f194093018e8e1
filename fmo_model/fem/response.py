"""One load case at one design: its fields, its responses and their adjoint (section 3.4)."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from . import fields
from .elements import Elements
from .factorization import Solve
from .measures import Measure
from .work import Work


@dataclass
class Seeds:
    """The derivatives of some scalars, one per row, with respect to one case's responses."""

    compliance: Floats
    measures: list[tuple[Measure, Floats]] = field(default_factory=list)
    displacements: list[tuple[Indices, Floats]] = field(default_factory=list)


class Deformation:
    """The displacement (dofs,) that solves K(E)u = force, and what follows from it."""

    def __init__(
        self, elements: Elements, elasticity: Floats, force: Floats, displacement: Floats
    ) -> None:
        self._elements, self._elasticity = elements, elasticity
        self.displacement = displacement
        self.compliance = float(force @ displacement)
        self._measured: dict[Measure, Floats] = {}

    @cached_property
    def strain(self) -> Floats:
        return self._elements.strain(self.displacement)

    @cached_property
    def stress(self) -> Floats:
        return fields.apply(self._elasticity, self.strain)

    @cached_property
    def strain_moments(self) -> Floats:
        """∫eeᵀ over each element: minus the gradient of the compliance in E."""
        return fields.moments(self.strain, self.strain)

    def forces(self, elasticity: Floats) -> Floats:
        """K(elasticity)·u"""
        out, every = np.zeros((1, self._elements.dof_count)), np.arange(len(elasticity))
        self._elements.add_forces(out, 0 * every, every, fields.apply(elasticity, self.strain))
        return out[0]

    def measure(self, measure: Measure) -> Floats:
        if measure not in self._measured:
            squares = fields.squares(measure.metric, measure.field(self))
            self._measured[measure] = np.sqrt(squares / self._elements.volumes)
        return self._measured[measure]

    def gradient(self, seeds: Seeds, solve: Solve, work: Work) -> Floats:
        """The gradients (rows, elements, k, k) in E, for one adjoint solve a row at most.

        With K·λ = ∂/∂u and ∂u = −K⁻¹(∂K)u, the part through u is −sym ∫(Bλ)eᵀ.
        """
        count = len(seeds.compliance)
        loads = np.zeros((count, self._elements.dof_count))
        for dofs, seed in seeds.displacements:
            np.add.at(loads.T, dofs, seed.T)
        direct = []
        for measure, seed in seeds.measures:
            values = self.measure(measure)
            rows, where = np.nonzero((seed != 0) & (values > 0))
            factors = seed[rows, where] / (values[where] * self._elements.volumes[where])
            slope = measure.field(self)[where] @ measure.metric * factors[:, None, None]
            slope, on_tensor = measure.pull_back(slope, where, self._elasticity, self.strain)
            if on_tensor is not None:
                direct.append((rows, where, on_tensor))
            self._elements.add_forces(loads, rows, where, slope)

        loaded = np.flatnonzero(loads.any(axis=1))
        if len(loaded) == 0:
            gradient = -seeds.compliance[:, None, None, None] * self.strain_moments
        else:
            adjoint = np.outer(seeds.compliance, self.displacement)
            adjoint[loaded] += solve(loads[loaded])
            work.adjoint_solves += len(loaded)
            work.linear_solves += len(loaded)
            gradient = fields.moments(self._elements.strain(-adjoint), self.strain)
        for rows, where, part in direct:
            gradient[rows, where] += part
        return gradient
