"""Newton steps on the barrier problem, whose barrier falls each time that it is solved."""

import functools
from collections.abc import Callable

import numpy as np

from fmo_model.extending import Floats

from .barrier import BARRIERS, Barrier, NewtonState, Point
from .cones import inverse, room
from .curvature import Mechanics
from .system import Direction, System

_CENTRED = 0.1  # of the barrier: if a step promises less, the barrier problem counts as solved
_DECREASE = 0.3  # the factor on the barrier then
# A low barrier allows only short steps. So after a number of them it increases, until some
# iteration. And it decreases after more steps, whatever they promise.
_SLOW_STEPS, _INCREASE, _LAST_INCREASE, _MOST_STEPS = 12, 10, 80, 48
_PRIMAL_FRACTION, _DUAL_FRACTION = 0.85, 0.99  # to the boundary; blocks need room to turn
# A penalty parameter stays at a multiple of its multiplier, plus a multiple of its share. An
# unneeded one decays, since a high penalty forbids long steps along a curved limit.
_OF_MULTIPLIER, _OF_SHARE, _DECAY, _HIGHEST_PENALTY = 3, 10, 0.7, 1e4
_RISING = 0.6  # of its penalty parameter: a multiplier this high is still on its way up
# Regularization makes the Hessian positive definite. Like a trust region, it also rises after a
# short step and falls after a long one.
_LEAST_REGULARIZATION, _NO_REGULARIZATION, _MOST_REGULARIZATION = 1e-4, 1e-7, 1e12
_INDEFINITE, _AFTER_SHORT, _AFTER_LONG, _SHORT, _LONG = 4, 1.5, 1 / 3, 0.2, 0.6
_RESCALING = 30  # of the adjoints, each time that rounding spoils the equations
_SUFFICIENT, _NOISE = 1e-4, 1e-13  # Armijo's share of the promised fall, and the merit's rounding
# The line search halves its step, and tries second-order corrections on the first few lengths.
_HALVINGS, _CORRECTED, _CORRECTIONS = 20, 3, 3
_FEASIBLE, _LOW_BARRIER, _MOST_FAILURES, _MOST_ITERATIONS = 1e-5, 1e-3, 4, 500


