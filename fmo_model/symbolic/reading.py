"""The one recognizer: what a problem's objective and constraints are proved to be.

The bound, Newton's method and the conic program each take only some kinds of problem. They choose
from what is found here, and look at no expression themselves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from .constraint import Constraint, Limit, strip_factors, terms
from .equilibrium import Equilibrium
from .expression import Constant, Expression
from .linear import Linear, LinearReader
from .responses import ElementMeasure, Response
from .variables import DesignVariable


@dataclass(frozen=True, eq=False)
class PlainLimit:
    """sign·response ≤ bound, in the entries ``where`` that have a limit.

    ``shares`` (the constraint's entries, where) divides each bound among the entries that set it.
    """

    response: Response
    sign: int
    where: Indices
    bound: Floats
    shares: sparse.csr_array

    @classmethod
    def of(cls, limit: Limit, sign: int) -> "PlainLimit":
        where = np.flatnonzero(np.isfinite(limit.bound))
        rows = np.flatnonzero(
            np.isfinite(limit.given) & (limit.given == limit.bound[limit.entries])
        )
        columns = np.searchsorted(where, limit.entries[rows])
        parts, shape = 1 / np.bincount(columns)[columns], (len(limit.entries), len(where))
        shares = sparse.csr_array((parts, (rows, columns)), shape)
        return cls(limit.response, sign, where, limit.bound[where], shares)

    @property
    def measure(self) -> ElementMeasure | None:
        """The response, if this is an upper limit on a stress or a strain."""
        return _as_measure(self.response) if self.sign > 0 else None


class Peak(NamedTuple):
    """A ``branch`` of the objective that is a stress or a strain times constant ``factors``."""

    branch: Expression
    measure: ElementMeasure
    factors: Floats


class Reading:
    """The objective is ``constant`` plus each response times its weight, or ``weights`` is None.

    If it is the largest entry of some ``branches``, ``peaks`` has those that are measures.
    """

    def __init__(
        self,
        variable: DesignVariable,
        cases: Sequence[Equilibrium],
        objective: Expression,
        branches: Sequence[Expression],
        constraints: Sequence[Constraint],
    ) -> None:
        self._variable, self._cases = variable, cases
        self._branches, self._constraints = branches, constraints
        self.constant, weights = 0.0, dict[Expression, float]()
        for term, factor in terms(objective):
            if isinstance(term, Constant):
                self.constant += float(factor * term.value)
            else:
                weights[term] = weights.get(term, 0.0) + float(factor)
        self.weights = weights if all(isinstance(x, Response) for x in weights) else None
        self.peaks: list[Peak] = []
        for branch in branches:
            node, factors = strip_factors(branch)
            if (measure := _as_measure(node)) is not None:
                self.peaks.append(Peak(branch, measure, factors))

    @property
    def is_peak_of_measures(self) -> bool:
        """Whether the objective is the largest of the ``peaks``' entries with a positive factor.

        No measure is negative, so such an entry hides those with other factors, and any constant
        that is not positive.
        """
        hidden = sum(isinstance(x, Constant) and bool(x.value.max() <= 0) for x in self._branches)
        rising = any((peak.factors > 0).any() for peak in self.peaks)
        return rising and len(self.peaks) + hidden == len(self._branches)

    @cached_property
    def limits(self) -> dict[Constraint, PlainLimit]:
        """The smooth constraints that limit one response, from above or from below."""
        found = {}
        for each in self._constraints:
            if (limit := each.limit or each.lower_limit) is not None:
                found[each] = PlainLimit.of(limit, 1 if each.limit else -1)
        return found

    @cached_property
    def has_convex_form(self) -> bool:
        """Whether all responses declare themselves convex, and are only ever wanted smaller."""
        if self.weights is None or not all(each in self.limits for each in self._constraints):
            return False
        signed = [*self.weights.items(), *((x.response, x.sign) for x in self.limits.values())]
        return all(isinstance(x, Response) and x.convex and sign > 0 for x, sign in signed)

    def linear(self, expression: Expression) -> Linear:
        """An expression of this problem as an affine function. Raises ``Unsupported``."""
        return LinearReader(self._variable, self._cases).read(expression)


def _as_measure(node: Expression) -> ElementMeasure | None:
    """A subclass with a value or a lowering of its own is no longer what its ``measure`` says."""
    if not isinstance(node, ElementMeasure):
        return None
    own = type(node).evaluate, type(node).lowered
    return node if own == (ElementMeasure.evaluate, ElementMeasure.lowered) else None
