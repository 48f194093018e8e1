"""The exact second derivatives of a form's Lagrangian, element by element.

Equilibrium ties each case's displacement u to the design, with the adjoint λ as its multiplier.
An element's unknowns are the parts x of its own block, then its u and its λ.
"""

from dataclasses import dataclass

import numpy as np

from fmo_model import Analysis
from fmo_model.extending import Floats

from .cones import symmetric_basis
from .form import Form


@dataclass(frozen=True, eq=False)
class CaseCurvature:
    """``hessian`` is (elements, m + 2w, m + 2w). ``slopes`` are those of the case's limits.

    Each is (its elements, m + 2w), and is keyed by the limit's number in the form.
    """

    hessian: Floats
    slopes: dict[int, Floats]


class Mechanics:
    """Tables that do not depend on the design. A block's unknowns are in units of ``unit``."""

    def __init__(self, form: Form, unit: float) -> None:
        model = form.problem.discrete
        self.form, self._elements = form, model.elements
        basis = unit * symmetric_basis(model.bounds.size)
        self._strains = model.elements.operator()  # (elements, points, k, w)
        self._tensors = model.material.elasticity(basis)  # ∂E/∂x (m, k, k)
        self.traces = np.einsum("aii->a", basis)  # ∂density/∂x

    def expand(self, design: Analysis, multipliers: Floats) -> tuple[Floats, list[CaseCurvature]]:
        """The Lagrangian's gradient in x (elements, m) with u in equilibrium, and its curvature."""
        form, count = self.form, len(design.blocks)
        on_rows, *on_limits = form.split(multipliers)
        linear = form.cost + on_rows @ form.rows
        loads = linear[count:].reshape(len(form.problem.cases), -1)
        gradient, cases = np.outer(linear[:count], self.traces), []
        for case, load in zip(form.problem.cases, loads, strict=True):
            limits = {n: z for n, z in enumerate(on_limits) if form.limits[n].response.case is case}
            own, curvature = self._case(design, design.state(case).strain, load, limits)
            gradient += own
            cases.append(curvature)
        return gradient, cases

    def _case(
        self, design: Analysis, strain: Floats, load: Floats, limits: dict[int, Floats]
    ) -> tuple[Floats, CaseCurvature]:
        b, elasticity = self._strains, design.elasticity[:, None]
        (count, points, k, w), m = b.shape, len(self._tensors)
        x, u, adjoint = slice(0, m), slice(m, m + w), slice(m + w, None)
        stresses = np.einsum("aij,epj->epia", self._tensors, strain)  # ∂σ/∂x at a fixed u
        hessian, slopes = np.zeros((count, m + 2 * w, m + 2 * w)), {}
        first, pulls = np.zeros((count, m + 2 * w)), np.zeros(strain.shape)
        for number, multipliers in limits.items():
            limit = self.form.limits[number]
            where, measure = limit.where, limit.response.measure
            # The field that is measured, and its derivatives in x and u.
            on_strain = measure.on_strain(design.elasticity[where])
            field, moves = strain[where] @ on_strain, np.empty((len(where), points, k, m + w))
            moves[..., x] = measure.degree * stresses[where]
            moves[..., u] = on_strain[:, None] @ b[where]
            weights = limit.weights / self._elements.volumes[where]
            bent = (measure.metric @ moves).reshape(len(where), -1, m + w)
            slopes[number] = np.zeros((len(where), m + 2 * w))
            slopes[number][:, : m + w] = (
                weights[:, None] * (field.reshape(len(where), 1, -1) @ bent)[:, 0]
            )
            first[where] += multipliers[:, None] * slopes[number]
            weights = (multipliers * weights)[:, None, None]
            hessian[where, : m + w, : m + w] += weights * (moves.reshape(bent.shape).mT @ bent)
            pulls[where] += measure.degree * weights * field @ measure.metric  # Ee is bilinear

        dofs, solve = self._elements.dofs, design.factorization
        assert solve is not None
        loads = load + np.bincount(dofs.ravel(), first[:, u].ravel(), len(load))
        multiplier = solve(loads[None])[0]
        design.work.linear_solves += 1
        pulls -= self._elements.strain(multiplier)
        flat, forces = b.reshape(count, -1, w), stresses.reshape(count, -1, m).mT
        mixed = np.einsum("aij,epj->eapi", self._tensors, pulls).reshape(count, m, -1) @ flat
        coupling = -forces @ flat
        stiffness = -flat.mT @ (elasticity @ b).reshape(flat.shape)
        for rows, columns, block in (
            (x, u, mixed),
            (x, adjoint, coupling),
            (u, adjoint, stiffness),
        ):
            hessian[:, rows, columns] += block
            hessian[:, columns, rows] += block.mT
        gradient = first[:, x] + (coupling @ multiplier[dofs][..., None])[..., 0]
        return gradient, CaseCurvature(hessian, slopes)
