"""Judges a design by a fresh analysis of the user's problem, whatever the back end believed."""

import platform
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from ..results.result import CaseResult, ConstraintResult, Design, Result
from ..results.status import Status
from ..symbolic.analysis import Analysis
from ..symbolic.constraint import Constraint
from ..symbolic.equilibrium import Equilibrium
from ..symbolic.formulas import Formulas
from ..symbolic.notation import LATEX
from ..symbolic.peaks import smooth_constraints
from ..symbolic.problem import Problem
from ..symbolic.responses import Response
from .method import Method
from .run import Run
from .stationarity import Stationarity
from .termination import WIDE_GAP, Ending, contradiction, final_status

_ACTIVE = 10  # an entry binds if it is within this many tolerances of its limit

_WHAT_TO_TRY = (
    " That does not prove that there is none. Ease the limit by that much, allow a stiffer "
    "material, or round the corner or spread the load where the limit is broken."
)


def _on_the_gap(
    problem: Problem, checks: tuple[ConstraintResult, ...], objective: float, bound: float
) -> str:
    """A sentence on why a wide gap can be the bound's doing, or nothing."""
    if objective - bound <= WIDE_GAP * abs(objective):
        return ""
    stresses = {case.von_mises for case in problem.cases}
    stresses |= {case.strain for case in problem.cases}
    used = {problem.variable.mass, *stresses, *(case.compliance for case in problem.cases)}
    binding = [x for x, check in zip(problem.constraints, checks, strict=True) if check.active]
    if dropped := [x for x in binding if x.limit is None or x.limit.response not in used]:
        cause = f"does not use all of {problem.describe(dropped[0])}"
    elif problem.is_minimax or any(stresses.intersection(x.responses) for x in binding):
        cause = "lets stress take paths that no real design can give it"
    else:
        return ""
    return f" The wide gap need not mean a poor design: the bound {cause}."


def judge(
    run: Run, fresh: Analysis, kkt: Stationarity | None, ending: Ending, method: Method, remark: str
) -> Result:
    """The result at ``fresh``. The ``remark`` joins its message."""
    problem, variable = run.stated, run.problem.variable
    mass, objective = fresh.value(variable.mass), fresh.value(run.problem.objective.expression)
    checks = _checks(problem, fresh)
    broken = [check for check in checks if not check.met]
    status, message = final_status(run, ending, not broken, objective, kkt, method.formulation_name)
    bound, proved = run.prover.lower_bound, run.prover.objective_bound
    least = None if proved is None else proved.value
    for check in broken if status != Status.INFEASIBLE else ():
        message += f" {check.text} is exceeded by {100 * check.excess:.3g} %."
    if status == Status.LIMITS_EXCEEDED and not ending.converged:
        message += _WHAT_TO_TRY
    if status == Status.INFEASIBLE or (not broken and contradiction(run, objective)):
        bound = least = None
    elif not broken:  # limits met within their tolerances can buy a little less than the bound
        bound = None if bound is None else min(bound, mass)
        least = None if least is None else min(least, objective)
        if status != Status.OPTIMAL and least is not None and not ending.cut_short:
            message += _on_the_gap(problem, checks, objective, least)

    settings = run.settings
    return Result(
        **vars(described(run, fresh)),
        status=status,
        message=message + remark,
        backend=method.backend.name,
        formulation=method.formulation_name,
        objective_constant=run.constant,
        lower_bound=bound,
        objective_bound=None if least is None else least + run.constant,
        kkt_error=None if kkt is None else kkt.residuals.error,
        iterations=run.iterations,
        **spent(run, fresh),
        bound_seconds=run.prover.proof.seconds,
        history=tuple(run.history),
        mesh=variable.body.mesh,
        fixed=variable.body.fixed[: variable.body.mesh.node_count],
        statement=str(problem),
        latex=problem.written(LATEX),
        setup=_setup(problem),
        material=variable.description,
        settings=method.description()
        | {
            name: getattr(settings, name)
            for name in ("max_iterations", "time_limit", "gap_tolerance", "bound", "max_elements")
        }
        | {"started_from_result": settings.start is not None},
        versions=_versions(),
        order=variable.body.space.order,
        thickness=variable.body.space.thickness,
        held=variable.body.fixed,
    )


