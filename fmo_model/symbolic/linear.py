"""Reads an expression as an affine function of densities, compliances and displacements."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from ..arrays import Floats
from .affine import Affine, NotAffine
from .equilibrium import Equilibrium
from .expression import Constant, Expression, Index, Operation
from .responses import ElementMeasure, Response, Unsupported
from .sparse_rows import verified_rows
from .variables import DesignVariable

_OPERATIONS: dict[str, Callable[..., Affine]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "sum": lambda x: np.ones(x.shape[0]) @ x,
    "mean": lambda x: np.full(x.shape[0], 1 / x.shape[0]) @ x,
}
# How Python, NumPy, SciPy and CasADi say that they cannot work on an ``Affine``.
_REFUSALS = (NotAffine, TypeError, ValueError, AttributeError, IndexError, RuntimeError)


class NotLinear(Unsupported):
    """It could not be proved that an expression is affine."""


@dataclass(frozen=True, eq=False)
class Linear:
    """One row per entry. The columns on compliances and displacements go case by case."""

    on_densities: sparse.csr_array
    on_compliances: sparse.csr_array
    on_displacements: sparse.csr_array
    offset: Floats


class LinearReader:
    """The ``Quantities`` of a response as ``Affine`` symbols, which pick them from one vector."""

    def __init__(self, variable: DesignVariable, cases: Sequence[Equilibrium]) -> None:
        self._cases, self._count = list(cases), variable.bounds.count
        self._dofs = variable.discrete.unknowns.dof_count
        self._first_dof = self._count + len(cases)
        self._width = self._first_dof + len(cases) * self._dofs

    def read(self, root: Expression) -> Linear:
        """Raises ``NotLinear``, or the ``Unsupported`` of a response that has no lowering."""
        found: dict[Expression, Any] = {}
        for node in root.nodes():
            try:
                found[node] = self._node(node, [found[operand] for operand in node.operands])
            except _REFUSALS as error:
                cause = str(error).partition("\n")[0].rstrip(".")
                raise NotLinear(f"{node} cannot be proved linear: {cause}") from error
        whole = self._lifted(found[root])
        matrix, count, first = whole.matrix, self._count, self._first_dof
        return Linear(matrix[:, :count], matrix[:, count:first], matrix[:, first:], whole.offset)

    def density(self) -> Affine:
        return self._picks(self._count, 0)

    def compliance(self, case: Equilibrium) -> Affine:
        return self._picks(1, self._count + self._number(case))

    def displacement(self, case: Equilibrium) -> Affine:
        return self._picks(self._dofs, self._first_dof + self._number(case) * self._dofs)

    def measure(self, response: ElementMeasure) -> NoReturn:
        raise NotAffine("it holds the root of a mean square")

    def product(self, matrix: sparse.csr_array, vector: Any) -> Affine:
        return self._lifted(vector).__rmatmul__(matrix)

    def _node(self, node: Expression, operands: list[Any]) -> Any:
        match node:
            case Constant():
                return node.value
            case Index():
                return self._lifted(operands[0])[node.indices.ravel()]
            case Operation() if node.name in _OPERATIONS:
                return _OPERATIONS[node.name](*operands)
            case Response():
                lowered = self._lowered(node)
                if lowered.shape[0] != node.size:
                    raise NotAffine(f"its lowering has {lowered.shape[0]} entries, not {node.size}")
                if not (
                    np.isfinite(lowered.matrix.data).all() and np.isfinite(lowered.offset).all()
                ):
                    raise NotAffine("its lowering holds a number that is not finite")
                return lowered
        raise NotAffine("it is neither a sum nor a multiple")

    def _lowered(self, response: Response) -> Affine:
        try:
            return self._lifted(response.lowered(self))
        except Exception:  # it cannot work on symbols, but perhaps on sparse arrays
            if (found := verified_rows(response, self, self._width)) is None:
                raise
            return found

    def _number(self, case: Equilibrium) -> int:
        if case not in self._cases:
            raise NotAffine(f"it depends on {case}, which is no load case of the problem")
        return self._cases.index(case)

    def _lifted(self, value: Any) -> Affine:
        return value if isinstance(value, Affine) else self._picks(1, 0).lifted(value)

    def _picks(self, count: int, first: int) -> Affine:
        return Affine(sparse.eye_array(count, self._width, k=first, format="csr"), np.zeros(count))
