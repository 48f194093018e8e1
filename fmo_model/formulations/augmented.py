"""The augmented Lagrangian: the penalty with multiplier updates."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats
from ..checks import require_count, require_number
from ..schema import Record
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint
from ..symbolic.expression import Expression, as_expression
from ..symbolic.functions import pos
from ..symbolic.problem import Minimize, Problem
from ..symbolic.responses import STRESS_TOLERANCE
from .base import Formulation, Memory, Outcome, Stage

# The penalty grows slowly while the design moves, and fast once a stage has converged.
_SLOW_GROWTH, _FAST_GROWTH, _MAX_GROWTH = 1.04, 3, 30
_BENDING = 5  # times its multiplier: the part of an entry's κ that follows what its limit costs
# Late in a run, the κ of an entry doubles with each update that leaves most of its excess. Such an
# element is mostly at its upper bound, where it feels nothing until its multiplier is large.
_LATE, _LEFT, _STIFFENING, _STIFFEST = 16, 0.7, 2, 30
# Limits whose multipliers add up to more than this part of the objective bend the problem enough
# already. A larger κ would stop the design, and then the multipliers would grow without end.
_CHEAP = 0.3
_MARGIN = 0.7  # of the tolerance: the excess at which to stop, clear of the verdict's own line
_SLACKNESS = 1e-4  # of the objective: what multipliers times excesses may still add up to
_UNBOUNDED = 1e6  # multipliers this many times the objective mean that the limits are out of reach


@dataclass
class _State:
    """``unit`` is the objective's scale. The lists have an array for each constraint."""

    unit: float = 1.0
    growth: float = 1.0
    mu: list[Floats] = field(default_factory=list)
    kappa: list[Floats] = field(default_factory=list)
    updates: int = 0
    excess: list[Floats] = field(default_factory=list)
    stiffening: list[Floats] = field(default_factory=list)


_STATE = Record(_State, "unit growth mu kappa updates excess stiffening")


@dataclass(frozen=True)
class Augmented(Formulation):
    """Adds Σ (κ/2)·pos(excess + μ/κ)² to the objective, and sets μ ← pos(μ + κ·excess).

    This meets the limits at a finite κ. An element's κ starts at ``penalty`` times its share of the
    objective and grows with its own μ. Its term then bends about as much as the compliance does, on
    any mesh. PENSCP takes ``steps`` iterations between updates.
    """

    penalty: float = 10.0
    steps: int = 5
    name = "augmented"
    may_finish = True

    def __post_init__(self) -> None:
        require_number("augmented: penalty", self.penalty, above=0)
        require_count("augmented: steps", self.steps)

    def next_stage(self, problem: Problem, last: Outcome, memory: Memory) -> Stage | None:
        analysis, objective = last.analysis, problem.objective.expression
        before = _STATE.load(_STATE.dump(_State()) | memory)  # older checkpoints have fewer keys
        unit = analysis.scale(objective) or before.unit
        growth = min(
            before.growth * (_FAST_GROWTH if last.converged else _SLOW_GROWTH), _MAX_GROWTH
        )
        state = _State(unit, growth, updates=before.updates + 1)

        settled, constraints = last.converged, problem.vector_constraints
        excesses = [constraint.excess for constraint in constraints]
        shares = [_shares(constraint, analysis) for constraint in constraints]
        values = [analysis.value(excess) for excess in excesses]
        mus = [last.multipliers.get(each, np.zeros(each.size)) for each in constraints]
        if before.mu:
            mus = [
                (mu + kappa * x).clip(0)
                for mu, kappa, x in zip(before.mu, before.kappa, values, strict=False)
            ]
        if any(mu.sum() > _UNBOUNDED * unit for mu in mus):
            return None
        tolerances = [constraint.tolerance for constraint in constraints]
        if problem.is_minimax:
            level, peaks, weights = self._level(problem, analysis, before, unit)
            objective = as_expression(level)
            excesses += [(branch - level) / unit for branch in problem.objective_branches]
            values += [(peak - level) / unit for peak in peaks]
            shares += [_shares_of(branch, analysis) for branch in problem.objective_branches]
            mus, tolerances = mus + weights, tolerances + [STRESS_TOLERANCE] * len(peaks)

        for excess, value, mu, share, tolerance in zip(
            excesses, values, mus, shares, tolerances, strict=True
        ):
            settled &= value.max() <= _MARGIN * tolerance and mu @ abs(value) <= _SLACKNESS * unit
            stiffening = np.ones(len(value))
            if before.updates >= _LATE and sum(map(np.sum, mus)) <= _CHEAP * unit:
                stiffening = _stiffening(before, len(state.mu), value, tolerance)
            kappa = stiffening * growth * (self.penalty * unit * share + _BENDING * mu)
            state.excess.append(value)
            state.stiffening.append(stiffening)
            state.mu.append(mu)
            state.kappa.append(kappa)
            terms = kappa / 2 * pos(excess + mu / kappa) ** 2
            objective = objective + terms.sum() - mu @ (mu / kappa) / 2
        memory.update(_STATE.dump(state))
        if settled:
            return None
        return Stage(Problem(Minimize(objective), problem.scalar_constraints), self.steps)

    def _level(
        self, problem: Problem, analysis: Analysis, before: _State, unit: float
    ) -> tuple[float, list[Floats], list[Floats]]:
        """A max is the least level above its branches, and so those are limits like the others.

        The level is where their next multipliers add up to one. Returns it, the branches' values
        and those multipliers.
        """
        branches = problem.objective_branches
        peaks = [np.atleast_1d(analysis.value(branch)) for branch in branches]
        mus = before.mu[-len(peaks) :] or [np.zeros(len(peak)) for peak in peaks]
        kappas = before.kappa[-len(peaks) :] or [
            self.penalty * unit * _shares_of(x, analysis) for x in branches
        ]

        def weights(level: float) -> list[Floats]:
            parts = zip(mus, kappas, peaks, strict=True)
            return [(mu + kappa * (peak - level) / unit).clip(0) for mu, kappa, peak in parts]

        low, top = min(map(np.min, peaks)), max(map(np.max, peaks))
        low -= 2 * unit**2 / sum(map(np.sum, kappas))
        top += unit * max(np.max(mu / kappa) for mu, kappa in zip(mus, kappas, strict=True))
        level = brentq(lambda x: sum(map(np.sum, weights(x))) - unit, low, top, xtol=1e-12 * unit)
        return level, peaks, weights(level)


def _stiffening(before: _State, number: int, excess: Floats, tolerance: float) -> Floats:
    """The factor on each entry's κ, for the constraint of this number."""
    stuck = excess > np.maximum(_LEFT * before.excess[number], _MARGIN * tolerance)
    return np.minimum(before.stiffening[number] * np.where(stuck, _STIFFENING, 1), _STIFFEST)


def _shares_of(branch: Expression, analysis: Analysis) -> Floats:
    return _shares(branch <= 1, analysis)


def _shares(constraint: Constraint, analysis: Analysis) -> Floats:
    """Each entry's element's share of the mass; equal shares if the entries are not elements."""
    variable = analysis.variable
    masses = variable.body.volume_fractions * analysis.value(variable.density)
    if constraint.size == len(masses):
        return masses / masses.sum()
    limit = constraint.limit
    if limit is not None and limit.response.size == len(masses):
        return masses[limit.entries] / masses.sum()
    return np.full(constraint.size, 1 / constraint.size)
