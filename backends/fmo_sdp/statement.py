"""The problems that are conic programs, laid out as one, and why another is not."""

from dataclasses import dataclass

from scipy import sparse

from fmo_model import Problem
from fmo_model.extending import (
    Constraint,
    ElementMeasure,
    Expression,
    Floats,
    NotLinear,
    Property,
    Unsupported,
)

_WRITTEN_FOR = (Property.LINEAR_MAP, Property.FIXED_LOAD, Property.CONVEX)
_ELSEWHERE = "use the back end penscp or ipopt"


@dataclass(frozen=True, eq=False)
class Statement:
    """Minimize objective·y with rows·y ≤ 0 and the ``limits`` on element measures.

    y holds each element's density, each case's compliance, and a one. The rows are the entries of
    the ``constraints``' excesses, one after the other.
    """

    objective: Floats
    rows: sparse.csr_array
    limits: dict[ElementMeasure, Floats]
    constraints: list[Constraint]


def convex_statement(problem: Problem, relax: bool) -> Statement:
    """Raises ``Unsupported``. With ``relax``, limits on element measures are accepted."""
    if (lacking := problem.discrete.refusal(_WRITTEN_FOR)) is not None:
        raise Unsupported(lacking)
    objective = _in_y(problem.objective.expression, problem, "the objective")
    rows, limits = [sparse.csr_array((0, objective.shape[1]))], {}
    constraints = []
    for constraint in problem.smooth_constraints:
        limit = problem.reading.limits.get(constraint)
        if limit is not None and not len(limit.where):
            continue
        if any(isinstance(each, ElementMeasure) for each in constraint.responses):
            measure = _relaxed_measure(constraint, problem, relax)
            limits[measure] = problem.limit_on(measure)
        else:
            rows.append(_in_y(constraint.excess, problem, problem.describe(constraint)))
            constraints.append(constraint)
    return Statement(objective.toarray()[0], sparse.vstack(rows, format="csr"), limits, constraints)


def _relaxed_measure(constraint: Constraint, problem: Problem, relax: bool) -> ElementMeasure:
    limit = problem.reading.limits.get(constraint)
    response = None if limit is None else limit.measure
    # A plain limit goes without its value, which a stress_ratio has not yet found.
    text = problem.describe(constraint) if response is None else f"a limit on {response}"
    # Strain is E⁻¹σ. A limit on it is a cone in (ρ, σ), but is not convex in (E, σ).
    if response is None or not (response.measure.of_stress or problem.variable.bounds.size == 1):
        raise Unsupported(f"{text} is not convex, even without compatibility; {_ELSEWHERE}")
    if not relax:
        raise Unsupported(
            f"{text} is not convex; {_ELSEWHERE}, or its convex relaxation for a lower bound: "
            "the back end sdp-relaxation, to_cvxpy(relax=True) or `fmo export --relax`"
        )
    return response


def _in_y(expression: Expression, problem: Problem, owner: str) -> sparse.csr_array:
    """The matrix that gives the expression from y, if it is convex in the design."""
    try:
        found = problem.reading.linear(expression)
    except NotLinear as reason:
        raise Unsupported(
            f"{owner} is not a weighted sum of mass, densities and compliances, since {reason}; "
            f"{_ELSEWHERE}"
        ) from reason
    if found.on_displacements.count_nonzero():
        raise Unsupported(f"a displacement is not convex in the design; {_ELSEWHERE}")
    if (found.on_compliances.data < 0).any():
        raise Unsupported(f"{owner} rewards a higher compliance, which is not convex; {_ELSEWHERE}")
    ones = sparse.csr_array(found.offset[:, None])
    return sparse.hstack([found.on_densities, found.on_compliances, ones], format="csr")
