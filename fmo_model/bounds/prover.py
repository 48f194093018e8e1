"""Keeps the best lower bound of a run, and the proof of infeasibility if there is one."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats
from ..errors import notify
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint
from ..symbolic.expression import Expression
from ..symbolic.problem import Problem
from .advice import refute_jointly, refute_mass, refute_singly, tolerant
from .duality import WRITTEN_FOR, Bound, CaseLimits, Witness, compliance_bound, mass_bound
from .goal import LEAST_MASS, Goal
from .implied import compliance_limit, element_limits, measuring_material
from .peak import peak_bound, under_peak
from .proof import Proof, ProofPhase
from .relaxation import RelaxationState, improve

_MAX_ITERATIONS = 300
_PATIENCE = 25  # iterations without progress after which the relaxation is left as it is
_PROGRESS = 0.1  # of the tolerance: what the bound must gain in that many iterations
_OWN_GAP = 0.8  # of the gap tolerance: the relaxation's share, which leaves some for the design
_STEADY = 3  # iterations for which its mass, which swings, must have stayed that near the bound
_MEMORY = 0.75  # the weight of the earlier displacements in their running mean
_UNKNOWN_SLACK = 0.02  # of a bound that a checkpoint of format 1 stored without its own
# The level of a peak stress starts below the solid design's, and moves toward its bound.
_FIRST_LEVEL, _LEVEL_GAIN, _LEVEL_FALL = 0.9, 0.7, 0.9
_UNBREAKABLE = 1.001  # keeps an implied compliance limit clear of rounding error


class Prover:
    """Uses what a problem's plain limits imply. Dropping the rest keeps bounds true.

    On a model that the dual function was not written for, it has no goal and no cases, and proves
    nothing.
    """

    def __init__(self, problem: Problem, gap_tolerance: float) -> None:
        self.problem, self.gap_tolerance = problem, gap_tolerance
        self.proof = Proof()
        self._refusal, self._has_told = problem.discrete.refusal(WRITTEN_FOR), False
        self.goal = None if self._refusal else Goal.of(problem)
        cases = () if self._refusal else problem.cases
        self._material = measuring_material(problem)
        self._allowed = {x: element_limits(problem, x, self._material) for x in cases}
        self._stress = {x: np.minimum(*self._allowed[x].values()) for x in cases}
        self._gamma = {case: compliance_limit(problem, case) for case in cases}
        self._peaks = {} if self.goal is None else self.goal.on_stress
        stressed = [c for c in cases if np.isfinite(self._stress[c]).any() or c in self._peaks]
        self.has_stress_limits = bool(stressed)
        self.has_displacement_limits = any(
            gamma < problem.limit_on(case.compliance)[0] for case, gamma in self._gamma.items()
        )
        used = {*stressed, *(() if self.goal is None else self.goal.on_compliance)}
        self.cases = [c for c in cases if c in used or np.isfinite(self._gamma[c])]
        # The relaxation is solved for the goal if that holds compliances, and else for least mass.
        self._relaxed_goal = self.goal if self.goal and self.goal.on_compliance else LEAST_MASS

    @property
    def lower_bound(self) -> float | None:
        """On the mass, if that is the objective."""
        return self.proof.bound if self.goal and self.goal.is_mass else None

    @property
    def objective_bound(self) -> Bound | None:
        goal, proof = self.goal, self.proof
        if goal is None or not goal.is_mass or proof.bound is None:
            return proof.objective
        slack = _UNKNOWN_SLACK * proof.bound if proof.slack is None else proof.slack
        return Bound(goal.constant + goal.on_mass * proof.bound, goal.on_mass * slack)

    @property
    def good_enough(self) -> float:
        """The objective up to which a design that meets the limits is optimal."""
        if self.goal is None or (bound := self.objective_bound) is None:
            return -math.inf
        return bound.value + self.gap_tolerance * (bound.value - self.goal.constant)

    @property
    def refutation(self) -> str | None:
        """Why no design meets the limits, with advice, once that is proved."""
        return self.proof.refutation

    @property
    def relaxed_design(self) -> Floats | None:
        """The relaxation's design, as far as it has been solved."""
        state = self.proof.relaxation
        design = self.proof.design if state is None else state.design
        return design if self.goal else None

    @property
    def relaxed_value(self) -> float:
        """What the relaxation's last iteration reached: the mass, unless it has another goal."""
        return self.proof.trail[-1][0] + self._relaxed_goal.constant

    def multipliers(self) -> dict[Constraint | Expression, Floats]:
        """The relaxation's multipliers of the stress limits, in objective per unit of excess."""
        if self.goal is None or self._peaks or self.proof.multipliers is None:
            return {}
        factor = self.goal.on_mass if self.goal.is_mass else 1
        by_case = zip(self.cases, self.proof.multipliers, strict=True)
        by_response = {
            response: factor * multipliers * (allowed <= self._stress[case])
            for case, multipliers in by_case
            for response, allowed in self._allowed[case].items()
        }
        found: dict[Constraint | Expression, Floats] = {}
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

        ``prices`` estimates the multipliers of the cases' compliance limits, in the objective's
        unit. Without them, each case is also tested for infeasibility on its own. An ``early``
        design is too far from the optimum for its bound to be worth the time, and only enters the
        running mean.
        """
        if self._refuses():
            return
        with self._clock():
            states, limits = analysis.deformations(self.cases), self._limits(analysis)
            latest = np.array([state.displacement for state in states])
            weights = self._relaxed_goal.weights(self.cases)
            if prices is None:
                witnesses = list(map(Witness.of, limits, latest))
                self._refute_singly(witnesses, analysis)
                self._take(witnesses, np.array([1 / x.compliance for x in limits]), analysis)
                self._take_objective(witnesses, weights, analysis)
                return
            # Momentum makes the displacements swing about the optimum; their mean lies nearer.
            works = np.array([state.compliance for state in states])[:, None]
            per_work = latest / works
            earlier = per_work if self.proof.mean is None else self.proof.mean
            self.proof.mean = mean = _MEMORY * earlier + (1 - _MEMORY) * per_work
            if not early:
                for displacements in (latest, mean * works):
                    witnesses = list(map(Witness.of, limits, displacements))
                    self._take(witnesses, prices, analysis)
                    self._take_objective(witnesses, prices + weights, analysis)

    def relax(self, start: Analysis) -> Iterator[tuple[int, float]]:
        """Solve the relaxation, once in a run. Yields each iteration's number and mass."""
        proof = self.proof
        if self._refuses() or proof.phase == ProofPhase.RELAXED or not self.cases:
            return
        limits, goal = self._limits(start), self._relaxed_goal
        state = proof.relaxation or self._first_state(start, limits)
        proof.phase, proof.relaxation = ProofPhase.RELAXING, state
        while not self._relaxed(proof.trail):
            with self._clock():
                tried = under_peak(limits, self._peaks, proof.level)
                witnesses = improve(state, tried, start, goal)
                near = start.at(state.design)
                self._take_objective(witnesses, state.prices * state.mass_price, near)
                if self._peaks and (found := state.found) is not None:
                    # A level is no limit, so the fields are held against the stated ones alone.
                    stated = list(map(Witness.of, limits, found.displacements, found.flow))
                    self._take(stated, state.prices, near)
                    self._refute_singly(stated, near)
                else:
                    self._take(witnesses, state.prices, near)
                    # A case without a price has no part in the bound, so it is tested on its own.
                    unpriced = [x for x, t in zip(witnesses, state.prices, strict=True) if t == 0]
                    self._refute_singly(unpriced, near)
                    proof.multipliers = self._multipliers(witnesses, state)
                best = proof.objective.value - goal.constant if proof.objective else proof.bound
                proof.trail.append([proof.level or state.value, best or 0.0])
            yield state.iteration, state.mass
        proof.phase, proof.relaxation, proof.design = ProofPhase.RELAXED, None, state.design
        proof.refutation = self.refutation or self._refute_mass()

    def _refuses(self) -> bool:
        """It says so when it is first asked for a bound, so a run without one hears nothing."""
        if self._refusal and not self._has_told:
            self._has_told = True
            notify(f"there is no lower bound: {self._refusal}")
        return self._refusal is not None

    def _refute_mass(self) -> str | None:
        return refute_mass(self.problem, (self.proof.bound or 0.0) - (self.proof.slack or 0.0))

    def _first_state(self, start: Analysis, limits: Sequence[CaseLimits]) -> RelaxationState:
        if self.has_stress_limits and not start.is_uniform:
            start = start.at(start.variable.solid)  # a finished layout is too set to yield
        mass, goal = start.value(start.variable.mass), self._relaxed_goal
        weights = goal.weights(self.cases)
        prices = np.array([mass / len(limits) / each.compliance for each in limits])
        if self._peaks:
            self.proof.level = _FIRST_LEVEL * start.value(self.problem.objective.expression)
        if not weights.any():
            return RelaxationState(start.blocks, start.blocks, prices)
        compliances = np.array([state.compliance for state in start.deformations(self.cases)])
        # Compliance times mass stays about the same as a design is thinned to its limit.
        rationed = weights @ compliances * mass / min(goal.mass_limit, mass) ** 2
        price = max(goal.on_mass, rationed if goal.mass_limit < math.inf or not goal.on_mass else 0)
        return RelaxationState(start.blocks, start.blocks, prices + weights / price, price)

    def _take_objective(self, witnesses: Sequence[Witness], prices: Floats, near: Analysis) -> None:
        goal, proof = self.goal, self.proof
        if goal is None or goal.is_mass:
            return
        if goal.on_compliance:
            bound = compliance_bound(near.variable, witnesses, prices, goal)
        elif proof.level is None:
            bound = Bound(0.0, 0.0)
        else:
            bound = peak_bound(self._limits(near), witnesses, prices, goal, near, proof.level)
            moved = proof.level + _LEVEL_GAIN * (bound.value - proof.level)
            proof.level = max(moved, _LEVEL_FALL * proof.level)
        if proof.objective is None or bound.value > proof.objective.value:
            proof.objective = bound

    @staticmethod
    def _multipliers(witnesses: Sequence[Witness], state: RelaxationState) -> Floats:
        thickness = state.design[:, 0, 0] if witnesses[0].limits.scales_with_design else 1
        prices = state.mass_price * state.prices[:, None]
        return 2 * prices * [x.dissipation * thickness for x in witnesses]

    def _relaxed(self, trail: list[list[float]]) -> bool:
        """Whether the relaxation's (value, bound) pairs have met, or the bound has stalled."""
        if self.refutation is not None or len(trail) >= _MAX_ITERATIONS:
            return True
        if self.goal and not self.goal.is_mass and len(trail) > _PATIENCE and self._refute_mass():
            return True  # the bound on the objective would grow without end
        if len(trail) <= _STEADY:
            return False
        tolerance, bound = _OWN_GAP * self.gap_tolerance, trail[-1][1]
        if all(abs(value - bound) <= tolerance * value for value, _ in trail[-_STEADY:]):
            return True
        wanted = trail[-min(_PATIENCE, len(trail))][1] * (1 + _PROGRESS * tolerance)
        return len(trail) > 3 * _PATIENCE and bound <= wanted

    def _limits(self, analysis: Analysis) -> list[CaseLimits]:
        variable = analysis.variable
        if self.proof.compliances is None:
            # No design is softer than the solid one scaled down to the lower bound, which gives
            # the cases without a compliance limit one that they cannot break.
            gammas = np.array([self._gamma[case] for case in self.cases])
            if not np.isfinite(gammas).all():
                solid = analysis.at(variable.solid).deformations(self.cases)
                ratio = _UNBREAKABLE * (variable.bounds.fullest / variable.bounds.lower).max()
                implied = ratio * np.array([state.compliance for state in solid])
                gammas = np.where(np.isfinite(gammas), gammas, implied)
            self.proof.compliances = gammas
        roots = np.sqrt(variable.body.elements.volumes)
        pairs = zip(self.cases, self.proof.compliances, strict=True)
        return [CaseLimits(x, gamma, self._stress[x] * roots, self._material) for x, gamma in pairs]

    def _take(self, witnesses: Sequence[Witness], prices: Floats, near: Analysis) -> None:
        """The bound on the mass. Under another objective it can still prove infeasibility."""
        proof, bound = self.proof, mass_bound(near.variable, witnesses, prices, near.blocks)
        if bound.value == math.inf:
            bound = mass_bound(near.variable, tolerant(witnesses), prices, near.blocks)
        if bound.value == math.inf:
            bound = Bound(0.0, 0.0)
            proof.refutation = (
                proof.refutation
                or refute_singly(self.problem, witnesses, near)
                or refute_jointly(self.problem, witnesses, prices, near)
            )
        if proof.bound is None or bound.value > proof.bound:
            proof.bound, proof.slack = max(bound.value, 0.0), bound.slack

    def _refute_singly(self, witnesses: Sequence[Witness], near: Analysis) -> None:
        self.proof.refutation = self.refutation or refute_singly(self.problem, witnesses, near)

    @contextlib.contextmanager
    def _clock(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.proof.seconds += time.perf_counter() - started
