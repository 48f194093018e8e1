"""Tests the KKT conditions at a design. Multipliers are hints: any ≥ 0 give a true error."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..blocks.kkt import KktResiduals, KktSystem
from ..formulations.base import Multipliers
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint
from ..symbolic.differentiation import forward, reverse
from ..symbolic.expression import Expression
from ..symbolic.problem import Problem


@dataclass(frozen=True, eq=False)
class Stationarity:
    """The ``residuals`` of a problem as stated, and the ``multipliers`` that give them.

    ``of_surrogate`` says that the conditions hold for aggregates in the place of its limits.
    """

    residuals: KktResiduals
    multipliers: Multipliers
    of_surrogate: bool = False

    @property
    def confirmed(self) -> bool:
        return self.residuals.small or self.of_surrogate


def stationarity(
    problem: Problem, design: Analysis, stage: Problem, hints: Multipliers, poll: Callable[[], None]
) -> Stationarity:
    """``hints`` are for the constraints of ``stage``: the problem, or one that stood in for it.

    ``poll`` is called at each step of a fit, and may raise to give up.
    """
    hints, of_surrogate = _usable(stage, hints), False
    aggregates = problem.vector_constraints and not stage.vector_constraints
    if aggregates and stage.objective is problem.objective:
        residuals, hints = _Lagrangian(stage, design, poll).test(hints)
        of_surrogate = residuals.small
    if stage is not problem:
        hints = _usable(problem, {**_carried_over(problem, design, stage, hints), **hints})
    return Stationarity(
        *_Lagrangian(problem, design, poll).test(hints, not of_surrogate), of_surrogate
    )


def _rows(problem: Problem) -> dict[Constraint | Expression, Expression]:
    """All that has multipliers: the constraints with their excesses, and a peak's branches."""
    rows: dict[Constraint | Expression, Expression] = {
        constraint: constraint.excess for constraint in problem.smooth_constraints
    }
    return rows | {branch: branch for branch in problem.objective_branches if problem.is_minimax}


def _usable(problem: Problem, hints: Multipliers) -> Multipliers:
    """Those with a finite number for each entry, and none below zero."""
    usable = {}
    for key, row in _rows(problem).items():
        with contextlib.suppress(KeyError, TypeError, ValueError):
            values = np.asarray(hints[key], dtype=float).reshape(row.size)
            if np.isfinite(values).all():
                usable[key] = values.clip(0)
    return usable


def _carried_over(
    problem: Problem, design: Analysis, stage: Problem, hints: Multipliers
) -> Multipliers:
    """A limit's multiplier is the slope of the stage's Lagrangian in that limit's excess.

    This holds for a penalty, an aggregate and an active set alike.
    """
    rows, lagrangian = _rows(stage), stage.objective.expression
    for key, multipliers in hints.items():
        lagrangian = lagrangian + (multipliers * rows[key]).sum()
    keys = {row: key for key, row in _rows(problem).items()}
    values = forward(lagrangian, lambda response: response.evaluate(design))
    slopes = reverse(lagrangian, values, np.ones((1, 1)), keys)
    return {keys[node]: slope[0] for node, slope in slopes if node in keys}


class _Lagrangian:
    """The objective over its scale, plus z·rows, with one z for each entry of each row.

    A peak is the least level above its branches. So they are rows too, and their z add up to one.
    """

    def __init__(self, problem: Problem, design: Analysis, poll: Callable[[], None]) -> None:
        self._poll = poll
        variable, objective = problem.variable, problem.objective.expression
        design.deformations(problem.cases)
        self._design, self._scale = design, design.scale(objective) or 1.0
        self._system = KktSystem(design.blocks, variable.bounds, variable.body.volume_fractions)
        self._objective = [] if problem.is_minimax else [objective / self._scale]
        self._rows = {
            key: row
            if isinstance(key, Constraint)
            else (row - design.value(objective)) / self._scale
            for key, row in _rows(problem).items()
        }
        sizes = [row.size for row in self._rows.values()]
        self._places = np.split(np.arange(sum(sizes)), np.cumsum(sizes, dtype=int))[:-1]
        self._values = np.hstack([[], *map(design.value, self._rows.values())])
        self._of_peak = np.repeat([not isinstance(x, Constraint) for x in self._rows], sizes) * 1.0
        self._units = np.where(self._of_peak, 1, self._scale)

    def test(self, hints: Multipliers, fit: bool = True) -> tuple[KktResiduals, Multipliers]:
        """With the hints if they will do, and otherwise with the best multipliers near them."""
        given = [hints.get(key, np.zeros(row.size)) for key, row in self._rows.items()]
        z = self._normalized(np.hstack([[], *given]) / self._units)
        residuals = self._residuals(z)
        if fit and not residuals.small and len(z):
            start, slacks = z if residuals.error < 1 else 0 * z, (-self._values).clip(0)
            fitted = self._normalized(self._system.fit(self, slacks, start, self._of_peak))
            if (other := self._residuals(fitted)).small or not other.error >= residuals.error:
                z, residuals = fitted, other
        z = z * self._units
        return residuals, {key: z[at] for key, at in zip(self._rows, self._places, strict=True)}

    def _normalized(self, z: Floats) -> Floats:
        if not self._of_peak.any():
            return z
        if z @ self._of_peak == 0:
            z = z + self._of_peak * (self._values >= 0)
        return z / (z @ self._of_peak)

    @np.errstate(all="ignore")  # a hint can be of any size
    def _residuals(self, z: Floats) -> KktResiduals:
        return self._system.residuals(self.gradient(z), self._values, z)

    def gradient(self, z: Floats) -> Floats:
        """For one adjoint solve a case."""
        pairs = zip(self._rows.values(), self._places, strict=True)
        parts = [*self._objective, *((z[at] * row).sum() for row, at in pairs if z[at].any())]
        if not parts:
            return np.zeros(self._design.blocks.shape)
        return self._design.gradient(sum(parts[1:], parts[0]))

    def slopes(self, change: Floats) -> Floats:
        self._poll()
        return np.nan_to_num(np.hstack(self._design.slopes(list(self._rows.values()), change)))
