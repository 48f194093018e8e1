"""Keeps the best lower bound of a run, and the proof of infeasibility if there is one."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint, strip_factors
from ..symbolic.problem import Problem
from .duality import CaseLimits, Witness, mass_bound
from .redistribution import redistribute
from .relaxation import RelaxationState, improve

_MAX_ITERATIONS = 300
_PATIENCE = 25  # iterations without progress after which the relaxation is left as it is


class Prover:
    """Uses a problem's plain compliance and stress limits. Dropping the rest keeps bounds true."""

    def __init__(self, problem: Problem, gap_tolerance: float) -> None:
        self.problem, self.gap_tolerance = problem, gap_tolerance
        self.memory: dict[str, Any] = {"seconds": 0.0}
        self._stress = {case: problem.limit_on(case.von_mises) for case in problem.cases}
        self._gamma = {case: problem.limit_on(case.compliance)[0] for case in problem.cases}
        stressed = [case for case in problem.cases if np.isfinite(self._stress[case]).any()]
        self.has_stress_limits = bool(stressed)
        self.cases = [c for c in problem.cases if c in stressed or np.isfinite(self._gamma[c])]

    @property
    def seconds(self) -> float:
        return self.memory["seconds"]

    @property
    def lower_bound(self) -> float | None:
        return self.memory.get("bound") if self.problem.minimizes_mass else None

    @property
    def good_enough(self) -> float:
        """The mass up to which a design that meets the limits is optimal."""
        return (self.lower_bound or 0.0) * (1 + self.gap_tolerance)

    @property
    def refutation(self) -> str | None:
        """Why no design meets the limits, with advice, once that is proved."""
        return self.memory.get("refutation")

    @property
    def relaxed_design(self) -> Floats | None:
        return self.memory.get("design") if self.problem.minimizes_mass else None

    def multipliers(self) -> dict[Constraint, Floats]:
        """The relaxation's multipliers of the stress limits, in objective per unit of excess."""
        if self.relaxed_design is None:
            return {}
        factor = strip_factors(self.problem.objective.expression)[1]
        by_case = zip(self.cases, self.memory["multipliers"], strict=True)
        unclaimed = {case.von_mises: factor * multipliers for case, multipliers in by_case}
        found = {}
        for constraint in self.problem.vector_constraints:
            limit = constraint.limit
            if limit is not None and limit.response in unclaimed:
                tightest = limit.bound <= self.problem.limit_on(limit.response)
                found[constraint] = (unclaimed[limit.response] * tightest)[limit.entries]
        return found

    def observe(self, analysis: Analysis, prices: Floats | None = None) -> None:
        """Take a bound from a design's displacements, for no factorization.

        ``prices`` estimates the multipliers of the cases' compliance limits. Without them, each
        case is also tested for infeasibility on its own.
        """
        with self._clock():
            states, limits = analysis.deformations(self.cases), self._limits(analysis)
            witnesses = [Witness.of(x, s.displacement) for x, s in zip(limits, states, strict=True)]
            if prices is None:
                self._try_to_refute(witnesses, analysis)
                self._take(witnesses, np.array([1 / x.compliance for x in limits]), analysis)
                return
            self._take(witnesses, prices, analysis)
            # Momentum makes the displacements swing about the optimum; their mean lies nearer.
            latest = np.array([state.displacement / state.compliance for state in states])
            mean = self.memory["mean"] = 0.75 * self.memory.get("mean", latest) + 0.25 * latest
            self._take(list(map(Witness.of, limits, mean)), prices, analysis)

    def relax(self, start: Analysis) -> Iterator[tuple[int, float]]:
        """Solve the relaxation, once in a run. Yields each iteration's number and mass."""
        memory = self.memory
        if "design" in memory or not self.cases:
            return
        limits = self._limits(start)
        if "state" in memory:
            state = RelaxationState(**memory["state"])
        else:
            mass = start.value(start.variable.mass) / len(limits)
            prices = np.array([mass / each.compliance for each in limits])
            state = RelaxationState(start.blocks, start.blocks, prices)
        memory["state"], bounds = vars(state), memory.setdefault("trail", [])
        while not self._relaxed(state, bounds):
            with self._clock():
                witnesses = improve(state, limits, start)
                self._take(witnesses, state.prices, start.at(state.design))
                bounds.append(memory["bound"])
                memory["multipliers"] = self._multipliers(witnesses, state)
            yield state.iteration, state.mass
        memory["design"] = state.design
        del memory["state"]

    @staticmethod
    def _multipliers(witnesses: Sequence[Witness], state: RelaxationState) -> Floats:
        thickness = state.design[:, 0, 0] if witnesses[0].limits.scales_with_design else 1
        return 2 * state.prices[:, None] * [x.dissipation * thickness for x in witnesses]

    def _relaxed(self, state: RelaxationState, bounds: list[float]) -> bool:
        if self.refutation is not None or state.iteration >= _MAX_ITERATIONS:
            return True
        tolerance = self.gap_tolerance / 2
        closed = len(bounds) > 3 and abs(state.mass - bounds[-1]) <= tolerance * state.mass
        stalled = len(bounds) > 3 * _PATIENCE and (
            bounds[-1] <= bounds[-_PATIENCE] * (1 + tolerance / 10)
        )
        return closed or stalled

    def _limits(self, analysis: Analysis) -> list[CaseLimits]:
        variable = analysis.variable
        if "compliances" not in self.memory:
            # No design is softer than the solid one scaled down to the lower bound, which gives
            # the cases without a compliance limit one that they cannot break.
            gammas = np.array([self._gamma[case] for case in self.cases])
            if not np.isfinite(gammas).all():
                solid = analysis.at(variable.solid).deformations(self.cases)
                ratio = 1.001 * (variable.bounds.fullest / variable.bounds.lower).max()
                implied = ratio * np.array([state.compliance for state in solid])
                gammas = np.where(np.isfinite(gammas), gammas, implied)
            self.memory["compliances"] = gammas
        roots = np.sqrt(variable.body.elements.volumes)
        pairs = zip(self.cases, self.memory["compliances"], strict=True)
        return [CaseLimits(case, gamma, self._stress[case] * roots) for case, gamma in pairs]

    def _take(self, witnesses: Sequence[Witness], prices: Floats, near: Analysis) -> None:
        bound = mass_bound(near.variable, witnesses, prices, near.blocks)
        if bound < math.inf:
            self.memory["bound"] = max(bound, self.memory.get("bound", 0.0))
            return
        self.memory.setdefault("bound", 0.0)
        self._try_to_refute(witnesses, near)
        if self.refutation is None:
            self.memory["refutation"] = self._joint_advice(witnesses, prices, near)

    def _try_to_refute(self, witnesses: Sequence[Witness], near: Analysis) -> None:
        advice = [self._advice(witness, near) for witness in witnesses if witness.floors()[0] > 1]
        if advice:
            self.memory["refutation"] = " ".join(["No design meets the limits.", *advice])

    def _advice(self, witness: Witness, near: Analysis) -> str:
        """Name the limit at fault, with the highest value that can be proved out of reach."""
        limits, variable = witness.limits, near.variable
        name, gamma = self.problem.case_names[limits.case], self._gamma[limits.case]
        # The solid design is the stiffest, except under the trace bound.
        stiffest = near if variable.bounds.on_trace else near.at(variable.solid)
        elastic = Witness.of(limits, stiffest.deformations([limits.case])[0].displacement)
        if (floor := elastic.floors()[0]) > 1 or not witness.dissipation.any():
            floor = max(floor, 0 if witness.dissipation.any() else witness.floors()[0])
            return (
                f"In case '{name}' the compliance limit is {gamma:g}, and it cannot be met below "
                f"{_round_down(floor * gamma, gamma)}: raise it, or allow stiffer material."
            )
        factor, found = witness.floors()[1], None
        thickness = stiffest.density if limits.scales_with_design else 1
        for _ in range(40):  # Dinkelbach's method: try the limit that is the best floor so far
            trial = replace(limits, capacity=limits.capacity * factor)
            capacities = (trial.capacity * thickness)[None]
            found = redistribute(stiffest, limits.case.force[None], capacities, found)
            gain = Witness.of(trial, found.displacements[0], found.flow[0]).floors()[1]
            factor *= max(gain, 1)
            if abs(gain - 1) < 1e-3:
                break
        stress = self._stress[limits.case].min()
        given = f" with a compliance of at most {gamma:g}" if np.isfinite(gamma) else ""
        return (
            f"In case '{name}' the stress limit is {stress:g}, and{given} it cannot be met below "
            f"{_round_down(factor * stress, stress)}: raise it, or spread the load."
        )

    def _joint_advice(self, witnesses: Sequence[Witness], prices: Floats, near: Analysis) -> str:
        """The cases that are feasible alone but not together, which the trace bound can cause."""

        def refuted(factor: float) -> bool:
            eased = [
                replace(x, limits=replace(x.limits, compliance=factor * x.limits.compliance))
                for x in witnesses
            ]
            return mass_bound(near.variable, eased, prices, near.blocks) == math.inf

        factor, step = 1.0, 1.0
        for _ in range(20):
            factor, step = (factor + step, step) if refuted(factor + step) else (factor, step / 2)
        cases = [x.limits.case for x, price in zip(witnesses, prices, strict=True) if price > 0]
        names = " and ".join(f"'{self.problem.case_names[case]}'" for case in cases)
        return (
            f"No design meets the limits. The compliance limits of {names} cannot be met together "
            f"below {_round_down(factor, 1)} times their values: raise them, or the trace bound."
        )

    @contextlib.contextmanager
    def _clock(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.memory["seconds"] += time.perf_counter() - started


def _round_down(value: float, limit: float) -> str:
    """``value`` in four digits, or as many as it takes to stay above ``limit``, and never more."""
    for digits in range(4, 12):
        unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
        if (rounded := math.floor(value / unit) * unit) > limit:
            break
    return f"{rounded:.{digits}g}"