class InteriorPoint:
    """``point`` is the latest design."""

    def __init__(self, barrier: Barrier, state: NewtonState) -> None:
        self.barrier, self.state = barrier, state
        self._mechanics = Mechanics(barrier.form, state.unit)
        self.point = barrier.at(state.y, state.level)
        self._system = System(self._mechanics, state.compliances, self.point.design)

    @property
    def settled(self) -> bool:
        """Whether more steps at this barrier would gain little."""
        return self.state.centred or self.state.steps >= _MOST_STEPS

    @property
    def stuck(self) -> bool:
        """Whether the line search keeps failing, or the highest penalty leaves a limit broken."""
        state, broken = self.state, self.point.constraints.max(initial=0) > _FEASIBLE
        unbounded = state.multipliers.max(initial=0) > _HIGHEST_PENALTY / 2
        if broken and unbounded and state.barrier <= _LOW_BARRIER:
            return True
        return state.failures >= _MOST_FAILURES or state.iterations >= _MOST_ITERATIONS

    def iterate(self) -> None:
        barrier, state, point = self.barrier, self.state, self.point
        if self.settled:
            state.barrier, state.steps = _DECREASE * state.barrier, 0
        elif state.steps == _SLOW_STEPS and state.iterations < _LAST_INCREASE:
            state.barrier, state.steps = min(_INCREASE * state.barrier, BARRIERS[1]), 0
        z, mu = state.multipliers, state.barrier * barrier.shares
        wanted = np.maximum(
            _OF_MULTIPLIER * z + _OF_SHARE * barrier.shares, _DECAY * state.penalties
        )
        state.penalties = np.minimum(wanted, _HIGHEST_PENALTY)
        slacks, elastic = barrier.slacks(point.constraints, state)
        inverses = [inverse(cone.slack(point.y)) for cone in barrier.cones]

        gradient = self._factorize(inverses, slacks / z + elastic / (state.penalties - z))
        pushes = sum(cone.pull(each) for cone, each in zip(barrier.cones, inverses, strict=True))
        on_y = state.barrier * barrier.volumes[:, None] * pushes - gradient
        on_level = barrier.form.has_peak * float(barrier.form.peaks @ z - 1) / 2
        solve = functools.partial(self._system.solve, on_y, on_level)
        targets = mu / (state.penalties - z) - mu / z - point.constraints
        direction = solve(targets)
        slope = (mu / slacks - z) @ direction.constraints
        slope -= np.vdot(on_y, direction.y) + on_level * direction.level

        self.point, direction, length = self._search(direction, float(slope), solve, targets)
        self._move_multipliers(direction, length, inverses)
        state.y, state.level = self.point.y, self.point.level
        state.iterations, state.steps = state.iterations + 1, state.steps + 1
        state.failures = 0 if length else state.failures + 1
        if length < _SHORT:
            state.regularization = max(_AFTER_SHORT * state.regularization, _LEAST_REGULARIZATION)
        elif length > _LONG:
            state.regularization *= _AFTER_LONG * (state.regularization > _NO_REGULARIZATION)
        rising = (state.multipliers > _RISING * state.penalties) & (
            state.penalties < _HIGHEST_PENALTY
        )
        state.centred = bool(abs(slope) <= _CENTRED * state.barrier and not rising.any())

    def _factorize(self, inverses: list[Floats], softness: Floats, rescalings: int = 3) -> Floats:
        """Set up Newton's equations at the point. Returns the Lagrangian's gradient in y."""
        barrier, state, system = self.barrier, self.state, self._system
        gradient, cases = self._mechanics.expand(self.point.design, state.multipliers)
        parts = zip(barrier.cones, inverses, state.duals, strict=True)
        system.assemble(cases, np.sum([x.curvature(a, b) for x, a, b in parts], axis=0), softness)
        # It regularizes each block's change relative to itself, which is what stresses follow.
        own = inverse(barrier.blocks(self.point.y))
        metric = barrier.volumes[:, None, None] * barrier.cones[0].curvature(own, own)
        while not system.factorize(state.regularization * metric):
            if system.lost_pivots and rescalings:
                # Rounding has lost ±K beside the limits' curvature: the adjoints get a larger unit.
                state.compliances = [each / _RESCALING for each in state.compliances]
                self._system = System(self._mechanics, state.compliances, self.point.design)
                return self._factorize(inverses, softness, rescalings - 1)
            state.regularization = max(_INDEFINITE * state.regularization, _LEAST_REGULARIZATION)
            if state.regularization > _MOST_REGULARIZATION:
                raise FloatingPointError("Newton's equations are singular")
        return system.reduced(gradient)

    def _search(
        self,
        direction: Direction,
        slope: float,
        solve: Callable[[Floats], Direction],
        targets: Floats,
    ) -> tuple[Point, Direction, float]:
        """A point of less merit, with the direction and the length that led there."""
        barrier, state, start = self.barrier, self.state, self.point
        merit, length = barrier.merit(start, state), 1.0
        for halving in range(_HALVINGS):
            step, part, before = direction, length, np.inf
            for correction in range(1 + _CORRECTIONS * (halving < _CORRECTED)):
                part = min(length, _PRIMAL_FRACTION * barrier.room(start.y, step.y))
                length = length if correction else part
                trial = barrier.at(start.y + part * step.y, start.level + part * step.level)
                value = barrier.merit(trial, state)
                if value <= merit + _SUFFICIENT * length * min(slope, 0) + _NOISE:
                    return trial, step, part
                if not value < before:
                    break
                # A second-order correction, by as much as this step has missed the curved limits.
                miss = trial.constraints - start.constraints - part * step.constraints
                step, before = solve(targets - miss / part), value
            length /= 2
        return start, direction, 0.0

    def _move_multipliers(
        self, direction: Direction, length: float, inverses: list[Floats]
    ) -> None:
        """As far as the design moved, and each on its own short of its bounds."""
        barrier, state = self.barrier, self.state
        z, change = state.multipliers, direction.multipliers
        spare = np.where(change < 0, z, state.penalties - z) / np.abs(change).clip(1e-300)
        state.multipliers = z + np.minimum(_DUAL_FRACTION * spare, length) * change
        duals = []
        for cone, slack, dual in zip(barrier.cones, inverses, state.duals, strict=True):
            moved = slack @ cone.change(direction.y) @ dual
            change = state.barrier * barrier.volumes[:, None, None] * slack - dual
            change -= (moved + moved.mT) / 2
            parts = np.minimum(_DUAL_FRACTION * room(dual, change), length)
            duals.append(dual + parts[:, None, None] * change)
        state.duals = duals
