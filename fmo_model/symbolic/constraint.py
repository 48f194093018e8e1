"""Constraints, and the plain limits that some of them are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from .analysis import Analysis
from .expression import Constant, Expression, Index, Operation, common_shape
from .printing import LATEX, TEXT
from .responses import Compliance, ElementMeasure, Response

STRESS_TOLERANCE = 1e-3
TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Limit:
    """``response <= bound``, entry by entry; the bound is infinite where there is no limit.

    ``entries`` says which entry of the response each entry of the constraint is about.
    """

    response: Response
    bound: Floats
    entries: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """``left <= right``, entry by entry."""

    left: Expression
    right: Expression

    def __post_init__(self) -> None:
        common_shape(self.left, self.right)
        if not self.responses:
            raise InputError(f"the constraint {self} does not depend on the design")
        limit = self.limit
        positive = limit is not None and isinstance(limit.response, Compliance | ElementMeasure)
        if limit is not None and positive and limit.bound.min() <= 0:
            raise InputError(
                f"the limit on {limit.response} is {limit.bound.min():g}; it must be above zero"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return common_shape(self.left, self.right)

    @property
    def size(self) -> int:
        return max(self.left.size, self.right.size)

    @cached_property
    def responses(self) -> list[Response]:
        nodes = [*self.left.nodes(), *self.right.nodes()]
        return [node for node in nodes if isinstance(node, Response)]

    @property
    def tolerance(self) -> float:
        """The excess up to which the constraint counts as met."""
        local = any(isinstance(response, ElementMeasure) for response in self.responses)
        return STRESS_TOLERANCE if local else TOLERANCE

    @cached_property
    def excess(self) -> Expression:
        """(left − right)/scale: free of units, and at most zero where the constraint holds.

        The scale is the constant side or term. Without one it is the largest term at the solid
        design.
        """
        terms = [term for side in (self.left, self.right) for term, _ in _terms(side)]
        constant = np.abs(sum((t.value for t in terms if isinstance(t, Constant)), np.zeros(())))
        if constant.any():
            return (self.left - self.right) / np.where(constant > 0, constant, constant.max())
        variable = self.responses[0].variable
        solid = Analysis(variable, variable.solid)
        scale = max(np.abs(solid.value(term)).max() for term in terms)
        return (self.left - self.right) / (scale if 0 < scale < np.inf else 1.0)

    @cached_property
    def limit(self) -> Limit | None:
        """The constraint as an upper bound on one response, if it is one."""
        terms = [*_terms(self.left), *_terms(self.right, -1)]
        varying = [(term, sign) for term, sign in terms if not isinstance(term, Constant)]
        if len(varying) != 1:
            return None
        bound = -sum((s * t.value for t, s in terms if isinstance(t, Constant)), np.zeros(()))
        node, factor = strip_factors(varying[0][0])
        factor = factor * varying[0][1]
        response = node.vector if isinstance(node, Index) else node
        if not isinstance(response, Response) or not np.all(factor > 0):
            return None
        entries = node.indices if isinstance(node, Index) else np.arange(node.size)
        bounds = np.full(response.size, np.inf)
        entries, values = np.broadcast_arrays(entries.ravel(), bound / factor)
        np.minimum.at(bounds, entries, values)
        return Limit(response, bounds, entries)

    def __bool__(self) -> bool:
        raise InputError("a constraint is not true or false; write a <= x <= b as two constraints")

    def __repr__(self) -> str:
        return TEXT.constraint(self.left, self.right)

    def _repr_latex_(self) -> str:
        return f"${LATEX.constraint(self.left, self.right)}$"


def strip_factors(node: Expression) -> tuple[Expression, Floats]:
    """``node`` as a constant factor times what remains."""
    factor = np.ones(())
    while isinstance(node, Operation):
        match node.name, node.operands:
            case "negative", (rest,):
                factor = -factor
            case ("multiply", (Constant(value), rest)) | ("multiply", (rest, Constant(value))):
                factor = factor * value
            case "divide", (rest, Constant(value)):
                factor = factor / value
            case _:
                break
        node = rest
    return node, factor


def _terms(node: Expression, sign: int = 1) -> list[tuple[Expression, int]]:
    """``node`` as a signed sum."""
    terms, pending = [], [(node, sign)]
    while pending:
        node, sign = pending.pop()
        if isinstance(node, Operation) and node.name in ("add", "subtract"):
            first, second = node.operands
            pending += [(first, sign), (second, sign if node.name == "add" else -sign)]
        else:
            terms.append((node, sign))
    return terms
