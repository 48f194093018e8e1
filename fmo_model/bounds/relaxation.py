"""A scalable solver for the relaxation, which keeps equilibrium and drops compatibility.

It alternates between the best stress for the design and the best design for the stress, with
momentum and smoothing. Nothing here needs to be exact: it only proposes fields to ``duality``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Indices
from ..blocks.algebra import compose, congruence
from ..blocks.momentum import extrapolate, nesterov, smoothing, square_root
from ..blocks.separable import ReciprocalModel, solve_dual
from ..fem import fields
from ..symbolic.analysis import Analysis
from .duality import CaseLimits, Witness
from .redistribution import Capacity, Redistribution, redistribute


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass
class RelaxationState:
    """``probe`` is the design to analyse next, and ``design`` the last one chosen for a stress.

    ``prices`` are the compliance limits' multipliers, in mass per unit of compliance.
    """

    probe: Floats
    design: Floats
    prices: Floats
    iteration: int = 0
    mass: float = np.inf
    root: Floats = field(default_factory=_nothing)
    energies: Floats = field(default_factory=_nothing)
    stress: Floats = field(default_factory=_nothing)
    flow: Floats = field(default_factory=_nothing)


def improve(
    state: RelaxationState, limits: Sequence[CaseLimits], origin: Analysis
) -> list[Witness]:
    """One iteration, for one factorization. Returns the dual fields that it found."""
    probe, scaling = origin.at(state.probe), limits[0].scales_with_design
    forces = np.array([each.case.force for each in limits])
    capacities = np.array([each.capacity for each in limits])
    found = redistribute(
        probe,
        forces,
        capacities * probe.density if scaling else capacities,
        Redistribution(forces, state.stress, state.flow) if state.iteration else None,
        _thickening(state, capacities, probe) if scaling else None,
    )
    state.stress, state.flow = found.stress, found.flow
    witnesses = list(map(Witness.of, limits, found.displacements, found.flow))
    least = (fields.norms(found.stress) / capacities).max(axis=0) if scaling else None
    _redesign(state, witnesses, probe, least)
    return witnesses


def _redesign(
    state: RelaxationState, witnesses: list[Witness], probe: Analysis, least: Floats | None
) -> None:
    """Least mass with ∫σᵀE⁻¹σ ≤ γ for the present stresses, and ρ ≥ ``least`` if given."""
    variable = probe.variable
    bounds, volumes = variable.bounds, variable.body.volume_fractions
    gammas = np.array([witness.limits.compliance for witness in witnesses])
    unit = float(volumes @ probe.density)
    weights = congruence(np.array([witness.moments for witness in witnesses]), probe.blocks)
    floor = smoothing(state.iteration, unit, bounds)
    barrier = bounds.isotropic(volumes * floor**2 / unit)
    model = ReciprocalModel(
        constant=np.r_[0, -np.ones(len(gammas))],
        price=np.vstack([volumes / unit, np.zeros((len(gammas), len(volumes)))]),
        weight=np.concatenate([barrier[None], weights / gammas[:, None, None, None]]),
    )
    admissible = bounds
    if least is not None:
        admissible = replace(bounds, lower=least.clip(bounds.lower, bounds.upper))
    solution = solve_dual(model, admissible, state.prices * gammas / unit, 1e4, 1e-6)
    prices = solution.multipliers * unit / gammas
    if least is not None:
        # The stress limits' multipliers are price·z, so a price may fade but never vanish.
        prices = prices.clip(np.maximum(0.7 * state.prices, 1e-4 * unit / gammas), 2 * state.prices)
        state.flow = state.flow * (state.prices / prices).clip(1)[:, None, None, None]
        state.energies = prices @ weights[:, :, 0, 0] + volumes * floor**2

    root = square_root(solution.eigenvalues, solution.vectors)
    momentum = min(nesterov(state.iteration, bounds), 0.9)  # more makes the dual fields swing
    previous = state.root if state.iteration else root
    state.probe = compose(*extrapolate(root, previous, momentum, bounds))
    state.design, state.root, state.prices = solution.blocks, root, prices
    state.mass = float(volumes @ solution.eigenvalues.sum(axis=0))
    state.iteration += 1


def _thickening(state: RelaxationState, capacities: Floats, probe: Analysis) -> Capacity:
    """Under the thickness measure an element may carry more by growing, which costs mass."""
    bounds, volumes = probe.variable.bounds, probe.variable.body.volume_fractions

    def capacity(near: Indices, wanted: Floats, penalty: Floats) -> Floats:
        """Minimize vρ + energy/ρ + Σ price·penalty·(wanted − capacity·ρ)₊² by bisection."""
        per_unit, low, high = capacities[:, near], bounds.lower[near], bounds.upper[near]
        if len(near) == 0:
            return per_unit
        finite = np.where(np.isfinite(per_unit), per_unit, 0)
        for _ in range(30):
            middle = np.sqrt(low * high)
            pull = 2 * penalty * (state.prices @ (finite * (wanted - finite * middle).clip(0)))
            grows = volumes[near] < state.energies[near] / middle**2 + pull
            low, high = np.where(grows, middle, low), np.where(grows, high, middle)
        return per_unit * high

    return capacity
