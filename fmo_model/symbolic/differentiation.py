"""The two passes over an expression's tree: values up from its responses, derivatives down."""

from collections.abc import Callable, Container, Iterator
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .expression import Constant, Expression, Index, Operation
from .operators import OPERATORS
from .responses import Response

Values = dict[Expression, Any]


def forward(root: Expression, evaluate: Callable[[Response], Any]) -> Values:
    """The value of every node."""
    values: Values = {}
    with np.errstate(all="ignore"):  # back ends reject a design whose value is not finite
        for node in root.nodes():
            match node:
                case Operation():
                    values[node] = OPERATORS[node.name].value(*map(values.get, node.operands))
                case Constant():
                    values[node] = node.value
                case Index():
                    values[node] = values[node.vector][node.indices]
                case Response():
                    values[node] = evaluate(node)
                case _:
                    kind = type(node).__name__
                    raise InputError(f"{kind} is not a kind of expression that has a value")
    return values


def reverse(
    root: Expression, values: Values, seed: Floats, ends: Container[Expression] = ()
) -> Iterator[tuple[Expression, Floats]]:
    """The derivatives (rows, node.size) of ``seed``·root in the responses and in the ``ends``.

    It goes no deeper than the ends, which so count as independent variables.
    """
    seeds = {root: seed}
    for node in reversed(root.nodes()):
        if node not in seeds:
            continue
        seed = seeds.pop(node)
        if isinstance(node, Response) or node in ends:
            yield node, seed
            continue
        for operand, part in _operand_seeds(node, values, seed):
            seeds[operand] = seeds[operand] + part if operand in seeds else part


def _operand_seeds(
    node: Expression, values: Values, seed: Floats
) -> Iterator[tuple[Expression, Floats]]:
    """The chain rule through one node."""
    if isinstance(node, Index) and not isinstance(node.vector, Constant):
        part = np.zeros((len(seed), node.vector.size))
        np.add.at(part.T, node.indices.ravel(), seed.T)
        yield node.vector, part
    if isinstance(node, Operation):
        arguments = [values[operand] for operand in node.operands]
        for operand, partial in zip(node.operands, OPERATORS[node.name].partials, strict=False):
            if not isinstance(operand, Constant):
                with np.errstate(all="ignore"):
                    slope = partial(values[node], *arguments)
                    part = seed * slope
                    if np.isnan(part.sum()):  # an entry that counts for nothing may have no slope
                        part[(seed == 0) | (slope == 0)] = 0
                yield operand, part if operand.shape else part.sum(axis=1, keepdims=True)
