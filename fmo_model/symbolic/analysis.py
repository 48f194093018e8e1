"""Values and gradients of expressions at one design."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..blocks.algebra import trace
from ..checks import require_type
from ..errors import InputError
from ..fem.factorization import Solve
from ..fem.model import DiscreteModel, Property
from ..fem.response import Deformation
from ..fem.work import Work
from .equilibrium import Equilibrium
from .expression import Constant, Expression, Index, Operation
from .operators import OPERATORS
from .responses import CaseResponse, Response, Slopes
from .variables import DesignVariable

_BATCH_ENTRIES = 4_000_000  # of the gradients that share one multi-right-hand-side solve
_WRITTEN_FOR = (Property.LINEAR_MAP, Property.FIXED_LOAD)  # the gradients hold only for these


class Analysis:
    """A design, ``blocks`` (elements, b, b), whose equilibrium is solved when it is needed.

    A ``rough`` analysis may solve only as exactly as the next step of an optimizer needs.
    """

    def __init__(
        self,
        variable: DesignVariable,
        blocks: Floats,
        work: Work | None = None,
        *,
        rough: bool = False,
    ) -> None:
        bounds = require_type("the design variable", variable, DesignVariable).bounds
        shape = (bounds.count, bounds.size, bounds.size)
        # The compiled kernels do not check their indices.
        if require_type("the design", blocks, np.ndarray).shape != shape:
            raise InputError(
                f"the design has the shape {blocks.shape}, and {variable} needs {shape}; give "
                "one block per element, as in result.blocks"
            )
        _require_known(variable.discrete)
        self.variable, self.blocks = variable, blocks.astype(float, copy=False)
        self.work = Work() if work is None else work
        self.rough = rough
        self._solve: Solve | None = None
        self._deformations: dict[Equilibrium, Deformation] = {}

    def at(self, blocks: Floats, *, rough: bool = False) -> Analysis:
        """The analysis of another design, counted as part of the same work."""
        return Analysis(self.variable, blocks, self.work, rough=rough)

    @property
    def exact(self) -> Analysis:
        """This design, with solutions that are checked by their residual."""
        return self.at(self.blocks) if self.rough else self

    def value(self, expression: Expression) -> Any:
        """A float for a scalar expression, an array for a vector."""
        value = self._values(expression)[expression]
        return np.array(value) if expression.shape else float(value)

    def gradient(self, expression: Expression) -> Floats:
        """The gradient (elements, b, b) of a scalar, or one such per entry of a vector."""
        values, size = self._values(expression), expression.size
        batch = max(_BATCH_ENTRIES // self.elasticity.size, 1)
        parts = [
            self._pull_back(expression, values, np.eye(min(batch, size - first), size, first))
            for first in range(0, size, batch)
        ]
        gradient = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return gradient if expression.shape else gradient[0]

    @cached_property
    def materials(self) -> Floats:
        """The elements' own blocks, after any averaging."""
        return self.variable.map.apply(self.blocks)

    @cached_property
    def elasticity(self) -> Floats:
        return self.variable.material.elasticity(self.materials)

    @cached_property
    def density(self) -> Floats:
        return trace(self.materials)

    def deformations(self, cases: Iterable[Equilibrium]) -> list[Deformation]:
        """The cases' states; those not yet known share one multi-right-hand-side solve."""
        cases = list(cases)
        new = [case for case in dict.fromkeys(cases) if case not in self._deformations]
        if new:
            model = self.variable.discrete.under(case.load_vector for case in new)
            _require_known(model)
            forces = np.array([load.force for load in model.loads])
            if self._solve is None:
                solver = self.work.solver(model.body)
                self.rough &= solver.iterates
                self._solve, displacements = solver.prepare(self.elasticity, forces, self.rough)
            else:
                displacements = self._solve(forces)
            self.work.linear_solves += len(new)
            for case, u in zip(new, displacements, strict=True):
                self._deformations[case] = Deformation(
                    model.elements, self.elasticity, case.force, u
                )
        return [self._deformations[case] for case in cases]

    def state(self, case: Equilibrium) -> Deformation:
        """One case's ``displacement`` (dofs,), ``compliance``, ``strain`` and ``stress``."""
        return self._deformations.get(case) or self.deformations([case])[0]

    @property
    def factorization(self) -> Solve | None:
        """The solver for this design's stiffness, once a load case has been analysed."""
        return self._solve

    def _values(self, expression: Expression) -> dict[Expression, Any]:
        nodes = require_type("the expression", expression, Expression).nodes()
        if any(isinstance(node, Response) and node.variable is not self.variable for node in nodes):
            raise InputError(
                f"{expression} depends on another design variable than {self.variable}; build the "
                "expression and the analysis from the same FreeMaterial or Thickness"
            )
        self.deformations(node.case for node in nodes if isinstance(node, CaseResponse))
        values: dict[Expression, Any] = {}
        with np.errstate(all="ignore"):  # back ends reject a design whose value is not finite
            for node in nodes:
                values[node] = self._node_value(node, [values[x] for x in node.operands])
        return values

    def _node_value(self, node: Expression, operands: list[Any]) -> Any:
        match node:
            case Operation():
                return OPERATORS[node.name].value(*operands)
            case Constant():
                return node.value
            case Index():
                return operands[0][node.indices]
            case Response():
                return node.evaluate(self)
        raise InputError(f"{type(node).__name__} is not a kind of expression that has a value")

    def _pull_back(self, root: Expression, values: dict[Expression, Any], seed: Floats) -> Floats:
        """Reverse-mode differentiation. A node's seed is (rows, node.size)."""
        material, seeds, slopes = (
            self.variable.material,
            {root: seed},
            Slopes(len(seed), len(self.blocks)),
        )
        for node in reversed(root.nodes()):
            if isinstance(node, Constant):
                continue
            seed = seeds.pop(node)
            for operand, part in _operand_seeds(node, values, seed):
                seeds[operand] = seeds[operand] + part if operand in seeds else part
            if isinstance(node, Response):
                node.adjoint(self, seed, slopes)

        gradient = slopes.elasticity
        for case, on_case in slopes.cases.items():
            assert self._solve is not None
            part = self.state(case).gradient(on_case, self._solve, self.work)
            gradient = part if gradient is None else np.add(gradient, part, out=gradient)
        shape = (len(slopes.density), *self.blocks.shape)
        gradient = np.zeros(shape) if gradient is None else material.pull_back(gradient)
        for i in range(material.block_size):
            gradient[..., i, i] += slopes.density
        return self.variable.map.pull_back(gradient)


def _require_known(model: DiscreteModel) -> None:
    if (reason := model.refusal(_WRITTEN_FOR)) is not None:
        raise InputError(f"the analysis cannot take this model: {reason}")


def _operand_seeds(
    node: Expression, values: dict[Expression, Any], seed: Floats
) -> Iterable[tuple[Expression, Floats]]:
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
