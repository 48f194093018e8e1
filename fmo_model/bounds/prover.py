"""Keeps the best lower bound of a run, and the proof of infeasibility if there is one."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint, strip_factors
from ..symbolic.problem import Problem
from .advice import refute_jointly, refute_mass, refute_singly, tolerant
from .duality import CaseLimits, Witness, mass_bound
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
        """The relaxation's design, as far as it has been solved."""
        design = self.memory.get("state", self.memory).get("design")
        return design if self.problem.minimizes_mass else None

    def multipliers(self) -> dict[Constraint, Floats]:
        """The relaxation's multipliers of the stress limits, in objective per unit of excess."""
        if self.relaxed_design is None or "multipliers" not in self.memory:
            return {}
        factor = strip_factors(self.problem.objective.expression)[1]
        by_case = zip(self.cases, self.memory["multipliers"], strict=True)
        by_response = {case.von_mises: factor * multipliers for case, multipliers in by_case}
        found = {}
        for constraint in self.problem.vector_constraints:
            limit = constraint.limit
            if limit is not None and limit.response in by_response:
                tightest = limit.bound <= self.problem.limit_on(limit.response)
                found[constraint] = (by_response[limit.response] * tightest)[limit.entries]
        return found

    def observe(
        self, analysis: Analysis, prices: Floats | None = None, early: bool = False
    ) -> None:
        """Take a bound from a design's displacements, for no factorization.

        ``prices`` estimates the multipliers of the cases' compliance limits. Without them, each
        case is also tested for infeasibility on its own. An ``early`` design is too far from the
        optimum for its bound to be worth the time, and only enters the running mean.
        """
        with self._clock():
            states, limits = analysis.deformations(self.cases), self._limits(analysis)
            latest = np.array([state.displacement for state in states])
            if prices is None:
                witnesses = list(map(Witness.of, limits, latest))
                self._refute_singly(witnesses, analysis)
                self._take(witnesses, np.array([1 / x.compliance for x in limits]), analysis)
                return
            # Momentum makes the displacements swing about the optimum; their mean lies nearer.
            works = np.array([state.compliance for state in states])[:, None]
            per_work = latest / works
            mean = self.memory["mean"] = 0.75 * self.memory.get("mean", per_work) + 0.25 * per_work
            if not early:
                for displacements in (latest, mean * works):
                    self._take(list(map(Witness.of, limits, displacements)), prices, analysis)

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
        memory["state"], trail = vars(state), memory.setdefault("trail", [])
        while not self._relaxed(trail):
            with self._clock():
                witnesses = improve(state, limits, start)
                near = start.at(state.design)
                self._take(witnesses, state.prices, near)
                # A case without a price has no part in the bound, so it is tested on its own.
                unpriced = [x for x, t in zip(witnesses, state.prices, strict=True) if t == 0]
                self._refute_singly(unpriced, near)
                trail.append([state.mass, memory["bound"]])
                memory["multipliers"] = self._multipliers(witnesses, state)
            yield state.iteration, state.mass
        memory["design"] = state.design
        memory["refutation"] = self.refutation or refute_mass(self.problem, memory["bound"])
        del memory["state"]

    @staticmethod
    def _multipliers(witnesses: Sequence[Witness], state: RelaxationState) -> Floats:
        thickness = state.design[:, 0, 0] if witnesses[0].limits.scales_with_design else 1
        return 2 * state.prices[:, None] * [x.dissipation * thickness for x in witnesses]

    def _relaxed(self, trail: list[list[float]]) -> bool:
        """Whether the relaxation's (mass, bound) pairs have met, or the bound has stalled."""
        if self.refutation is not None or len(trail) >= _MAX_ITERATIONS:
            return True
        if len(trail) < 4:
            return False
        tolerance, bound = 0.8 * self.gap_tolerance, trail[-1][1]
        if all(abs(mass - bound) <= tolerance * mass for mass, _ in trail[-3:]):
            return True
        return len(trail) > 3 * _PATIENCE and bound <= trail[-_PATIENCE][1] * (1 + tolerance / 10)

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
        if bound == math.inf:
            bound = mass_bound(near.variable, tolerant(witnesses), prices, near.blocks)
        if bound == math.inf and self.refutation is None:
            self.memory["refutation"] = refute_singly(
                self.problem, witnesses, near
            ) or refute_jointly(self.problem, witnesses, prices, near)
        self.memory["bound"] = max(bound if bound < math.inf else 0, self.memory.get("bound", 0.0))

    def _refute_singly(self, witnesses: Sequence[Witness], near: Analysis) -> None:
        self.memory["refutation"] = self.refutation or refute_singly(self.problem, witnesses, near)

    @contextlib.contextmanager
    def _clock(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.memory["seconds"] += time.perf_counter() - started
