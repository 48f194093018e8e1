"""The conic program in the element-wise stress form.

Compliance is the least ∫σᵀE⁻¹σ over the stresses in equilibrium, Bᵀσ = f. That integral is convex
in E and σ together, and is a sum over the elements, so every cone is small.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from fmo_model import Analysis, Problem
from fmo_model.extending import Constraint, ElementMeasure, Equilibrium, Expression, Floats, Indices

from .statement import Statement
from .stresses import Stresses


class Program:
    """``conic`` is the CVXPY problem. Its blocks Y are in units of ``zoom`` times the upper bound.

    Stress is in units in which a uniform design Y = I has a mean energy density of one.
    Functions are multiplied by the number of elements, so that each one's share is of order one.
    """

    def __init__(
        self, problem: Problem, statement: Statement, solid: Analysis, zoom: float
    ) -> None:
        self._variable = variable = problem.variable
        self._unit = zoom * variable.upper
        self._bounds = bounds = variable.bounds.scaled(1 / self._unit)
        self._stresses = Stresses.of(variable, condense=not statement.limits)
        self._compliances = {case: solid.value(case.compliance) / zoom for case in problem.cases}
        count, size = bounds.count, bounds.size

        # Y is ``lower`` times I plus the unknowns, of which pinned blocks have none.
        self._places = _symmetric_places(count, size)
        free = np.repeat(bounds.free, size * (size + 1) // 2)
        self._unknowns = cp.Variable(max(free.sum(), 1))
        self._spread = sparse.eye_array(len(free), format="csc")[:, free]
        self._spread.resize((len(free), self._unknowns.size))
        rows, columns = np.triu_indices(size)
        self._floor = bounds.isotropic(bounds.lower)[:, rows, columns].ravel()
        self._entries = self._floor + self._spread @ self._unknowns
        traces = _sums(np.einsum("eii->ei", self._places), len(free))
        self._density = traces @ self._entries
        constraints = self._block_bounds()
        if not variable.map.is_identity:  # from here on, the entries are the elements' own
            mixing = sparse.kron(variable.map.matrix, sparse.eye_array(len(rows)), format="csr")
            blocks, self._entries = self._entries, cp.Variable(len(free))
            constraints.append(self._entries == mixing @ blocks)
            self._density = traces @ self._entries

        energies = []
        used = np.abs(statement.objective) + abs(statement.rows).sum(axis=0)
        for number, case in enumerate(problem.cases):
            stress = cp.Variable(self._stresses.forces.shape[1])
            constraints.append(self._equilibrium(case, stress))
            energy: cp.Expression = cp.Constant(0)
            if used[count + number]:
                energy, cone = self._energy(stress)
                constraints.append(cone)
            energies.append(energy)
            for response, limit in statement.limits.items():
                if response.case is case:
                    constraints.append(self._limit(response, limit, stress))

        y = cp.hstack([self._density, *energies, 1])
        units = np.r_[np.full(count, self._unit), list(self._compliances.values()), 1]
        costs = (statement.objective * units)[:-1]
        self._objective_unit = (np.abs(costs).sum() or 1) / count
        self._rows, self._constraints = statement.rows, statement.constraints
        self._row_scales = np.diff(statement.rows.indptr).clip(max=count).astype(float)
        self._row_scales[abs(statement.rows[:, count:-1]).sum(axis=1) > 0] = count
        scaled = sparse.diags_array(self._row_scales) @ statement.rows @ sparse.diags_array(units)
        self._limits = [scaled @ y <= 0] if len(self._row_scales) else []
        objective = cp.Minimize(np.r_[costs / self._objective_unit, 0] @ y)
        self.conic = cp.Problem(objective, self._limits + constraints)
        # In the user's units: the objective, and its value where all unknowns are zero.
        self.objective = (statement.objective * units) @ y
        at_zero = traces @ self._floor * variable.map.is_identity
        self.constant = float(costs[:count] @ at_zero + statement.objective[-1])

    @property
    def has_design(self) -> bool:
        return self._unknowns.value is not None and bool(np.isfinite(self._unknowns.value).all())

    def blocks(self) -> Floats:
        """The admissible design nearest to the solver's, in the user's units."""
        entries = self._floor + self._spread @ self._unknowns.value
        return self._variable.bounds.project(entries[self._places] * self._unit)

    def prices(self) -> Floats:
        """Per case, what a unit less of compliance costs in the objective."""
        return (self._duals(self._objective_unit) @ self._rows)[self._bounds.count : -1]

    def multipliers(self, as_stated: bool = False) -> dict[Constraint | Expression, Floats]:
        """Per unit of excess. ``as_stated`` says that the solver minimized ``objective``."""
        if self._limits and self._limits[0].dual_value is None:  # not every solver gives them
            return {}
        duals = self._duals(1.0 if as_stated else self._objective_unit)
        ends = np.cumsum([constraint.size for constraint in self._constraints], dtype=int)
        return dict(zip(self._constraints, np.split(duals, ends), strict=False))

    def _duals(self, unit: float) -> Floats:
        return unit * self._row_scales * (self._limits[0].dual_value if self._limits else 0)

    def _block_bounds(self) -> list[cp.Constraint]:
        bounds, free = self._bounds, self._bounds.free
        if not free.any():
            return [self._unknowns == 0]
        places, cap = _symmetric_places(free.sum(), bounds.size), bounds.cap
        capping = sparse.csr_array(cap.reshape(len(cap) ** 2, -1))
        shares = sparse.kron(sparse.diags_array(1 / bounds.room[free]), capping, format="csr")
        above = _sums(places.reshape(-1, 1), self._unknowns.size) @ self._unknowns
        room = np.tile(np.eye(len(cap)).ravel(), len(places)) - shares @ above
        return [_semidefinite(above, bounds.size), _semidefinite(room, len(cap))]

    def _equilibrium(self, case: Equilibrium, stress: cp.Variable) -> cp.Constraint:
        force = self._variable.discrete.unknowns.reduce(case.force)
        units = np.repeat(self._stress_units(case), stress.size // self._bounds.count)
        matrix = self._stresses.forces @ sparse.diags_array(units)
        scales = 1 / np.sqrt((matrix * matrix).sum(axis=1))
        return (sparse.diags_array(scales) @ matrix) @ stress == scales * force

    def _stress_units(self, case: Equilibrium) -> Floats:
        variable = self._variable
        return np.sqrt(variable.body.volume_fractions * self._compliances[case] * self._unit)

    def _energy(self, stress: cp.Variable) -> tuple[cp.Expression, cp.Constraint]:
        """A bound on the compliance, over that of the uniform design, and its cone."""
        count, size, modes = self._bounds.count, self._bounds.size, self._stresses.modes
        fractions = self._variable.body.volume_fractions
        if size == 1:  # t·ρ ≥ |τ|²
            t, rho = cp.Variable(count), self._density
            sides = [2 * cp.reshape(stress, (modes, count), order="F"), (t - rho)[None]]
            return fractions @ t, cp.SOC(t + rho, cp.vstack(sides))
        # [[Y, τ], [τᵀ, t]] ⪰ 0 for each mode. Many small cones cost less than one large one.
        t = cp.Variable(count * modes)
        stacked = cp.hstack([self._entries, stress, t])
        places = np.empty((count, modes, size + 1, size + 1), dtype=int)
        places[..., :size, :size] = self._places[:, None]
        stresses = self._entries.size + np.arange(stress.size).reshape(count, modes, size)
        places[..., size, :size] = places[..., :size, size] = stresses
        places[..., size, size] = np.arange(stacked.size - t.size, stacked.size).reshape(count, -1)
        cone = cp.PSD(_take(stacked, places.reshape(-1, size + 1, size + 1)))
        return np.repeat(fractions, modes) @ t, cone

    def _limit(self, response: ElementMeasure, limit: Floats, stress: cp.Variable) -> cp.Constraint:
        """The element's root mean square is at most the limit; of a strain, the limit times ρ."""
        variable, measure, root = self._variable, response.measure, self._stresses.root
        tensor = self._unit * variable.material.unit_tensor  # the field is E^(degree − 1)·σ
        to_field = np.linalg.matrix_power(tensor, measure.degree - 1) @ root.T
        values, vectors = np.linalg.eigh(to_field.T @ measure.metric @ to_field)
        kept = values > 1e-12 * values.max()
        norm = (vectors[:, kept] * np.sqrt(values[kept])).T

        where = np.flatnonzero(np.isfinite(limit))
        factors = (
            self._stress_units(response.case) / np.sqrt(variable.body.elements.volumes) / limit
        )
        points = stress.size // (len(limit) * len(root))
        picks = sparse.diags_array(factors).tocsr()[where]
        matrix = sparse.kron(picks, sparse.kron(sparse.eye_array(points), norm), format="csr")
        sides = cp.reshape(matrix @ stress, (points * len(norm), len(where)), order="F")
        return cp.SOC(np.ones(len(where)) if measure.of_stress else self._density[where], sides)


def _semidefinite(entries: cp.Expression, size: int) -> cp.Constraint:
    """For the entries of matrices, one matrix after the other. Those of size one need no cone."""
    if size == 1:
        return entries >= 0
    return cp.PSD(cp.reshape(entries, (entries.size // size**2, size, size), order="C"))


def _symmetric_places(count: int, size: int) -> Indices:
    """Where the entries of symmetric matrices (count, size, size) lie among their triangles."""
    rows, columns = np.triu_indices(size)
    places = np.empty((count, size, size), dtype=int)
    numbers = np.arange(count * len(rows)).reshape(count, -1)
    places[:, rows, columns] = places[:, columns, rows] = numbers
    return places


def _sums(places: Indices, width: int) -> sparse.csr_array:
    """The matrix that adds up the entries that each row of ``places`` names."""
    starts = np.arange(0, places.size + 1, places.shape[1])
    return sparse.csr_array((np.ones(places.size), places.ravel(), starts), (len(places), width))


def _take(vector: cp.Expression, places: Indices) -> cp.Expression:
    """``vector[places]`` as one sparse product, which CVXPY sets up fastest."""
    return cp.reshape(_sums(places.reshape(-1, 1), vector.size) @ vector, places.shape, order="C")
