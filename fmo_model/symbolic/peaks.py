"""``max`` and ``abs`` have kinks. But to keep one small is to keep several smooth things small."""

import functools
import operator

import numpy as np

from ..errors import InputError
from . import functions
from .constraint import Constraint, strip_factors, terms
from .expression import Constant, Expression, Operation

_KINKED = ("max", "maximum", "abs")


def branches(expression: Expression) -> list[Expression]:
    """Expressions whose largest entry is the largest entry of this one."""
    varying, constant = split_constant(expression)
    if varying is not expression:
        inner = branches(varying)
        return [expression] if inner[0] is varying else [x + constant for x in inner]
    node, factor = strip_factors(expression)
    if not is_kinked(node) or np.ndim(factor) or not factor > 0:
        return [expression]
    assert isinstance(node, Operation)
    parts = [*node.operands, -node.operands[0]] if node.name == "abs" else node.operands
    return [x if factor == 1 else factor * x for part in parts for x in branches(part)]


def split_constant(expression: Expression) -> tuple[Expression, float]:
    """The terms that vary, and the number that is added to them."""
    parts = terms(expression)[::-1]
    fixed = [x * term.value for term, x in parts if isinstance(term, Constant)]
    varying = [(term, x) for term, x in parts if not isinstance(term, Constant)]
    if not fixed or not varying or any(map(np.ndim, fixed)):
        return expression, 0.0
    products = (term if not x.ndim and x == 1 else x * term for term, x in varying)
    return functools.reduce(operator.add, products), float(sum(fixed))


def without_constant(objective: Expression) -> tuple[Expression, float]:
    """As ``split_constant``, and also for a number that all the branches of a peak share."""
    varying, constant = split_constant(objective)
    inner, shared = zip(*map(split_constant, branches(varying)), strict=True)
    if shared[0] == 0 or len(set(shared)) > 1:
        return varying, constant
    return functions.max(*inner), constant + shared[0]


def smooth_constraints(constraint: Constraint) -> list[Constraint]:
    """Constraints without a kink that say the same."""
    left, right = constraint.left, constraint.right
    parts = [constraint]
    if is_kinked(strip_factors(left)[0]) and not right.shape:
        parts = [Constraint(branch, right) for branch in branches(left)]
    elif isinstance(left, Operation) and left.name == "abs":
        parts = [Constraint(side, right) for side in (left.operands[0], -left.operands[0])]
    require_smooth([side for part in parts for side in (part.left, part.right)], constraint)
    return parts


def require_smooth(expressions: list[Expression], owner: object) -> None:
    if any(is_kinked(node) for root in expressions for node in root.nodes()):
        raise InputError(
            f"{owner} is not smooth; max and abs may only be the whole objective, or the whole "
            "left side of <=. Elsewhere use pnorm, logsumexp or a square"
        )


def is_kinked(node: Expression) -> bool:
    return isinstance(node, Operation) and node.name in _KINKED
