"""The objectives that have a lower bound."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..symbolic.equilibrium import Equilibrium
from ..symbolic.problem import Problem


@dataclass(frozen=True, eq=False)
class Goal:
    """constant + on_mass·mass + Σ on_compliance·compliance, with no negative factor.

    Or else the largest on_stress·von_mises, over those cases and all elements. The objective is
    sought among the designs of at most ``mass_limit``.
    """

    on_mass: float = 0.0
    on_compliance: Mapping[Equilibrium, float] = field(default_factory=dict)
    on_stress: Mapping[Equilibrium, float] = field(default_factory=dict)
    constant: float = 0.0
    mass_limit: float = np.inf

    @classmethod
    def of(cls, problem: Problem) -> "Goal | None":
        """None if the objective is of another kind."""
        reading, mass = problem.reading, problem.variable.mass
        limit = float(problem.limit_on(mass)[0])
        # Leaving a branch out can only lower a peak, so the bound stays true.
        peaks: dict[Equilibrium, float] = {}
        for _, measure, factors in reading.peaks:
            if measure is (case := measure.case).von_mises and not factors.ndim and factors > 0:
                peaks[case] = max(float(factors), peaks.get(case, 0.0))
        if peaks:
            return cls(on_stress=peaks, mass_limit=limit)

        weights, cases = reading.weights, {case.compliance: case for case in problem.cases}
        if not weights or min(weights.values()) <= 0 or not weights.keys() <= {mass, *cases}:
            return None
        on_compliance = {cases[x]: weight for x, weight in weights.items() if x is not mass}
        return cls(weights.get(mass, 0.0), on_compliance, {}, reading.constant, limit)

    @property
    def is_mass(self) -> bool:
        return not self.on_compliance and not self.on_stress

    def weights(self, cases: list[Equilibrium]) -> Floats:
        return np.array([self.on_compliance.get(case, 0.0) for case in cases])


LEAST_MASS = Goal(on_mass=1.0)
