"""The part of a stage above the responses, as CasADi expressions.

Two kinds of node get unknowns of their own. A nonlinear function of a sum over the mesh has a
dense Hessian, so the sum is tied to an unknown by a constraint made of small terms. And pos(x) has
a kink, so where the problem allows, it becomes an unknown t with t ≥ x and t ≥ 0.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy import sparse

from fmo_model import Analysis, Problem
from fmo_model.extending import (
    Constant,
    Constraint,
    Expression,
    Floats,
    Index,
    Operation,
    Response,
)

from .mechanics import Mechanics, Symbols
from .monotony import pressed_nodes

_ENTRYWISE: dict[str, Callable[..., ca.SX]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "pos": lambda x: ca.if_else(x > 0, x, 0),
    "exp": ca.exp,
    "log": ca.log,
}


@dataclass(frozen=True, eq=False)
class Lifted:
    """Unknowns that stand for a node, with their starting values and their lower bound."""

    unknowns: ca.SX
    start: Floats
    lower: float


class Lowering:
    """A problem in terms of the mechanics' ``responses`` and of ``lifted`` unknowns.

    It is: minimize ``objective`` with ``inequalities`` ≤ 0 and ``equalities`` = 0. Scalars are
    multiplied by the number of elements, so that each element's share is of order one.
    """

    def __init__(
        self, problem: Problem, mechanics: Mechanics, start: Analysis, unit: float, margin: float
    ) -> None:
        self._mechanics, self._start, self._margin = mechanics, start, margin
        self._count, self._unit = problem.variable.bounds.count, unit
        self.responses = ca.SX.sym("responses", mechanics.responses)
        self._symbols = Symbols(mechanics, self.responses)
        self.lifted: list[Lifted] = []
        self.equalities: list[ca.SX] = []
        self.inequalities: list[ca.SX] = []
        self._lowered: dict[Expression, ca.SX] = {}
        self._sums: set[Expression] = set()  # the nodes that are linear in a sum over the mesh

        branches, constraints = problem.objective_branches, problem.smooth_constraints
        self._pressed = pressed_nodes([*branches, *(each.excess for each in constraints)])
        # What gives a constraint's or a branch's multipliers from those of one of the inequalities.
        self._readers: dict[Constraint | Expression, tuple[int, sparse.sparray]] = {}
        for constraint in constraints:
            self._impose(constraint, *self._inequality(problem, constraint))
        objective = self._peak(problem) if problem.is_minimax else self._lower(branches[0])
        self.objective = self._count / unit * objective

    def multipliers(self, on_inequalities: Floats) -> dict[Constraint | Expression, Floats]:
        """The problem's, from IPOPT's."""
        parts = np.split(
            on_inequalities, np.cumsum([x.numel() for x in self.inequalities], dtype=int)
        )
        factor = self._unit / self._count
        return {key: factor * (matrix @ parts[n]) for key, (n, matrix) in self._readers.items()}

    def _impose(self, key: Constraint | Expression, rows: ca.SX, slopes: sparse.sparray) -> None:
        """``slopes`` (entries, rows) are those of the rows in the entries of ``key``."""
        self._readers[key] = len(self.inequalities), slopes
        self.inequalities.append(rows)

    def _peak(self, problem: Problem) -> ca.SX:
        """An unknown that lies above every entry of the objective's branches."""
        peak = problem.objective.expression
        t, unit = self._lift(peak, self._size(peak), margin=self._margin)
        for branch in problem.objective_branches:
            slopes = sparse.eye_array(branch.size) / unit
            self._impose(branch, (self._lower(branch) - t) / unit, slopes)
        return t

    def _inequality(self, problem: Problem, constraint: Constraint) -> tuple[ca.SX, sparse.sparray]:
        limit = problem.reading.limits.get(constraint)
        if limit is not None and (measure := limit.measure) is not None:
            # Squared, a plain limit is a polynomial.
            squares = self._symbols.squares(measure)[limit.where.tolist(), 0]
            unit = self._mechanics.units.measure(measure)
            return squares * (unit / limit.bound) ** 2 - 1, 2 * limit.shares
        factor = 1 if constraint.shape else self._count
        return factor * self._lower(constraint.excess), factor * sparse.eye_array(constraint.size)

    def _lower(self, root: Expression) -> ca.SX:
        for node in root.nodes():
            if node not in self._lowered:
                self._lowered[node] = self._node(node)
        return self._lowered[root]

    def _node(self, node: Expression) -> ca.SX:
        match node:
            case Constant():
                return ca.SX(ca.DM(node.value))
            case Index():
                return self._lowered[node.vector][node.indices.ravel().tolist(), 0]
            case Response():
                if not node.shape:
                    self._sums.add(node)
                return node.lowered(self._symbols)
        assert isinstance(node, Operation)
        return self._operation(node)

    def _operation(self, node: Operation) -> ca.SX:
        sums = [operand for operand in dict.fromkeys(node.operands) if operand in self._sums]
        if node.shape or not _is_linear(node):
            for operand in sums:
                self._lift_sum(operand)
        elif sums or node.name in ("sum", "mean"):
            self._sums.add(node)

        x, *others = (self._lowered[operand] for operand in node.operands)
        match node.name:
            case "sum":
                return ca.sum1(x)
            case "mean":
                return ca.sum1(x) / x.numel()
            case "logsumexp":
                z, unit = self._lift(node, max(self._size(node), 1))
                self._tie(node, (ca.sum1(ca.exp(x - z)) - 1) / unit)
                return z
            case "pnorm":
                z, unit = self._lift(node, self._size(node), lower=0)
                # z·(Σ|x/z|ᵖ − 1)/p is convex, and near its root it equals ‖x‖ − z.
                powers = ((x**2 + (1e-8 * unit) ** 2) / z**2) ** (others[0] / 2)
                self._tie(node, z / unit * (ca.sum1(powers) - 1) / others[0])
                return z
            case "pos" if node in self._pressed:
                t, unit = self._lift(node, self._size(node.operands[0]), 0, self._margin)
                self.inequalities.append((x - t) / unit)
                return t
        return _ENTRYWISE[node.name](x, *others)

    def _lift_sum(self, node: Expression) -> None:
        z, unit = self._lift(node, self._size(node))
        self._tie(node, (self._lowered[node] - z) / unit)
        self._lowered[node] = z
        self._sums.remove(node)

    def _lift(
        self, node: Expression, unit: float, lower: float = -np.inf, margin: float = 0
    ) -> tuple[ca.SX, float]:
        """New unknowns for the node, in the node's own unit, and the unit that IPOPT sees."""
        unknowns = ca.SX.sym("lifted", node.size)
        start = np.atleast_1d(self._start.value(node)) / unit + margin
        self.lifted.append(Lifted(unknowns, start, lower))
        return unit * unknowns, unit

    def _tie(self, node: Expression, residual: ca.SX) -> None:
        """The residual falls as the node's unknown rises, and vanishes where the two agree."""
        # As an inequality its multiplier keeps its sign, and so a convex residual stays convex.
        ties = self.inequalities if node in self._pressed else self.equalities
        ties.append(self._count * residual)

    def _size(self, node: Expression) -> float:
        size = float(np.abs(self._start.value(node)).max())
        return size if 0 < size < np.inf else 1.0


def _is_linear(node: Operation) -> bool:
    constant = [isinstance(operand, Constant) for operand in node.operands]
    if node.name in ("multiply", "divide"):
        return constant[1] or (constant[0] and node.name == "multiply")
    return node.name in ("add", "subtract", "negative", "sum", "mean")
