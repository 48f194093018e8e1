"""The price of each limit, in the user's units and under the user's own constraints."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..symbolic.constraint import Constraint
from ..symbolic.digests import constraint_digest
from ..symbolic.expression import Expression
from ..symbolic.peaks import smooth_constraints
from ..symbolic.problem import Problem

OfExcess = Mapping[Constraint | Expression, Floats]  # by smooth constraint, per unit of its excess

_LISTED = 6  # constraints in an error


@dataclass(frozen=True, eq=False)
class Price:
    """One constraint's multipliers, a number if it is a scalar, and the digest that finds it."""

    digest: str
    multipliers: Floats | float


def prices(problem: Problem, of_excess: OfExcess) -> tuple[Price, ...]:
    """Easing a max or an abs eases all its branches. A limit that is stated twice is shared."""
    digests = [constraint_digest(constraint) for constraint in problem.constraints]
    remaining = iter(problem.smooth_constraints)
    parts: dict[str, list[Constraint]] = {digest: [] for digest in digests}
    for constraint, digest in zip(problem.constraints, digests, strict=True):
        parts[digest] += [next(remaining) for _ in smooth_constraints(constraint)]

    def price(constraint: Constraint, digest: str) -> Price:
        shares = [of_excess[part] / part.scale for part in dict.fromkeys(parts[digest])]
        total = np.sum(shares, axis=0) if constraint.shape else float(np.hstack(shares).sum())
        return Price(digest, total / digests.count(digest))

    return tuple(map(price, problem.constraints, digests))


def limit_costs(problem: Problem, of_excess: OfExcess, *measures: Expression) -> Floats:
    """Per element, the objective's fall per relative easing of its plain limits on the measures."""
    costs = np.zeros(problem.variable.bounds.count)
    for part in dict.fromkeys(problem.smooth_constraints):
        limit = part.limit
        if limit is not None and any(limit.response is measure for measure in measures):
            np.add.at(costs, limit.entries, of_excess[part] * np.isfinite(limit.given))
    return costs


class _Missing(InputError, KeyError):
    """A KeyError too, so that ``in`` and ``get`` work."""

    __str__ = InputError.__str__


class Multipliers(Mapping[Any, Any]):
    """By constraint, the objective's fall per unit by which each entry's limit is eased.

    A key is the constraint, its position in the problem, its text, or its entry in
    ``result.constraints``. Without ``prices`` it is empty, and a look-up gives the ``reason``.
    """

    def __init__(self, checks: tuple[Any, ...], prices: tuple[Price, ...] | None, reason: str):
        self._checks, self._prices, self._reason = checks, prices, reason

    def __getitem__(self, key: Any) -> Any:
        if self._prices is None:
            raise _Missing(f"this result has no multipliers: {self._reason}")
        places = range(len(self._prices))
        if isinstance(key, Constraint):
            digest = constraint_digest(key)
            found = [n for n in places if self._prices[n].digest == digest]
        elif isinstance(key, Integral) and not isinstance(key, bool):
            found = [n for n in places if key in (n, n - len(places))]
        elif isinstance(key, str):
            found = [n for n in places if self._checks[n].text == key]
        else:
            found = [n for n in places if self._checks[n] is key]
        if len({self._prices[n].digest for n in found}) == 1:
            values = self._prices[found[0]].multipliers
            return values.copy() if isinstance(values, np.ndarray) else values
        listed = [f"{n} for {self._checks[n].text}" for n in found or places]
        fault = "stands for several constraints" if found else "is not a constraint of this result"
        raise _Missing(
            f"multipliers: {key!r} {fault}; give one as it was stated, or its position: "
            + ("; ".join(listed[:_LISTED] + ["..."] * (len(listed) > _LISTED)) or "there is none")
        )

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __len__(self) -> int:
        return len(self._prices or ())

    def __repr__(self) -> str:
        if self._prices is None:
            return f"<no multipliers: {self._reason}>"
        lines = (
            f"{check.text}: {np.sum(price.multipliers):.4g}"
            + (f" over all {check.size} entries" if check.size > 1 else "")
            for check, price in zip(self._checks, self._prices, strict=True)
        )
        return f"<Multipliers {'; '.join(lines)}>"
