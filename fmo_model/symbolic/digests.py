"""Digests, by which a stored file recognizes numbers and expressions."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .constraint import Constraint
from .equilibrium import Equilibrium
from .expression import Expression
from .responses import CaseResponse

_DIGITS = 1e10  # numbers count to ten digits, since the last bits differ between machines


def digest(items: Iterable[Any]) -> str:
    """Of numbers, text, arrays, and lists and dicts of them. Other objects count by their type."""
    hasher, pending = hashlib.sha256(), list(items)
    while pending:
        item = pending.pop()
        if isinstance(item, Mapping):
            item = sorted(item.items(), key=lambda pair: str(pair[0]))
        if isinstance(item, list | tuple):
            hasher.update(b"list %d" % len(item))
            pending += item
        elif isinstance(item, Real) or (isinstance(item, np.ndarray) and item.dtype.kind in "biuf"):
            values = np.asarray(item, float)
            hasher.update(repr(values.shape).encode() + _significant(values))
        else:
            hasher.update(repr(item if isinstance(item, str) else type(item).__name__).encode())
    return hasher.hexdigest()[:32]


def _significant(values: np.ndarray) -> bytes:
    """Each number to its own ten digits, so that a huge one cannot hide the others."""
    fractions, exponents = np.frexp(values)
    return (np.ldexp(np.round(fractions * _DIGITS), exponents - 40) + 0.0).astype("<f8").tobytes()


def coarse(field: np.ndarray) -> np.ndarray:
    """Coordinates or forces, less the rounding error that stands where they should be zero."""
    unit = 2.0 ** np.frexp(np.abs(field).max() / _DIGITS)[1]
    return np.round(field / unit) * unit


def structure(root: Expression, label: Callable[[Equilibrium], Any]) -> list[Any]:
    """An expression as plain data, in which ``label`` stands for a load case."""
    numbers = {node: number for number, node in enumerate(root.nodes())}
    return [
        [
            type(node).__name__,
            [numbers[operand] for operand in node.operands],
            label(node.case) if isinstance(node, CaseResponse) else None,
            {key: x for key, x in vars(node).items() if isinstance(x, str | Real | np.ndarray)},
        ]
        for node in numbers
    ]


def constraint_digest(constraint: Constraint) -> str:
    """The same for a constraint that is written again. A case counts by its name, or its load."""
    sides = constraint.left, constraint.right
    return digest([structure(x, lambda case: case.name or coarse(case.force)) for x in sides])
