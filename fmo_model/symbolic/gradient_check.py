"""Compares an expression's adjoint gradient with finite differences."""

import numpy as np

from ..arrays import Floats
from ..blocks.algebra import compose, congruence, eigen
from ..checks import require_count, require_number, require_type
from ..errors import InputError
from .analysis import Analysis
from .expression import Expression
from .responses import Response


def check_gradient(
    expression: Expression,
    design: Floats | None = None,
    *,
    directions: int = 4,
    step: float = 1e-5,
    seed: int = 0,
) -> float:
    """The largest difference from central differences, relative to the largest slope.

    It is taken along random directions, at ``design`` (such as ``result.blocks``) or at a random
    design within the bounds. Expect less than 1e-6.
    """
    nodes = require_type("expression", expression, Expression).nodes()
    responses = [node for node in nodes if isinstance(node, Response)]
    if not responses:
        raise InputError(f"{expression} does not depend on the design, so it has no gradient")
    variable, random = responses[0].variable, np.random.default_rng(seed)
    bounds, step = variable.bounds, require_number("step", step, above=0)

    def symmetric() -> Floats:
        noise = random.normal(size=(bounds.count, bounds.size, bounds.size))
        return noise + noise.transpose(0, 2, 1)

    if design is None:
        parts = random.uniform(0.2, 0.9, size=(bounds.size, bounds.count))
        design = compose(
            bounds.lower + parts * (bounds.fullest - bounds.lower), eigen(symmetric())[1]
        )
    analysis = Analysis(variable, design)
    values, vectors = eigen(analysis.blocks)
    if not values.min() > 0:
        raise InputError(
            f"the design has an eigenvalue of {values.min():g}; all must be above zero"
        )
    gradient, root = analysis.gradient(expression), compose(np.sqrt(values), vectors)

    exact, approximate = [], []
    for _ in range(require_count("directions", directions)):
        change = congruence(symmetric(), root)  # in proportion to each block, however soft
        ahead, behind = (analysis.at(design + h * change).value(expression) for h in (step, -step))
        approximate.append((ahead - behind) / (2 * step))
        exact.append(np.tensordot(gradient, change, axes=3))
    scale = max(np.abs(exact).max(), np.abs(approximate).max())
    return float(np.abs(np.subtract(exact, approximate)).max() / scale) if scale != 0 else 0.0
