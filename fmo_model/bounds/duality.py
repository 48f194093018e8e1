"""The dual function in closed form. Whatever fields it is given, what it returns is true.

Write the von Mises metric as M = R². Take any displacement u that is zero on the supports, any
field z, and e₁ = Bu − Rz. A feasible design E has a stress σ with f·u = ∫σ·e₁ + ∫Rσ·z, and so

    f·u ≤ √(γ·Σ⟨Hᵢ, Eᵢ⟩) + Σ capacityᵢ·‖zᵢ‖,    Hᵢ = ∫e₁e₁ᵀ.

The theory page derives the rest from this one inequality.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..blocks.algebra import eigen, inner, shifted, trace
from ..fem import fields
from ..fem.material import Material
from ..fem.model import Property
from ..symbolic.equilibrium import Equilibrium
from ..symbolic.responses import STRESS_TOLERANCE, TOLERANCE
from ..symbolic.variables import DesignVariable
from .goal import Goal

# The cuts are linear in the design for a given f, and the mass is summed over the variables.
WRITTEN_FOR = (Property.LINEAR_MAP, Property.FIXED_LOAD, Property.MASS_KEPT)
ROUNDING = 1e-9  # given away, relative to the terms of a sum, so that rounding cannot prove a thing
_SORTED = 1000  # numbers; more than these are first halved


@dataclass(frozen=True)
class Bound:
    """A lower bound. With the limits eased by their tolerances it is at most ``slack`` lower."""

    value: float
    slack: float


@dataclass(frozen=True, eq=False)
class CaseLimits:
    """A load case's compliance limit γ, and per element the most that ‖Rσ‖ may be, or infinity.

    R is the ``material``'s. Under a thickness measure the most is ``capacity`` times ρ.
    """

    case: Equilibrium
    compliance: float
    capacity: Floats
    material: Material

    @property
    def scales_with_design(self) -> bool:
        return not self.material.von_mises.of_stress

    def eased(self, compliance: float, stress: float) -> "CaseLimits":
        """The limits times these factors."""
        return replace(
            self, compliance=self.compliance * compliance, capacity=self.capacity * stress
        )


@dataclass(frozen=True, eq=False)
class Witness:
    """The terms of the inequality for one (u, z): f·u, H, and ‖zᵢ‖.

    H and the cuts are on the elements' own blocks. The design map's transpose takes them to the
    variables, which are what the bounds hold for.
    """

    limits: CaseLimits
    work: float
    moments: Floats
    flow: Floats

    @cached_property
    def dissipation(self) -> Floats:
        """capacityᵢ·‖zᵢ‖"""
        return np.where(self.flow > 0, self.limits.capacity, 0) * self.flow

    @classmethod
    def of(cls, limits: CaseLimits, displacement: Floats, flow: Floats | None = None) -> "Witness":
        """From u (dofs,) and z (elements, points, k); z is ignored where there is no limit."""
        model, material = limits.case.variable.discrete, limits.material
        displacement = model.unknowns.project(displacement)
        strain, norms = model.elements.strain(displacement), np.zeros(len(limits.capacity))
        if flow is not None:
            where = np.flatnonzero(flow.any(axis=(1, 2)) & np.isfinite(limits.capacity))
            strain[where] -= flow[where] @ material.stress_root
            norms[where] = fields.norms(flow[where])
        moments = material.pull_back(fields.moments(strain, strain))
        return cls(limits, float(limits.case.force @ displacement), moments, norms)

    def eased(self, compliance: float, stress: float) -> "Witness":
        """The same fields, against the limits times these factors."""
        return replace(self, limits=self.limits.eased(compliance, stress))

    def cut(self, design: Floats) -> tuple[Floats, float]:
        """(A, b) with Σ⟨Aᵢ, Yᵢ⟩ ≥ b for every feasible Y; ``design`` only helps to choose it.

        It is the inequality squared. Under the thickness measure, where the last term holds ρ too,
        the root gives way to a tangent: √(γh) ≤ (γ/α + αh)/2 for any α > 0.
        """
        gamma = self.limits.compliance
        if self.limits.scales_with_design:
            alpha = np.sqrt(gamma / max(inner(self.moments, design).sum(), 1e-300))
            slope = shifted(alpha * self.moments, 2 * self.dissipation)
            return slope, 2 * self.work - gamma / alpha
        net = self.work - self.dissipation.sum() - ROUNDING * abs(self.work)
        return self.moments, max(net, 0) ** 2 / gamma

    def slack(self, design: Floats) -> float:
        """The most by which b − Σ⟨Aᵢ, Yᵢ⟩ of the cut falls, if the limits give their tolerances."""
        level = self.cut(design)[1]
        if not self.limits.scales_with_design:
            return level - self.eased(1 + TOLERANCE, 1 + STRESS_TOLERANCE).cut(design)[1]
        plastic = self.dissipation @ self.limits.case.variable.bounds.fullest
        return TOLERANCE * (2 * self.work - level) + 2 * STRESS_TOLERANCE * plastic

    def floors(self) -> tuple[float, float]:
        """Factors on the compliance limit and on the stress limits below which no design exists.

        Each holds with the other limit as it is. A factor above 1 proves infeasibility.
        """
        variable = self.limits.case.variable
        bounds, moments = variable.bounds, variable.map.pull_back(self.moments)
        stiffest = -bounds.minimum_linear(-eigen(moments)[0]).sum()
        elastic = np.sqrt(self.limits.compliance * max(stiffest, 1e-300))
        fullest = trace(bounds.isotropic(bounds.fullest)) if self.limits.scales_with_design else 1
        plastic, work = float(np.sum(self.dissipation * fullest)), self.work * (1 - ROUNDING)
        on_stress = (work - elastic) / plastic if plastic > 0 else 0.0
        return (max(work - plastic, 0) / elastic) ** 2, on_stress


def mass_bound(
    variable: DesignVariable, witnesses: Sequence[Witness], weights: Floats, design: Floats
) -> Bound:
    """max over t ≥ 0 of t·b + Σ min ⟨vᵢI − tAᵢ, Yᵢ⟩, for the weighted sum (A, b) of the cuts.

    It is infinite if no admissible blocks satisfy the cut.
    """
    bounds, volumes = variable.bounds, variable.body.volume_fractions
    slope, design = np.zeros_like(design), variable.map.apply(design)
    level = slack = 0.0
    for witness, weight in zip(witnesses, weights, strict=True):
        if weight > 0:
            own_slope, own_level = witness.cut(design)
            slope += weight * own_slope
            level += weight * own_level
            slack += weight * witness.slack(design)
    slopes, t = eigen(variable.map.pull_back(slope))[0], 0.0
    if not (np.isfinite(slopes).all() and np.isfinite(level)):
        return Bound(0.0, 0.0)
    if level * (1 - ROUNDING) > -bounds.minimum_linear(-slopes).sum() * (1 + ROUNDING):
        return Bound(np.inf, 0.0)

    # The function is concave and piecewise linear in t.
    if (rising := level - bounds.lower @ slopes.sum(axis=0)) > 0:
        rate = _marginal_rate(variable, slopes, rising, of_mass=False)
        t = 1 / rate if rate > 0 else 0.0
    value = t * level + bounds.minimum_linear(volumes - t * slopes).sum()
    return Bound(float(value - ROUNDING * (abs(t * level) + abs(value))), float(t * slack))


def compliance_bound(
    variable: DesignVariable, witnesses: Sequence[Witness], prices: Floats, goal: Goal
) -> Bound:
    """The bound on a goal with compliances in it. ``prices`` are those of the cases' compliances.

    The inequality, with a tangent for its root, says: compliance ≥ 2·(f·u − dissipation) − Σ⟨H, E⟩.
    The part of a price above the goal's own weight is the multiplier of that case's limit.
    """
    bounds, volumes = variable.bounds, variable.body.volume_fractions
    prices, scaling = prices.clip(0), witnesses[0].limits.scales_with_design
    work = prices @ np.array([witness.work for witness in witnesses])
    dissipation = prices @ np.array([witness.dissipation for witness in witnesses])
    slope = np.tensordot(prices, np.array([witness.moments for witness in witnesses]), axes=1)
    beyond = (prices - goal.weights([witness.limits.case for witness in witnesses])).clip(0)
    allowed = beyond @ np.array([witness.limits.compliance for witness in witnesses])
    plastic = dissipation @ bounds.fullest if scaling else dissipation.sum()
    net = work if scaling else work - plastic
    slopes = eigen(variable.map.pull_back(shifted(slope, 2 * dissipation * scaling)))[0]
    if not (np.isfinite(slopes).all() and np.isfinite(net)):
        return Bound(goal.constant, 0.0)

    # The most of Σ⟨slope, Y⟩ − on_mass·mass within the mass limit, by that limit's multiplier.
    spare, spent = goal.mass_limit - bounds.size * float(volumes @ bounds.lower), 0.0
    price = goal.on_mass
    if spare < np.inf:
        price = max(_marginal_rate(variable, slopes, spare, of_mass=True), price)
        spent = (price - goal.on_mass) * goal.mass_limit
    most = spent - bounds.minimum_linear(price * volumes - slopes).sum()
    # Where all terms allow it, the fields are scaled by the best factor.
    factor = 1.0 if scaling or goal.on_mass or most <= 0 else max(net, 0) / most
    gain, loss = 2 * factor * net, factor**2 * most + allowed
    value = gain - loss - ROUNDING * (abs(2 * factor * work) + abs(loss))
    slack = TOLERANCE * (factor**2 * spent + allowed) + 2 * STRESS_TOLERANCE * factor * plastic
    return Bound(goal.constant + float(max(value, 0)), float(slack))


def _marginal_rate(variable: DesignVariable, slopes: Floats, amount: float, of_mass: bool) -> float:
    """Fill the directions of most slope per mass first. The rate where ``amount`` is reached.

    The amount, above that of the lower bound, is of the mass or else of Σ⟨slope, Y⟩.
    """
    bounds, volumes = variable.bounds, variable.body.volume_fractions
    bending, room = bounds.best_rates(slopes), bounds.room
    rates = (bending / volumes).ravel()
    sizes = (np.broadcast_to(volumes if of_mass else bending, bending.shape) * room).clip(0).ravel()
    if of_mass and sizes.sum() < amount:
        return 0.0
    while len(rates) > _SORTED:  # keep the half that holds the answer, which is faster than sorting
        low, high = np.split(np.argpartition(rates, len(rates) // 2), [len(rates) // 2])
        filled = sizes[high].sum()
        kept, amount = (high, amount) if filled >= amount else (low, amount - filled)
        rates, sizes = rates[kept], sizes[kept]
    order = np.argsort(-rates)
    reached = int(np.searchsorted(np.cumsum(sizes[order]), amount))
    return rates[order[min(reached, len(order) - 1)]]
