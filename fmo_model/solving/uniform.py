"""A first design that does not depend on an upper bound far above what the problem needs."""

import numpy as np

from ..symbolic.analysis import Analysis
from ..symbolic.differentiation import forward
from ..symbolic.problem import Problem
from ..symbolic.responses import Response

_HEADROOM = 10  # over the best uniform design, since a good design gathers its material
_FAR = 10  # an upper bound is far if it is this much higher still
_SAME = 9  # digits to which two violations are compared


def thinned(problem: Problem, solid: Analysis) -> Analysis:
    """The solid design, or a uniform one that is far thinner if that is nearer to the optimum.

    Each response is a power of a uniform design's level, so the search takes no analysis.
    """
    variable, objective = problem.variable, problem.objective.expression
    excesses = [constraint.excess for constraint in problem.smooth_constraints]
    nodes = {node for root in (objective, *excesses) for node in root.nodes()}
    values = {x: solid.value(x) for x in nodes if isinstance(x, Response)}
    if any(response.homogeneity is None for response in values):
        return solid

    def rank(factor: float) -> tuple[float, float]:
        def scaled(response: Response) -> float:
            return values[response] * factor ** (response.homogeneity or 0)

        violation = sum(np.sum(forward(x, scaled)[x].clip(0)) for x in excesses)
        return round(violation, _SAME), np.nan_to_num(
            forward(objective, scaled)[objective], nan=np.inf
        )

    highest = 1 / (_HEADROOM * _FAR)
    if not rank(highest) < rank(2 * highest):
        return solid
    bounds, lowest = variable.bounds, variable.lower * variable.bounds.sharing / variable.upper
    factor = min(lowest * 2.0 ** np.arange(max(np.log2(highest / lowest), 1)), key=rank)
    if factor > highest:
        return solid
    return solid.at(bounds.project(_HEADROOM * factor * solid.blocks))
