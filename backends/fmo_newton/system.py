"""Newton's equations, in the changes of the blocks, the displacements and the adjoints.

The limits on elements are eliminated. The linear rows and a peak's level would fill the matrix, so
they form a border around it, which a few more solves take care of.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fmo_model import Analysis
from fmo_model.extending import Factorizer, Floats, Indices

from .curvature import CaseCurvature, Mechanics

_KEPT = 1e-100  # stands for a zero that must stay in the pattern


@dataclass(frozen=True, eq=False)
class Direction:
    """The changes of the unknowns, of the level, of the constraints and of their multipliers."""

    y: Floats
    level: float
    constraints: Floats
    multipliers: Floats


class System:
    """It is set up at a design by ``assemble``, and then factorized and solved."""

    def __init__(self, mechanics: Mechanics, compliances: list[float], design: Analysis) -> None:
        self._work = design.work
        self._form = form = mechanics.form
        model = form.problem.discrete
        free, m, cases = model.bounds.free, len(mechanics.traces), len(model.loads)
        # The elements are assembled in all their own parts x and all displacement components.
        self._own, dofs = len(free) * m, model.elements.dof_count
        parts = np.arange(self._own).reshape(-1, m)
        self._places = [
            np.hstack(
                [parts, *(self._own + (2 * case + n) * dofs + model.elements.dofs for n in (0, 1))]
            )
            for case in range(cases)
        ]
        # ``_spread`` gives those from the unknowns: the free blocks' y, and the columns of T.
        self._averages = sparse.kron(model.map.matrix[:, free], sparse.eye_array(m), format="csr")
        # Those are p and q, with u = p + q and λ = (q − p)/compliance. In u and λ the diagonal
        # would have zeros; this way it has ±K, so that any order of pivots will do.
        turned = [
            sparse.kron([[1, 1], [-1 / c, 1 / c]], model.unknowns.matrix) for c in compliances
        ]
        self._spread = sparse.block_diag([self._averages, *turned], format="csr")
        self._shape, self._adjoints = (int(free.sum()), m), cases * model.unknowns.count
        to_v = sparse.block_diag(
            [
                sparse.kron(sparse.eye_array(len(free)), mechanics.traces[None]),
                *[sparse.eye_array(dofs, 2 * dofs)] * cases,
            ]
        )
        self._rows = (form.rows @ to_v @ self._spread).toarray()
        self._peaks = form.peaks[len(form.sides) :]
        self._factorizer = Factorizer()
        self.lost_pivots = False  # fewer were negative than must be, which only rounding can do

    def reduced(self, gradient: Floats) -> Floats:
        """The gradient in y, from that in x."""
        return (gradient.ravel() @ self._averages).reshape(self._shape)

    def assemble(self, cases: list[CaseCurvature], blocks: Floats, softness: Floats) -> None:
        """``blocks`` is the barrier's curvature; ``softness`` is slack over multiplier."""
        self._softness, *each = self._form.split(softness)
        self._stiffness, size = 1 / softness[len(self._softness) :], self._spread.shape[0]
        matrix, slopes = sparse.csr_array((size, size)), {}
        for case, places in zip(cases, self._places, strict=True):
            hessian = case.hessian + _KEPT  # so that one analysis of the pattern serves all steps
            for number, slope in case.slopes.items():
                where = self._form.limits[number].where
                hessian[where] += slope[:, :, None] * (slope / each[number][:, None])[:, None]
                slopes[number] = _rows(slope, places[where], size)
            width = places.shape[1]
            rows, columns = places.repeat(width, axis=1), np.tile(places, width)
            matrix += sparse.csr_array(
                (hessian.ravel(), (rows.ravel(), columns.ravel())), matrix.shape
            )
        stacked = [sparse.csr_array((0, size)), *(slopes[n] for n in sorted(slopes))]
        self._slopes = sparse.vstack(stacked, format="csr") @ self._spread
        self._matrix = sparse.tril(self._spread.T @ matrix @ self._spread, format="csc")
        self._blocks = blocks

    def factorize(self, damping: Floats) -> bool:
        """With ``damping`` added to the blocks. Whether the Hessian in y is positive definite."""
        count, size = self._shape[0], self._matrix.shape[0]
        own = sparse.bsr_array(
            (self._blocks + damping + _KEPT, np.arange(count), np.arange(count + 1))
        )
        own = sparse.tril(own, format="csc")
        own.resize((size, size))
        if (factor := self._factorizer.indefinite(self._matrix + own)) is None:  # a zero pivot
            return False
        self._factor, negative_pivots = factor

        border, corner = self._rows, -self._softness
        if self._form.has_peak:
            pulls = self._peaks * self._stiffness
            border, corner = (
                np.vstack([border, -pulls @ self._slopes / 2]),
                np.r_[corner, pulls.sum() / 4],
            )
        self._border = border
        self._through = np.array([self._solve(row) for row in border]).reshape(border.shape)
        self._schur = np.diag(corner) - border @ self._through.T
        if not np.isfinite(self._schur).all():
            return False
        scales = np.abs(self._schur.diagonal()).clip(1e-300) ** -0.5
        negative = (np.linalg.eigvalsh(self._schur * scales * scales[:, None]) < 0).sum()
        surplus = negative_pivots + negative - self._adjoints - len(self._rows)
        self.lost_pivots = bool(surplus < 0)
        return bool(surplus == 0)

    def solve(self, on_y: Floats, on_level: float, targets: Floats) -> Direction:
        """A constraint's change, less softness times its multiplier's, is its target."""
        rows = len(self._rows)
        pulls = self._stiffness * targets[rows:]
        forces = pulls @ self._slopes
        forces[: on_y.size] += on_y.ravel()
        sides = np.r_[targets[:rows], [on_level - pulls @ self._peaks / 2] * self._form.has_peak]
        step = self._solve(forces)
        around = np.linalg.solve(self._schur, sides - self._border @ step)
        step -= around @ self._through
        level = float(around[-1]) if self._form.has_peak else 0.0
        moved = self._slopes @ step - self._peaks * level / 2
        return Direction(
            step[: on_y.size].reshape(self._shape),
            level,
            np.r_[self._rows @ step, moved],
            np.r_[around[:rows], self._stiffness * moved - pulls],
        )

    def _solve(self, forces: Floats) -> Floats:
        self._work.linear_solves += len(self._places)  # it holds every case, so it counts for each
        return self._factor(forces[None])[0]


def _rows(values: Floats, columns: Indices, width: int) -> sparse.csr_array:
    starts = np.arange(0, values.size + 1, values.shape[1])
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(values), width))
