"""The subproblem as a semidefinite program, through CVXPY and Clarabel.

The unknown is the inverse S = Y⁻¹. The terms ⟨Q, Y⁻¹⟩ and the eigenvalue bounds are linear in it,
and (U − Y)⁻¹ = (I + (U·S − I)⁻¹)/U. So approximation (15) needs one Schur complement per block,
where Y as the unknown would need two, and that one serves every function at once.
"""

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from fmo_model.extending import (
    BlockBounds,
    ConicReport,
    Floats,
    HyperbolicModel,
    Indices,
    Mask,
    ReciprocalModel,
    Solution,
    congruence,
    eigen,
    run_clarabel,
    shifted,
)

from .algorithm import SubproblemFailure

_ACCURACIES = (1e-9, 1e-4)  # the elastict that Clarabel reaches, and the coarsest that is of use
_REFINED = 1e-6  # an accuracy finer than this needs Clarabel's iterative refinement
# What the guess keeps clear of is left out: a bound by this factor, a constraint by this value.
_CLEAR_OF_BOUND, _CLEAR_OF_LIMIT = 1.1, 1e-2


def solve_conic(
    model: ReciprocalModel, bounds: BlockBounds, guess: Solution, penalty: float, tolerance: float
) -> Solution:
    """Minimize the objective plus ``penalty`` times the violations: multipliers stay below it.

    Clarabel takes no starting point. The ``guess`` only scales the problem, and says which bounds
    and constraints to leave out. If the answer breaks one of those, it is solved with them all.
    """
    if not bounds.free.any():
        return replace(guess, multipliers=np.where(guess.values[1:] > 0, penalty, 0.0))
    for screened in (True, False):
        report, found = _solve_near(guess, model, bounds, penalty, tolerance, screened)
        if report.solved and found is not None:
            return found
    raise SubproblemFailure(f"Clarabel ended a subproblem with the status {report.status}")


def _solve_near(
    guess: Solution,
    model: ReciprocalModel,
    bounds: BlockBounds,
    penalty: float,
    tolerance: float,
    screened: bool,
) -> tuple[ConicReport, Solution | None]:
    """Clarabel's status, and its solution unless that breaks what was left out.

    Every unknown is a change from the guess V·diag(d)·Vᵀ: S = V·d^-½·(I + Z)·d^-½·Vᵀ. All cones
    then hold matrices near I, whatever the size of the eigenvalues.
    """
    free = bounds.free
    d, basis = guess.eigenvalues.T[free], guess.vectors[free]
    count, size = d.shape
    lower, upper = bounds.lower[free, None], bounds.upper[free, None]
    low = (d.min(axis=1) < _CLEAR_OF_BOUND * lower[:, 0]) | (not screened)
    high = (_CLEAR_OF_BOUND * d.max(axis=1) > upper[:, 0]) | (not screened)
    kept = (guess.values[1:] > -_CLEAR_OF_LIMIT) | (not screened)
    rows = np.r_[True, kept]

    def pair(weight: Floats, scale: Floats, change: _Change) -> cp.Expression:
        return change.inner(congruence(weight[np.ix_(rows, free)], basis) * _outer(scale))

    z = _Change.unknown(count, size)
    cones = z.scaled(-_outer(lower / d)).above(lower / d - 1, low)  # Y ⪰ lower·I
    functions = guess.values[rows] + pair(model.weight, 1 / d, z)
    if not bounds.on_trace:
        cones += z.above(d / upper - 1, high)  # Y ⪯ upper·I
    if bounds.on_trace or model.price[:, free].any():
        y = _Change.unknown(count, size)
        cones.append(y.above_inverse(z))
        functions += y.inner(model.price[np.ix_(rows, free)][..., None, None] * _diagonal(d))
        if bounds.on_trace:
            cones.append(y.traces(d / upper) <= 1 - (d / upper).sum(axis=1))
    if isinstance(model, HyperbolicModel):
        x, inverse = model.asymptote / d - 1, _Change.unknown(count, size)  # x is U·S − I
        cones.append(inverse.above_inverse(z.scaled(_outer(1 + 1 / x))))
        functions += pair(model.upper_weight, 1 / (model.asymptote * x), inverse)

    # Times the number of blocks, each block's share of the Lagrangian is of order one.
    unit = 1 + guess.multipliers.sum()
    objective, limits = count / unit * functions[0], []
    if kept.any():
        elastic = cp.Variable(int(kept.sum()), nonneg=True)
        objective += cp.sum(elastic)
        limits = [count * functions[1:] <= unit / penalty * elastic]
    report = _run(cp.Problem(cp.Minimize(objective), limits + cones), tolerance)
    if z.unknowns.value is None or not np.isfinite(z.unknowns.value).all():
        return report, None

    values, vectors = guess.eigenvalues.copy(), guess.vectors.copy()
    inverses, turn = eigen(shifted(z.value, 1) * _outer(1 / d))
    values[:, free], vectors[free] = 1 / np.maximum(inverses, 0.5 / upper.T), basis @ turn
    broken = ((values[:, free] < lower.T) & ~low) | ((values[:, free] > upper.T) & ~high)
    values, multipliers = bounds.clip(values), np.zeros(len(kept))
    if limits:
        multipliers[kept] = np.clip(unit * limits[0].dual_value, 0, penalty)
    found = Solution(values, vectors, multipliers, model.values(values, vectors))
    return report, None if broken.any() or (found.values[~rows] > 0).any() else found