def spent(run: Run, design: Analysis) -> dict[str, Any]:
    """The work and the time so far."""
    counts = ("factorizations", "adjoint_solves", "linear_solves")
    return {name: getattr(design.work, name) for name in counts} | {"seconds": run.seconds}


def described(run: Run, fresh: Analysis) -> Design:
    problem, variable = run.stated, run.problem.variable
    return Design(
        objective=fresh.value(run.problem.objective.expression) + run.constant,
        mass=fresh.value(variable.mass),
        constraints=_checks(problem, fresh),
        cases=tuple(_case(problem, case, fresh) for case in problem.cases),
        blocks=fresh.blocks,
        elasticity=fresh.elasticity,
        formulas=Formulas.of(problem, fresh),
        averaged_density=None if variable.map.is_identity else fresh.density,
        volume_fraction=fresh.value(variable.volume_fraction),
        total_mass=variable.mass_density and fresh.value(variable.total_mass),
    )


def _checks(problem: Problem, analysis: Analysis) -> tuple[ConstraintResult, ...]:
    return tuple(_check(problem, constraint, analysis) for constraint in problem.constraints)


def _check(problem: Problem, constraint: Constraint, analysis: Analysis) -> ConstraintResult:
    """A max or an abs is judged by its branches, as the solvers and the bound see them."""
    parts = smooth_constraints(constraint)
    excesses = [np.atleast_1d(analysis.value(part.excess)) for part in parts]
    relative = np.concatenate([x / part.tolerance for x, part in zip(excesses, parts, strict=True)])
    return ConstraintResult(
        text=problem.describe(constraint),
        excess=float(np.concatenate(excesses).max()),
        met=all(x.max() <= part.tolerance for x, part in zip(excesses, parts, strict=True)),
        active=min(int((relative >= -_ACTIVE).sum()), constraint.size),
        size=constraint.size,
    )


def _case(problem: Problem, case: Equilibrium, analysis: Analysis) -> CaseResult:
    body, (state,) = problem.variable.body, analysis.deformations([case])
    limit, elements = float(problem.limit_on(case.compliance)[0]), body.elements
    stress = np.einsum("ep,epk->ek", np.sqrt(elements.weights), state.stress)
    stress /= elements.volumes[:, None]
    stress /= analysis.density[:, None] ** (1 - problem.discrete.measures["von_mises"].degree)
    displacement = state.displacement.reshape(body.fixed.shape)
    others = [x for each in problem.smooth_constraints if not each.limit for x in each.responses]
    others += [x for x in problem.objective.expression.nodes() if isinstance(x, Response)]
    measures = {"stress": case.von_mises, "strain": case.strain}
    return CaseResult(
        name=problem.case_names[case],
        compliance=state.compliance,
        compliance_limit=limit if np.isfinite(limit) else None,
        force=body.space.at_corners(case.force.reshape(body.fixed.shape)),
        displacement=displacement[: body.mesh.node_count],
        stress=stress,
        von_mises=analysis.value(case.von_mises),
        stress_limits=problem.limit_on(case.von_mises),
        strain=analysis.value(case.strain),
        strain_limits=problem.limit_on(case.strain),
        loads=tuple(case.placed),
        peak_displacement=float(np.linalg.norm(displacement, axis=1).max()),
        peaks=tuple(name for name, x in measures.items() if any(x is each for each in others)),
    )


def _setup(problem: Problem) -> tuple[str, ...]:
    body = problem.variable.body
    lines = [
        f"support at {each.where}: fixes {'all axes' if each.fix is None else ', '.join(each.fix)}"
        for each in body.supports
    ]
    lines += [f"passive at {each.where}: {each.state}" for each in body.passive]
    for case, name in problem.case_names.items():
        lines += [f"case {name}, load at {load.place}: {load.amount}" for load in case.loads]
    return tuple(lines)


@cache
def _versions() -> dict[str, str]:
    wanted = (
        "fmo-model",
        "numpy",
        "scipy",
        "numba",
        "rslab",
        "cvxpy",
        "clarabel",
        "casadi",
        "nlopt",
    )
    versions = {"python": platform.python_version()}
    for name in wanted:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions
