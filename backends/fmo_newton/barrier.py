"""The barrier problem: its points, its state and its merit function.

The merit is  f − μ·Σ log det S + Σ ψ(c).  Here ψ(c) is the least ρ·t − μ·log s − μ·log t with
c + s = t: a barrier within a limit, and an ℓ₁ penalty of ρ beyond it (the elastic mode). So a start
need not be feasible, and if no design is, the method ends at one that exceeds the limits little.
"""

from dataclasses import dataclass

import numpy as np

from fmo_model import Analysis
from fmo_model.extending import Floats, Record, compose, eigen

from .cones import Cone, inverse, room, symmetric_basis
from .form import Form

BARRIERS = (1e-4, 0.15)  # of the objective: the least that it starts with, and the highest
_FIRST_PENALTY = 10.0  # times the objective, per unit of excess: above what an ordinary limit costs


@dataclass
class NewtonState:
    """``unit``, ``scale`` and ``compliances`` are the sizes of the blocks, objective and cases.

    ``y`` holds the free blocks, and ``duals`` the multipliers of their two cones. The constraints
    have one of the ``multipliers`` and ``penalties`` each. ``failures`` counts null steps.
    """

    unit: float
    scale: float
    compliances: list[float]
    y: Floats
    level: float
    barrier: float
    multipliers: Floats
    penalties: Floats
    duals: list[Floats]
    regularization: float = 0.0
    iterations: int = 0
    steps: int = 0  # at this barrier
    failures: int = 0
    centred: bool = False


STATE = Record(
    NewtonState,
    "unit scale compliances y level barrier multipliers fines duals damping iterations failures "
    "steps centred",
    attributes={"fines": "penalties", "damping": "regularization"},
)


@dataclass(frozen=True, eq=False)
class Point:
    y: Floats
    level: float
    design: Analysis
    objective: float
    constraints: Floats


class Barrier:
    """Each term is weighted by its share of the volume, so μ means the same on any mesh."""

    def __init__(self, form: Form, origin: Analysis, unit: float) -> None:
        variable = origin.variable
        self.form, self.unit, self._origin = form, unit, origin
        self.bounds = variable.bounds.scaled(1 / unit)
        self.shares, self.volumes = form.shares, variable.body.volume_fractions[self.bounds.free]
        self.basis, self.cones = symmetric_basis(self.bounds.size), Cone.pair(self.bounds)

    def first_state(self, scale: float, barrier: float, estimates: Floats) -> NewtonState:
        """At the origin, but as far inside the bounds as the ``barrier`` keeps a block.

        ``estimates`` are those of the multipliers there.
        """
        bounds, mu = self.bounds, float(np.clip(barrier, *BARRIERS))
        values, vectors = eigen(self._origin.blocks / self.unit)
        centre = bounds.lower + np.minimum((bounds.fullest - bounds.lower) / 2, 1)
        blocks = compose(values + 2 * mu * (centre - values), vectors)[bounds.free]
        y = np.tensordot(blocks, self.basis, axes=((1, 2), (1, 2)))
        central = mu * self.shares / np.maximum(-self.at(y, 1.0).constraints, mu)
        multipliers = np.maximum(central, np.minimum(estimates, _FIRST_PENALTY / 2))
        duals = [mu * self.volumes[:, None, None] * inverse(cone.slack(y)) for cone in self.cones]
        penalties = np.full(len(multipliers), _FIRST_PENALTY)
        works = [state.compliance for state in self._origin.deformations(self.form.problem.cases)]
        return NewtonState(self.unit, scale, works, y, 1.0, mu, multipliers, penalties, duals)

    def blocks(self, y: Floats) -> Floats:
        return np.tensordot(y, self.basis, axes=1)

    def at(self, y: Floats, level: float) -> Point:
        blocks = self._origin.variable.solid
        blocks[self.bounds.free] = self.unit * self.blocks(y)
        design = self._origin.at(blocks)
        return Point(y, level, design, *self.form.values(design, level))

    def slacks(self, constraints: Floats, state: NewtonState) -> tuple[Floats, Floats]:
        """The best s and t."""
        mu, far = state.barrier * self.shares, state.penalties * np.abs(constraints)
        near = (mu + 2 * mu**2 / (np.hypot(far, 2 * mu) + far)) / state.penalties
        return near + (-constraints).clip(0), near + constraints.clip(0)

    def merit(self, point: Point, state: NewtonState) -> float:
        slacks, elastic = self.slacks(point.constraints, state)
        logs = self.shares @ np.log(slacks * elastic)
        logs += sum(self.volumes @ cone.log_determinant(point.y) for cone in self.cones)
        return float(point.objective + state.penalties @ elastic - state.barrier * logs)

    def room(self, y: Floats, change: Floats) -> float:
        """The multiple of a change at which the first block reaches a bound."""
        return float(min(room(cone.slack(y), cone.change(change)).min() for cone in self.cones))
