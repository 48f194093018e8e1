"""Values and gradients of expressions at one design."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..blocks.algebra import inner, trace
from ..checks import require_type
from ..errors import InputError
from ..fem.factorization import Solve
from ..fem.model import DiscreteModel, Property
from ..fem.response import Deformation
from ..fem.work import Work
from .differentiation import Values, forward, reverse
from .equilibrium import Equilibrium
from .expression import Expression
from .responses import CaseResponse, ElementMeasure, Response, Slopes
from .variables import DesignVariable

_BATCH_ENTRIES = 4_000_000  # of the gradients that share one multi-right-hand-side solve
_NEARBY = 1e-5  # the largest relative change of a block in a difference
_ASIDE = 0.99  # times the responses: where a scale looks for the slope of a misfit
_WRITTEN_FOR = (Property.LINEAR_MAP, Property.FIXED_LOAD)  # the gradients hold only for these
_may_solve = ContextVar("may_solve", default=True)


@contextlib.contextmanager
def without_solving() -> Iterator[None]:
    """Within the block, any analysis that would solve a load case raises ``LookupError``."""
    token = _may_solve.set(False)
    try:
        yield
    finally:
        _may_solve.reset(token)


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
        seeds = (np.eye(min(batch, size - first), size, first) for first in range(0, size, batch))
        parts = [self._pull_back(reverse(expression, values, x), len(x)) for x in seeds]
        gradient = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return gradient if expression.shape else gradient[0]

    def slopes(self, expressions: Sequence[Expression], change: Floats) -> list[Any]:
        """Their derivatives along a change of the blocks, for one solve a case.

        They are differences to a design nearby, whose displacements are known to first order.
        """
        values = [self.value(expression) for expression in expressions]
        step = _NEARBY / max(
            np.sqrt(inner(change, change) / inner(self.blocks, self.blocks)).max(), 1e-300
        )
        nearby, elements = self.at(self.blocks + step * change), self.variable.body.elements
        if states := self._deformations:
            assert self._solve is not None
            growth = nearby.elasticity - self.elasticity
            moves = self._solve(np.array([x.forces(growth) for x in states.values()]))
            self.work.linear_solves += len(states)
            for (case, state), move in zip(states.items(), moves, strict=True):
                u = state.displacement - move
                nearby._deformations[case] = Deformation(elements, nearby.elasticity, case.force, u)
        return [
            (nearby.value(x) - value) / step for x, value in zip(expressions, values, strict=True)
        ]

    def scale(self, expression: Expression) -> float:
        """How much a scalar changes per relative change of the free blocks: Σ |⟨∇ᵢ, Yᵢ⟩|.

        For a mass or a compliance that is its value, and no constant counts. Each kind of response
        counts on its own, so that two cannot cancel. A stress counts by its value, since a uniform
        change of the design leaves it as it is.
        """
        values, one = self._values(expression), np.ones((1, 1))
        # At its minimum a misfit has no slope, so the slope a little aside counts too.
        aside = forward(expression, lambda response: _ASIDE * values[response])
        passes = zip(reverse(expression, values, one), reverse(expression, aside, one), strict=True)
        total, kinds = 0.0, defaultdict(list)
        for (response, seed), (_, other) in passes:
            seed = other if np.inf > np.abs(other).sum() > np.abs(seed).sum() else seed
            if isinstance(response, ElementMeasure):
                total += np.abs(seed[0]) @ values[response]
            else:
                kinds[type(response)].append((response, seed))
        for seeds in kinds.values():
            changes = inner(self._pull_back(seeds, 1)[0], self.blocks)
            total += np.abs(changes) @ self.variable.bounds.free
        return float(total)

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

    @property
    def is_uniform(self) -> bool:
        """Whether all the free blocks are alike, so that the design has no layout yet."""
        free = self.blocks[self.variable.bounds.free]
        return bool(np.allclose(free, free[:1], rtol=0, atol=1e-12 * np.abs(free).max(initial=0)))

    def deformations(self, cases: Iterable[Equilibrium]) -> list[Deformation]:
        """The cases' states; those not yet known share one multi-right-hand-side solve."""
        cases = list(cases)
        new = [case for case in dict.fromkeys(cases) if case not in self._deformations]
        if new:
            if not _may_solve.get():
                raise LookupError(f"the state of {new[0]} is not given")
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

    def _values(self, expression: Expression) -> Values:
        nodes = require_type("the expression", expression, Expression).nodes()
        if any(isinstance(node, Response) and node.variable is not self.variable for node in nodes):
            raise InputError(
                f"{expression} depends on another design variable than {self.variable}; build the "
                "expression and the analysis from the same FreeMaterial or Thickness"
            )
        self.deformations(node.case for node in nodes if isinstance(node, CaseResponse))
        return forward(expression, lambda response: response.evaluate(self))

    def _pull_back(self, seeds: Iterable[tuple[Expression, Floats]], rows: int) -> Floats:
        """The gradients in the blocks, from the derivatives (rows, entries) in the responses."""
        material, slopes = self.variable.material, Slopes(rows, len(self.blocks))
        for response, seed in seeds:
            assert isinstance(response, Response)
            response.adjoint(self, seed, slopes)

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
