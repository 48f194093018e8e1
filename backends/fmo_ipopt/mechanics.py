"""The part of the nonlinear program that all stages share: unknowns, equalities and responses."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy import sparse

from fmo_model import Analysis
from fmo_model.extending import (
    DesignVariable,
    ElementMeasure,
    Equilibrium,
    Floats,
    Indices,
    Mask,
    Property,
)

from .assembly import ElementSum
from .cone import Cone
from .element import Units, element_data, element_symbols

# An element's block is lower·I + span·X for the mean X of the free blocks around it.
WRITTEN_FOR = (Property.LINEAR_MAP, Property.FIXED_LOAD, Property.MASS_KEPT)

# Rounds the tip of √x at zero stress, as a fraction of the mean stress in the solid design.
_ROUNDING = 1e-4


class Mechanics:
    """The unknowns x are the free blocks', their averages if any, then each case's q, with u = Tq.

    The equalities are the cones' residuals, each case's equilibrium, then the averaging. The
    responses are the densities, each measure's squares, then those q; mass and compliance
    are linear in these. ``equalities`` and ``responses`` count them.
    """

    def __init__(
        self,
        variable: DesignVariable,
        cases: Sequence[Equilibrium],
        measures: Sequence[ElementMeasure],
        zoom: float = 1.0,
    ) -> None:
        self.variable, self.cases, self.measures = variable, tuple(cases), tuple(measures)
        self.cone, self.units = Cone(variable.bounds, zoom), Units(variable, cases, zoom)
        model = variable.discrete
        unknowns, count, free = model.unknowns, model.bounds.count, model.bounds.free
        block, x, residuals = self.cone.symbols()
        averages = ca.SX.sym("averages", 0 if variable.map.is_identity else ca.tril(x).nnz())
        if averages.numel():
            x = ca.tril2symm(ca.SX(ca.Sparsity.lower(x.size1()), averages))
        displacements, data, outputs = element_symbols(variable, cases, measures, x)

        self._block_shape = (int(free.sum()), block.numel())
        self._first_average = self._block_shape[0] * block.numel()
        averaged = self._block_shape[0] * averages.numel()
        self.first_dof = self._first_average + averaged
        first_force = self._block_shape[0] * residuals.numel()
        dofs, local = len(cases) * unknowns.count, (1 + len(measures)) * count
        self.size, self.equalities = self.first_dof + dofs, first_force + dofs + averaged
        self.responses = local + dofs

        # An average is the map's row times the same entry of the blocks.
        picks = sparse.eye_array(averages.numel(), block.numel())
        self._mixing = sparse.kron(variable.map.matrix[free][:, free], picks, format="csr")
        ties = [self._mixing, -sparse.eye_array(averaged), sparse.csr_array((averaged, dofs))]
        above = sparse.csr_array((first_force + dofs, self.size))
        self._linear = ca.DM(sparse.csc_matrix(sparse.vstack([above, sparse.hstack(ties)])))

        places = unknowns.numbers[model.elements.dofs]
        offsets = unknowns.count * np.arange(len(cases))[:, None]
        places = _shift(places[:, None, :], offsets).reshape(count, -1)
        response_rows = self.equalities + np.arange(local).reshape(-1, count).T
        rows = [_numbers(free, residuals.numel()), _shift(places, first_force), response_rows]
        columns = [
            _numbers(free, block.numel()),
            _shift(_numbers(free, averages.numel()), self._first_average),
            _shift(places, self.first_dof),
        ]
        self._values, self._jacobian, self._hessian = ElementSum(
            inputs=ca.vertcat(block, averages, displacements),
            data=data,
            outputs=ca.vertcat(residuals, outputs),
            columns=np.hstack(columns),
            values=element_data(variable, self.cone.span, self.units),
            rows=np.hstack(rows),
        ).functions(self.equalities, local, self.size)

        forces = [unknowns.reduce(case.force) / self.units.force(case) for case in cases]
        self.right_sides = np.concatenate([np.zeros(first_force), *forces, np.zeros(averaged)])
        lower, upper = (np.tile(limit, free.sum()) for limit in self.cone.limits())
        self.lower = np.r_[lower, np.full(averaged + dofs, -np.inf)]
        self.upper = np.r_[upper, np.full(averaged + dofs, np.inf)]

    def values(self, x: ca.MX) -> tuple[ca.MX, ca.MX]:
        """The left sides of the equalities, and the responses."""
        left, local = self._values(x)
        return left + self._linear @ x, ca.vertcat(local, x[self.first_dof :, 0])

    def jacobians(self, x: ca.MX) -> tuple[ca.MX, ca.MX]:
        left, local = self._jacobian(x)
        return left + self._linear, ca.vertcat(local, ca.DM.eye(self.size)[self.first_dof :, :])

    def hessian(self, x: ca.MX, on_equalities: ca.MX, on_responses: ca.MX) -> ca.MX:
        """The upper triangle of the Hessian of a weighted sum of the values."""
        weights = ca.vertcat(on_equalities, on_responses)
        return self._hessian(x, weights[: self._hessian.numel_in(1)])

    def unknowns(self, design: Analysis, margin: float) -> Floats:
        """x at the design moved by ``margin`` into the bounds, in equilibrium."""
        own = self.cone.unknowns(design.blocks, margin)
        states = design.at(self.cone.blocks(own)).deformations(self.cases)
        reduce = self.variable.discrete.unknowns.reduce
        displacements = [
            reduce(state.displacement) / self.units.displacement(case)
            for case, state in zip(self.cases, states, strict=True)
        ]
        return np.concatenate([own.ravel(), self._mixing @ own.ravel(), *displacements])

    def blocks(self, x: Floats) -> Floats:
        return self.cone.blocks(x[: self._first_average].reshape(self._block_shape))


@dataclass(frozen=True, eq=False)
class Symbols:
    """The quantities of a response in the user's units, from the mechanics' ``responses``."""

    mechanics: Mechanics
    responses: ca.SX

    def density(self) -> ca.SX:
        return self.mechanics.units.block * self._per_element(0)

    def squares(self, response: ElementMeasure) -> ca.SX:
        """Of a measure, in the internal units."""
        return self._per_element(1 + self.mechanics.measures.index(response))

    def measure(self, response: ElementMeasure) -> ca.SX:
        unit = self.mechanics.units.measure(response)
        return unit * ca.sqrt(self.squares(response) + _ROUNDING**2)

    def displacement(self, case: Equilibrium) -> ca.SX:
        mechanics, unknowns = self.mechanics, self.mechanics.variable.discrete.unknowns
        from_the_end = len(mechanics.cases) - mechanics.cases.index(case)
        first = mechanics.responses - from_the_end * unknowns.count
        q = mechanics.units.displacement(case) * self.responses[first : first + unknowns.count]
        return self.product(unknowns.matrix, q)

    def compliance(self, case: Equilibrium) -> ca.SX:
        return ca.dot(ca.DM(case.force), self.displacement(case))

    def product(self, matrix: sparse.csr_array, vector: ca.SX) -> ca.SX:
        return ca.densify(ca.DM(sparse.csc_matrix(matrix)) @ vector)

    def _per_element(self, number: int) -> ca.SX:
        count = self.mechanics.variable.bounds.count
        return self.responses[number * count : (number + 1) * count]


@dataclass(frozen=True, eq=False)
class Blanks:
    """Zeros in the shapes of ``Symbols``, to find out cheaply whether a response can be stated."""

    variable: DesignVariable

    def density(self) -> ca.SX:
        return ca.SX(self.variable.bounds.count, 1)

    def measure(self, response: ElementMeasure) -> ca.SX:
        return self.density()

    def displacement(self, case: Equilibrium) -> ca.SX:
        return ca.SX(len(case.force), 1)

    def compliance(self, case: Equilibrium) -> ca.SX:
        return ca.SX(1, 1)

    def product(self, matrix: sparse.csr_array, vector: ca.SX) -> ca.SX:
        return ca.SX(matrix.shape[0], 1)


def _numbers(used: Mask, width: int) -> Indices:
    """``width`` consecutive numbers for each item that is used, and −1 for the others."""
    numbers = (np.cumsum(used) - 1)[:, None] * width + np.arange(width)
    return np.where(used[:, None], numbers, -1)


def _shift(places: Indices, offset: Indices | int) -> Indices:
    return np.where(places >= 0, places + offset, -1)
