"""What is refused before a run begins: a problem that the back end cannot take, a wrong start."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..mesh.mesh import Mesh
from ..results.result import Result
from ..symbolic.analysis import Analysis
from ..symbolic.expression import Constant
from ..symbolic.problem import Problem
from ..symbolic.variables import DesignVariable
from .backend import Backend

_SAME_PLACE = 1e-5  # of the mesh's extent: a file may have rounded the coordinates
_SYMMETRIC = 1e-6  # of a block's largest entry, which leaves room for single precision


def refusal(problem: Problem, backend: Backend, max_elements: int | None) -> str | None:
    """The back end's refusal of the problem, or of its size."""
    if (reason := backend.refusal(problem)) is not None:
        return f"{backend.name} cannot solve this problem: {reason}"
    limit, count = max_elements or backend.size_limit(problem), problem.variable.bounds.count
    if limit is not None and count > limit:
        return (
            f"{backend.name} takes up to {limit} elements in a problem of this kind, and this one "
            f"has {count}; use the back end penscp with the formulation augmented, or raise the "
            "limit with max_elements (--max-elements)"
        )
    return None


def require_accepted(problem: Problem, backend: Backend, max_elements: int | None) -> None:
    if (message := refusal(problem, backend, max_elements)) is not None:
        raise InputError(message)


def first_design(problem: Problem, start: Result | Floats | None) -> Floats:
    """The solid design, or the admissible one nearest to an array or to an earlier result."""
    variable, remedy = problem.variable, "start from a result on the same mesh and material model"
    if start is None:
        return variable.solid
    if isinstance(start, np.ndarray):
        return variable.bounds.project(_as_blocks(start, variable))
    if start.blocks.shape != variable.solid.shape:
        raise InputError(
            f"start is a {start.material['model']} design on {len(start.blocks)} elements in "
            f"{start.mesh.dimension}D, and the problem is {variable.model} on "
            f"{variable.bounds.count}; {remedy}"
        )
    if not same_elements(start.mesh, variable.body.mesh):
        raise InputError(
            f"start is a design on another mesh: it has {len(start.blocks)} elements too, but they "
            f"lie elsewhere or come in another order; {remedy}"
        )
    return variable.bounds.project(start.blocks)


def _as_blocks(start: Floats, variable: DesignVariable) -> Floats:
    count, size = variable.bounds.count, variable.bounds.size
    shapes = [(count, size, size), (count,)][: 1 + (size == 1)]
    if start.shape not in shapes:
        raise InputError(
            f"start has the shape {start.shape}, and {variable.model} on {count} elements needs "
            f"{' or '.join(map(str, shapes))}; give one block per element, as in result.blocks"
        )
    if start.dtype.kind not in "biuf":
        raise InputError(f"start holds values of the type {start.dtype}; give real numbers")
    blocks = np.array(start, dtype=float, order="C").reshape(shapes[0])
    largest, transposed = np.abs(blocks).max(axis=(1, 2)), blocks.transpose(0, 2, 1)
    if (faulty := np.flatnonzero(~np.isfinite(largest))).size:
        raise InputError(f"start[{faulty[0]}] is not finite; give every element a finite block")
    skew = np.abs(blocks - transposed).max(axis=(1, 2))
    if (faulty := np.flatnonzero(skew > _SYMMETRIC * largest)).size:
        raise InputError(f"start[{faulty[0]}] is not symmetric; give symmetric blocks")
    return blocks / 2 + transposed / 2


def same_elements(first: Mesh, second: Mesh) -> bool:
    """Whether each element is at the same place in both, whatever the origin and the unit."""
    a, b = (
        (x.centroids - x.points.min(axis=0)) / np.ptp(x.points, axis=0).max()
        for x in (first, second)
    )
    return a.shape == b.shape and bool(np.abs(a - b).max() <= _SAME_PLACE)


def require_finite(problem: Problem, start: Analysis) -> None:
    start.deformations(problem.cases)
    sides = [side for each in problem.constraints for side in (each.left, each.right)]
    varying = [side for side in sides if not isinstance(side, Constant)]
    for expression in (problem.objective.expression, *varying):
        if not np.isfinite(start.value(expression)).all():
            raise InputError(
                f"{expression} is not finite at the starting design; look for a logarithm or root "
                "of a negative number, a division by zero or an overflow"
            )
