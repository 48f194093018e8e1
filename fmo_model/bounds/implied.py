"""A problem's limits as those that the bound can use: on compliance, and on ‖Rσ‖."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..fem.material import Material
from ..fem.measures import StressMeasure
from ..symbolic.equilibrium import Equilibrium
from ..symbolic.expression import Expression
from ..symbolic.problem import Problem
from ..symbolic.responses import Displacement


def compliance_limit(problem: Problem, case: Equilibrium) -> float:
    """The stated one, or a lower one that follows from limits on the loaded displacements."""
    force = problem.discrete.unknowns.project(case.force)
    reach = np.full(len(force), np.inf)  # how far each component can go along its force
    for constraint in problem.smooth_constraints:
        for limit, sign in ((constraint.limit, 1), (constraint.lower_limit, -1)):
            if limit and isinstance(tip := limit.response, Displacement) and tip.case is case:
                along = sign * force[tip.dofs] > 0
                np.minimum.at(reach, tip.dofs[along], limit.bound[along])
    loaded = np.flatnonzero(force)
    # Limits of both signs can cancel while their tolerances add up, so only positive ones count.
    work = np.abs(force[loaded]) @ np.where(reach[loaded] > 0, reach[loaded], np.inf)
    return float(min(problem.limit_on(case.compliance)[0], work))


def measuring_material(problem: Problem) -> Material:
    """The material with the R that suits the limits: von Mises, unless only strain is limited.

    In a sheet the strain is σ/ρ in the metric E₀⁻², which makes it a thickness measure. In a free
    material ‖σ‖ is at most the upper bound times the strain.
    """
    material, cases = problem.variable.material, problem.cases
    stressed = any(np.isfinite(problem.limit_on(case.von_mises)).any() for case in cases)
    strained = any(np.isfinite(problem.limit_on(case.strain)).any() for case in cases)
    if stressed or problem.is_minimax or not strained:
        return material
    tensor = material.unit_tensor
    metric = np.linalg.matrix_power(tensor / tensor.max(), -2)  # of order one, in any units
    measure = material.strain_norm if material.block_size == 1 else StressMeasure(metric)
    return replace(material, stress_metric=metric, von_mises=measure)


def element_limits(
    problem: Problem, case: Equilibrium, material: Material
) -> dict[Expression, Floats]:
    """What the limits on stress, and those on strain, allow of the material's measure."""
    per_strain = np.linalg.norm(material.stress_root @ material.unit_tensor, 2)
    per_strain *= problem.variable.bounds.upper.max() ** material.von_mises.degree
    return {
        case.von_mises: problem.limit_on(case.von_mises),
        case.strain: per_strain * problem.limit_on(case.strain),
    }