def _run(problem: cp.Problem, tolerance: float) -> ConicReport:
    accuracy = float(np.clip(tolerance, *_ACCURACIES))
    options = {
        "tol_gap_abs": accuracy,
        "tol_gap_rel": accuracy,
        "tol_feas": accuracy,
        "equilibrate_enable": False,  # it spoils the scaling above, and costs iterations
        "iterative_refinement_enable": accuracy < _REFINED,
        "max_threads": 1,
    }
    return run_clarabel(problem, options)


@dataclass(frozen=True, eq=False)
class _Change:
    """Symmetric matrices Z (blocks, size, size) with entries ``factors * unknowns[places]``.

    Each constraint is one sparse matrix times the unknowns, which CVXPY sets up fastest.
    """

    unknowns: cp.Variable
    places: Indices
    factors: Floats

    @classmethod
    def unknown(cls, count: int, size: int) -> "_Change":
        rows, columns = np.triu_indices(size)
        numbers = np.arange(count * len(rows)).reshape(count, -1)
        places = np.empty((count, size, size), dtype=int)
        places[:, rows, columns] = places[:, columns, rows] = numbers
        return cls(cp.Variable(numbers.size), places, np.ones(places.shape))

    @property
    def value(self) -> Floats:
        return self.factors * np.asarray(self.unknowns.value)[self.places]

    def scaled(self, factors: Floats) -> "_Change":
        return replace(self, factors=self.factors * factors)

    def inner(self, weights: Floats) -> cp.Expression:
        """Σᵢ ⟨weightᵢ, Zᵢ⟩ for each function."""
        return self._into(np.arange(len(weights))[:, None, None, None], weights, len(weights))

    def traces(self, weights: Floats) -> cp.Expression:
        """tr(diag(weightᵢ)·Zᵢ) for each block."""
        return self._into(np.arange(len(weights))[:, None, None], _diagonal(weights), len(weights))

    def above(self, diagonal: Floats, where: Mask) -> list[cp.Constraint]:
        """Z ⪰ diag(diagonal), in some of the blocks."""
        if not where.any():
            return []
        part = _Change(self.unknowns, self.places[where], self.factors[where])
        shape, total = part.places.shape, part.places.size
        entries = part._into(np.arange(total).reshape(shape), 1, total)
        entries -= _diagonal(diagonal[where]).ravel()
        return [entries >= 0 if shape[1] == 1 else cp.PSD(cp.reshape(entries, shape, order="C"))]

    def above_inverse(self, other: "_Change") -> cp.Constraint:
        """I + Z ⪰ (I + other)⁻¹, as [[I + Z, I], [I, I + other]] ⪰ 0."""
        count, size, _ = self.places.shape
        if size == 1:  # Clarabel is much faster with a second-order cone
            a, b = (each.traces(np.ones((count, 1))) for each in (self, other))
            return cp.SOC(a + b + 2, cp.vstack([a - b, np.full(count, 2.0)]))
        rows = np.arange(4 * self.places.size).reshape(count, 2 * size, 2 * size)
        entries = self._into(rows[:, :size, :size], 1, rows.size)
        entries += other._into(rows[:, size:, size:], 1, rows.size)
        entries += np.tile(np.eye(size), (count, 2, 2)).ravel()
        return cp.PSD(cp.reshape(entries, rows.shape, order="C"))

    def _into(self, rows: Indices, weights: Floats | float, height: int) -> cp.Expression:
        """A vector to whose ``rows`` the weighted entries are added."""
        data, rows, columns = np.broadcast_arrays(weights * self.factors, rows, self.places)
        used = data != 0
        shape = (height, self.unknowns.size)
        return sparse.csr_array((data[used], (rows[used], columns[used])), shape) @ self.unknowns


def _outer(scale: Floats) -> Floats:
    """The factors, entry by entry, that turn A into diag(scale)^½·A·diag(scale)^½."""
    return np.sqrt(scale[:, :, None] * scale[:, None, :])


def _diagonal(values: Floats) -> Floats:
    return values[:, :, None] * np.eye(values.shape[1])
