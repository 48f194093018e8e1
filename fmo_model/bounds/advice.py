"""Proofs that no design meets the limits, put as advice: which limit, and how far it must move."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..symbolic.analysis import Analysis
from ..symbolic.problem import Problem
from ..symbolic.responses import STRESS_TOLERANCE, TOLERANCE
from .duality import Witness, mass_bound
from .implied import compliance_limit
from .redistribution import redistribute
from .relaxation import RelaxationState, improve

_OPENING = "No design meets the limits."
# The advice is true after any number of steps. These only bring it near to the best possible.
_JOINT_STEPS, _BISECTIONS, _STRESS_STEPS = 60, 16, 40
_SETTLED = 1e-3  # the change of the stress floor at which its steps end


def tolerant(witnesses: Sequence[Witness]) -> list[Witness]:
    """The witnesses for limits eased by their tolerances, which a proof must survive."""
    return [witness.eased(1 + TOLERANCE, 1 + STRESS_TOLERANCE) for witness in witnesses]


def refute_singly(problem: Problem, witnesses: Sequence[Witness], near: Analysis) -> str | None:
    """Advice on each case whose limits cannot be met even on their own."""
    pairs = zip(witnesses, tolerant(witnesses), strict=True)
    advice = [_advise(problem, witness, near) for witness, eased in pairs if eased.floors()[0] > 1]
    return " ".join([_OPENING, *advice]) if advice else None


def refute_jointly(
    problem: Problem, witnesses: Sequence[Witness], prices: Floats, near: Analysis
) -> str:
    """Advice on cases that compete for material, as they can under the trace bound."""
    given = [witness.limits for witness in witnesses]
    state = RelaxationState(near.blocks, near.blocks, prices)
    factor, blamed = 1.0, prices > 0
    # Go on with the relaxation, at the limits that are just out of reach.
    for _ in range(_JOINT_STEPS):
        gain = _largest_refuted(witnesses, state.prices, near)
        if gain > 1:
            factor, blamed = factor * gain, state.prices > 0
        witnesses = improve(state, [limits.eased(factor, factor) for limits in given], near)
    names = [f"'{problem.case_names[x.case]}'" for x, at in zip(given, blamed, strict=True) if at]
    together = " together" if len(names) > 1 else ""
    return (
        f"{_OPENING} The limits of {' and '.join(names)} cannot be met{together} below "
        f"{_round_down(factor, 1)} times their values: raise them, or allow stiffer material."
    )


def refute_mass(problem: Problem, bound: float) -> str | None:
    """Advice if a limit on the mass lies below the lower bound."""
    limit = problem.limit_on(problem.variable.mass)[0]
    if bound <= limit * (1 + TOLERANCE):
        return None
    return (
        f"{_OPENING} The mass limit is {limit:.8g}, and with the other limits as they are it "
        f"cannot be met below {_round_down(bound, limit)}: raise it, or ease the others."
    )


def _largest_refuted(witnesses: Sequence[Witness], prices: Floats, near: Analysis) -> float:
    factor, step = 1.0, 1.0
    for _ in range(_BISECTIONS):
        eased = [witness.eased(factor + step, factor + step) for witness in witnesses]
        if mass_bound(near.variable, eased, prices, near.blocks).value == math.inf:
            factor += step
        else:
            step /= 2
    return factor


def _advise(problem: Problem, witness: Witness, near: Analysis) -> str:
    """Name the limit at fault, with the highest value that can be proved out of reach."""
    limits, variable, case = witness.limits, near.variable, witness.limits.case
    name, gamma = problem.case_names[case], problem.limit_on(case.compliance)[0]
    # The solid design is the stiffest, except under the trace bound.
    stiffest = near.at(variable.solid) if variable.bounds.sharing == 1 else near
    floor = Witness.of(limits, stiffest.deformations([case])[0].displacement).floors()[0]
    if not witness.dissipation.any():
        floor = max(floor, witness.floors()[0])
    if floor > 1 and compliance_limit(problem, case) < gamma:
        return (
            f"In case '{name}' the limits on the loaded displacements cannot be met below "
            f"{_round_down(floor, 1)} times their values: raise them, or allow stiffer material."
        )
    if floor > 1:
        return (
            f"In case '{name}' the compliance limit is {gamma:.8g}, and it cannot be met below "
            f"{_round_down(floor * gamma, gamma)}: raise it, or allow stiffer material."
        )

    factor, found = witness.floors()[1], None
    thickness = stiffest.density if limits.scales_with_design else 1
    # Dinkelbach's method: try the limit that is the best floor so far.
    for _ in range(_STRESS_STEPS):
        trial = replace(limits, capacity=limits.capacity * factor)
        allowed = (trial.capacity * thickness)[None]
        found = redistribute(stiffest, limits.material, case.force[None], allowed, found)
        gain = Witness.of(trial, found.displacements[0], found.flow[0]).floors()[1]
        factor *= max(gain, 1)
        if abs(gain - 1) < _SETTLED:
            break
    both = {"stress": problem.limit_on(case.von_mises), "strain": problem.limit_on(case.strain)}
    kinds = [kind for kind, values in both.items() if np.isfinite(values).any()]
    given = f" with a compliance of at most {gamma:g}" if np.isfinite(gamma) else ""
    if compliance_limit(problem, case) < gamma:
        given = " with the limits on the loaded displacements as they are"
    if len(kinds) > 1:
        return (
            f"In case '{name}' the limits on stress and strain cannot be met{given} below "
            f"{_round_down(factor, 1)} times their values: raise them, or spread the load."
        )
    values = both[kinds[0]]
    low, high = values.min(), values[np.isfinite(values)].max()
    stated = f"is {low:.8g}" if low == high else f"runs from {low:g} to {high:g}"
    least = (
        _round_down(factor * low, low) if low == high else f"{_round_down(factor, 1)} times that"
    )
    return (
        f"In case '{name}' the {kinds[0]} limit {stated}, and{given} it cannot be met below "
        f"{least}: raise it, or spread the load."
    )


def _round_down(value: float, limit: float) -> str:
    """``value`` in four digits, or as many as it takes to stay above ``limit``, and never more."""
    for digits in range(4, 12):
        unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
        if (rounded := math.floor(value / unit) * unit) > limit:
            break
    return f"{rounded:.{digits}g}"
