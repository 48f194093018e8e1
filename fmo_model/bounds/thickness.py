"""The relaxation's two steps under the thickness measure, where the limit is ‖Rσ‖ ≤ capacity·ρ.

That limit ties the stress to the design, so neither step may hold the other quite fixed.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices
from ..fem import fields
from ..symbolic.analysis import Analysis
from . import redistribution
from .redistribution import Redistribution


def redistribute(
    probe: Analysis,
    forces: Floats,
    capacities: Floats,
    last: Redistribution,
    prices: Floats,
    memory: dict[str, Floats],
) -> Redistribution:
    """The stresses, where an element may carry more by growing, which costs mass.

    The cases' multipliers can differ by orders of magnitude, so each has its own factorization.
    """
    bounds, volumes = probe.variable.bounds, probe.variable.body.volume_fractions
    finite = np.where(np.isfinite(capacities), capacities, 0)
    found = Redistribution(last.displacements.copy(), last.stress.copy(), last.flow.copy())
    for case, price in enumerate(prices):
        pulls = 2 * prices[:, None] * finite * fields.norms(found.flow)
        cost = volumes - np.delete(pulls, case, axis=0).sum(axis=0)

        def capacity(
            near: Indices,
            wanted: Floats,
            penalty: Floats,
            case: int = case,
            price: float = price,
            cost: Floats = cost,
        ) -> Floats:
            """Minimize cost·ρ + energy/ρ + price·penalty·(wanted − capacity·ρ)₊² by bisection."""
            per_unit, low, high = finite[case, near], bounds.lower[near], bounds.upper[near]
            for _ in range(30):
                middle = np.sqrt(low * high)
                pull = 2 * price * penalty * per_unit * (wanted[0] - per_unit * middle).clip(0)
                grows = cost[near] < memory["energies"][near] / middle**2 + pull
                low, high = np.where(grows, middle, low), np.where(grows, high, middle)
            return capacities[case, near][None] * high

        one = slice(case, case + 1)
        start = Redistribution(found.displacements[one], found.stress[one], found.flow[one])
        limits = capacities[one] * probe.density
        own = redistribution.redistribute(probe, forces[one], limits, start, capacity)
        for name, array in vars(own).items():
            getattr(found, name)[one] = array
    return found


def resize(
    probe: Analysis,
    capacities: Floats,
    found: Redistribution,
    usage: Floats,
    barrier: Floats,
    shares: Floats,
    memory: dict[str, Floats],
) -> tuple[Floats, Floats, Redistribution]:
    """ρ (1, elements), the next price·γ of each case, and the stresses with z rescaled to those.

    A case's compliance over its limit is Σ usage/ρ. Where stress governs, that hardly depends on
    the price, so the price follows by feedback, with a gain that grows until it overshoots.
    """
    bounds, volumes = probe.variable.bounds, probe.variable.body.volume_fractions
    least = (fields.norms(found.stress) / capacities).max(axis=0)
    thickness = bounds.clip(np.maximum(np.sqrt((shares @ usage + barrier) / volumes), least)[None])
    ratios = usage @ (1 / thickness[0])

    errors = np.log(ratios.clip(1e-12))
    agreeing = errors * memory.get("errors", 0) > 0
    gains = (memory.get("gains", 2.0) * np.where(agreeing, 1.2, 0.5)).clip(0.25, 50)
    # The stress limits' multipliers are price·z, so a price may fade but never vanish.
    mass = volumes @ thickness[0]
    wanted = np.maximum(
        shares * np.exp((gains * errors).clip(-0.4, 0.4)), 1e-4 * mass / ratios**0.5
    )
    wanted = np.minimum(wanted, 1e4 * mass)
    memory.update(errors=errors, gains=gains, energies=wanted @ usage + barrier)
    return (
        thickness,
        wanted,
        replace(found, flow=found.flow * (shares / wanted)[:, None, None, None]),
    )
