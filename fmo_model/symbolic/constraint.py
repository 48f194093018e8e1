"""Constraints, and the plain limits that some of them are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from .analysis import Analysis
from .expression import Constant, Expression, Index, Operation, common_shape
from .notation import LATEX, TEXT, Notation
from .responses import Response

_CANCELLED = 1e-12  # of its terms: a sum of constants this small is zero but for rounding


@dataclass(frozen=True, eq=False)
class Limit:
    """``response <= bound``, entry by entry; the bound is infinite where there is no limit.

    ``entries`` says which entry of the response each entry of the constraint is about, and
    ``given`` what it allows there.
    """

    response: Response
    bound: Floats
    entries: Indices
    given: Floats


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
        if limit is not None and limit.response.positive and limit.bound.min() <= 0:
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
        return max(response.tolerance for response in self.responses)

    @cached_property
    def excess(self) -> Expression:
        """(left − right)/scale: free of units, and at most zero where the constraint holds.

        Under an infinite limit it is −1.
        """
        if (unlimited := np.isinf(self.scale)).any():
            left, right = (_finite(side) for side in (self.left, self.right))
            return (left - right) * (1 / self.scale) - unlimited
        return (self.left - self.right) / self.scale

    @cached_property
    def scale(self) -> Floats | float:
        """What the constant terms add up to; without any, the largest term at the solid design."""
        varying, bound = self._sides
        if bound.any():
            scales = np.abs(bound)
            return np.where(scales > 0, scales, scales[np.isfinite(scales)].max(initial=0) or 1.0)
        variable = self.responses[0].variable
        solid = Analysis(variable, variable.solid)
        scale = max(np.abs(factor * solid.value(term)).max() for term, factor in varying)
        return scale if 0 < scale < np.inf else 1.0

    @cached_property
    def limit(self) -> Limit | None:
        """The constraint as an upper bound on one response, if it is one."""
        return self._limit(1)

    @cached_property
    def lower_limit(self) -> Limit | None:
        """The constraint as an upper bound on minus one response, if it is one."""
        return self._limit(-1)

    def _limit(self, sign: int) -> Limit | None:
        varying, bound = self._sides
        if len(varying) != 1:
            return None
        node, factor = varying[0][0], sign * varying[0][1]
        entries: Indices = np.broadcast_to(np.arange(node.size), self.size)
        while isinstance(node, Index):
            entries = node.indices.ravel()[entries]
            size = node.vector.size
            node, inner = strip_factors(node.vector)
            factor = factor * np.broadcast_to(inner, size)[entries]
            entries = entries % node.size  # a scalar may stand for all entries of a vector
        if not isinstance(node, Response) or not np.all(factor > 0):
            return None
        bounds = np.full(node.size, np.inf)
        np.minimum.at(bounds, entries, bound / factor)
        return Limit(node, bounds, entries, np.broadcast_to(bound / factor, self.size))

    @cached_property
    def _sides(self) -> tuple[list[tuple[Expression, Floats]], Floats]:
        """The constraint as Σ factor·term ≤ bound, with all its constants in the bound."""
        parts = terms(self.left - self.right)
        constants = [-factor * term.value for term, factor in parts if isinstance(term, Constant)]
        bound = sum(constants, np.zeros(()))
        cancelled = np.abs(bound) < _CANCELLED * sum(map(np.abs, constants))
        varying = [(term, factor) for term, factor in parts if not isinstance(term, Constant)]
        return varying, np.where(cancelled, 0, bound)

    def __bool__(self) -> bool:
        raise InputError("a constraint is not true or false; write a <= x <= b as two constraints")

    def written(self, notation: Notation) -> str:
        left, right = notation.expression(self.left), notation.expression(self.right)
        if isinstance(self.left, Constant):
            return notation.fill("at least", right, left)
        return notation.fill("at most", left, right)

    def __repr__(self) -> str:
        return self.written(TEXT)

    def _repr_latex_(self) -> str:
        return f"${self.written(LATEX)}$"


def _finite(side: Expression) -> Expression:
    return (
        Constant(np.where(np.isinf(side.value), 0.0, side.value))
        if isinstance(side, Constant)
        else side
    )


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


def terms(root: Expression) -> list[tuple[Expression, Floats]]:
    """``root`` as a sum of terms, each with its constant factor."""
    found, pending = [], [(root, np.ones(()))]
    while pending:
        node, outer = pending.pop()
        node, inner = strip_factors(node)
        factor = outer * inner
        if isinstance(node, Operation) and node.name in ("add", "subtract"):
            first, second = node.operands
            pending += [(first, factor), (second, factor if node.name == "add" else -factor)]
        else:
            found.append((node, factor))
    return found
