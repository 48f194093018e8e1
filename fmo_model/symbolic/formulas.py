"""A problem's objective and constraints at one design, as plain data that can be stored.

What depends on the design alone is a number here. What depends on a load case's state is left
open, so the formulas can be worked out again for the states on a richer space.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..arrays import Floats
from ..fem.material import Material, Measure
from .analysis import Analysis, without_solving
from .equilibrium import Equilibrium
from .expression import Constant, Expression, Index, Operation
from .operators import OPERATORS
from .peaks import smooth_constraints
from .problem import Problem
from .responses import CaseResponse, Compliance, Displacement, ElementMeasure, Response


class State(Protocol):
    """A load case's response, at the nodes and in the elements of the design's own space."""

    compliance: float
    displacement: Floats

    def measure(self, measure: Measure) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Step:
    """A node of an expression. Its ``operands`` are the numbers of earlier steps.

    | kind | data |
    | the name of an operator | none |
    | "constant" | the value |
    | "index" | the entries |
    | "compliance", "von_mises", "strain", of the ``case`` with this number | none |
    | "displacement", likewise | the degrees of freedom |
    | "own", a response whose code is the user's | its number among the problem's responses |
    """

    kind: str
    operands: tuple[int, ...] = ()
    data: Any = None
    case: int | None = None


@dataclass(frozen=True, eq=False)
class Formulas:
    """``objective`` is a step's number. A constraint's excess is the largest entry of its steps.

    An objective of None, or a constraint without steps, is not known.
    """

    steps: tuple[Step, ...]
    objective: int | None
    constraints: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, problem: Problem, design: Analysis) -> "Formulas":
        excesses = [[x.excess for x in smooth_constraints(each)] for each in problem.constraints]
        roots = [problem.objective.expression, *(x for parts in excesses for x in parts)]
        numbers = {node: number for number, node in enumerate(_nodes(roots))}
        responses = {node: number for number, node in enumerate(_responses(problem))}
        cases = {case: number for number, case in enumerate(problem.cases)}
        stateless, material = _Given(design, {}), problem.variable.material
        measures = {material.von_mises: "von_mises", material.strain_norm: "strain"}

        def step(node: Expression) -> Step:
            operands = tuple(numbers[x] for x in node.operands)
            if isinstance(node, Constant):
                return Step("constant", data=_plain(node.value))
            if isinstance(node, Operation):
                return Step(node.name, operands)
            if isinstance(node, Index):
                return Step("index", operands, _plain(node.indices))
            # A subclass may have another value, so these types are matched exactly.
            if type(node) is Compliance:
                return Step("compliance", case=cases[node.case])
            if type(node) is ElementMeasure and node.measure in measures:
                return Step(measures[node.measure], case=cases[node.case])
            if type(node) is Displacement:
                return Step("displacement", data=node.dofs, case=cases[node.case])
            assert isinstance(node, Response)
            value = None if isinstance(node, CaseResponse) else stateless.attempt(node)
            if value is None:
                return Step("own", data=responses[node])
            return Step("constant", data=_plain(value))

        constraints = tuple(tuple(numbers[x] for x in parts) for parts in excesses)
        return cls(tuple(map(step, numbers)), numbers[roots[0]], constraints)

    def values(
        self,
        states: Sequence[State],
        material: Material,
        live: tuple[Problem, Analysis] | None = None,
    ) -> tuple[float | None, list[float | None]]:
        """The objective and each constraint's excess, or None for what cannot be worked out.

        A user's own response needs its code, which only the ``live`` problem and design have.
        """
        own = self._own_values(states, *live) if live else {}
        measures = {"von_mises": material.von_mises, "strain": material.strain_norm}
        found: list[Any] = []

        def value(step: Step) -> Any:
            operands = [found[number] for number in step.operands]
            if any(operand is None for operand in operands):
                return None
            state = states[step.case or 0]
            match step.kind:
                case "constant":
                    return np.asarray(step.data)
                case "index":
                    return operands[0][step.data]
                case "compliance":
                    return np.float64(state.compliance)
                case "von_mises" | "strain":
                    return state.measure(measures[step.kind])
                case "displacement":
                    return state.displacement[step.data]
                case "own":
                    return own.get(step.data)
            return OPERATORS[step.kind].value(*operands) if step.kind in OPERATORS else None

        def largest(numbers: Sequence[int]) -> float | None:
            if not numbers or any(found[number] is None for number in numbers):
                return None
            peak = float(np.max([np.max(found[number]) for number in numbers]))
            return None if np.isnan(peak) else peak

        with np.errstate(all="ignore"):
            for step in self.steps:
                found.append(value(step))
        objective = largest(() if self.objective is None else [self.objective])
        return objective, [largest(numbers) for numbers in self.constraints]

    def _own_values(
        self, states: Sequence[State], problem: Problem, design: Analysis
    ) -> dict[int, Any]:
        if not (numbers := [step.data for step in self.steps if step.kind == "own"]):
            return {}
        given = _Given(design, dict(zip(problem.cases, states, strict=True)))
        responses = _responses(problem)
        return {number: given.attempt(responses[number]) for number in numbers}


class _Given(Analysis):
    """A design whose load cases have these states, and are never solved."""

    def __init__(self, design: Analysis, states: Mapping[Equilibrium, State]) -> None:
        super().__init__(design.variable, design.blocks)
        self._states = states

    def deformations(self, cases: Iterable[Equilibrium]) -> list[Any]:
        return [self._states[case] for case in cases]

    def attempt(self, response: Response) -> Floats | None:
        """Its value, or None if it asks for more than is given."""
        try:
            with without_solving():  # an analysis of its own would be on the design's own space
                return np.asarray(response.evaluate(self), dtype=float)
        except Exception:  # the code is the user's, so it can fail in any way
            return None


def _nodes(roots: Iterable[Expression]) -> list[Expression]:
    return list(dict.fromkeys(node for root in roots for node in root.nodes()))


def _responses(problem: Problem) -> list[Response]:
    sides = [side for each in problem.constraints for side in (each.left, each.right)]
    return [x for x in _nodes([problem.objective.expression, *sides]) if isinstance(x, Response)]


def _plain(array: Any) -> Any:
    """A stored array is a member of the archive, which is too much for one number."""
    return array if array.ndim else array.item()
