"""The optimization problem."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..checks import require_items, require_type
from ..errors import InputError
from ..fem.model import DiscreteModel, Property
from .constraint import Constraint, strip_factors
from .equilibrium import Equilibrium
from .expression import Expression
from .notation import LATEX, TEXT, Notation
from .peaks import branches, require_smooth, smooth_constraints
from .reading import Reading
from .responses import CaseResponse, Mass, Response
from .variables import DesignVariable

if TYPE_CHECKING:
    from ..formulations.base import Formulation
    from ..results.result import Result
    from ..solving.backend import Backend


@dataclass(frozen=True)
class Minimize:
    """The objective: any smooth scalar, or a ``max`` of smooth vectors. Negate it to maximize."""

    expression: Expression

    def __post_init__(self) -> None:
        if require_type("the objective", self.expression, Expression).shape:
            raise InputError(
                f"the objective {self.expression} has {self.expression.size} entries; reduce it to "
                "a scalar with sum, mean, pnorm or logsumexp"
            )


class Problem:
    """An objective and constraints over one design variable, which brings its own bounds."""

    def __init__(self, objective: Minimize, constraints: Sequence[Constraint] = ()) -> None:
        self.objective: Minimize = require_type("the objective", objective, Minimize)
        given = (
            list(constraints) if isinstance(constraints, Collection | Iterator) else [constraints]
        )
        if any(isinstance(each, bool) for each in given):
            raise InputError(
                "a constraint is True or False, as == and != give; there is no equality "
                "constraint, so write a == b as the two constraints a <= b and a >= b"
            )
        self.constraints: tuple[Constraint, ...] = require_items("constraints", given, Constraint)
        self.smooth_constraints = [x for each in self.constraints for x in smooth_constraints(each)]
        self.objective_branches = branches(objective.expression)
        require_smooth(self.objective_branches, objective.expression)
        responses = [node for node in objective.expression.nodes() if isinstance(node, Response)]
        responses += [node for constraint in self.constraints for node in constraint.responses]
        variables = {response.variable for response in responses}
        if len(variables) != 1:
            raise InputError(
                f"the problem has {len(variables)} design variables; build all its expressions "
                "from one FreeMaterial or Thickness"
            )
        self.variable: DesignVariable = variables.pop()
        cases = dict.fromkeys(node.case for node in responses if isinstance(node, CaseResponse))
        self.cases: tuple[Equilibrium, ...] = tuple(cases)
        names = [case.name for case in cases if case.name is not None]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"two load cases are named '{name}'; give each its own name")
        spare = (f"case{n}" for n in itertools.count(1) if f"case{n}" not in names)
        self.case_names = {case: case.name or next(spare) for case in cases}

    @property
    def discrete(self) -> DiscreteModel:
        """The mechanics: the variable's model, under the loads of the ``cases``."""
        return self.variable.discrete.under(case.load_vector for case in self.cases)

    @cached_property
    def reading(self) -> Reading:
        """What kind of problem this is, for the methods that take only some kinds."""
        peak = self.objective_branches if self.is_minimax else []
        stated = self.objective.expression, peak, self.smooth_constraints
        return Reading(self.variable, self.cases, *stated)

    @property
    def is_convex(self) -> bool:
        """Whether it holds only convex responses, each minimized or limited, on a convex model."""
        return self.discrete.has(Property.CONVEX) and self.reading.has_convex_form

    @property
    def scalar_constraints(self) -> list[Constraint]:
        return [constraint for constraint in self.smooth_constraints if not constraint.shape]

    @property
    def vector_constraints(self) -> list[Constraint]:
        """The constraints with many entries, such as stress limits: what formulations rewrite."""
        return [constraint for constraint in self.smooth_constraints if constraint.shape]

    @property
    def is_minimax(self) -> bool:
        """Whether the objective is the largest entry of its ``objective_branches``."""
        return self.objective_branches[0] is not self.objective.expression

    @property
    def minimizes_mass(self) -> bool:
        response, factor = strip_factors(self.objective.expression)
        return isinstance(response, Mass) and bool(factor > 0)

    def limit_on(self, response: Expression) -> Floats:
        """The tightest plain limit on each entry of a response; infinite where there is none."""
        bound = np.full(response.size, np.inf)
        for constraint in self.smooth_constraints:
            if constraint.limit is not None and constraint.limit.response is response:
                bound = np.minimum(bound, constraint.limit.bound)
        return bound

    def describe(self, constraint: Constraint) -> str:
        """The constraint as text, with the names that this problem gives its load cases."""
        return constraint.written(TEXT.naming(self.case_names))

    def solve(
        self,
        backend: str | Backend = "penscp",
        formulation: str | Formulation = "augmented",
        **settings: Any,
    ) -> Result:
        """Solve, and judge the design by a fresh analysis.

        The keywords are ``max_iterations``, ``time_limit`` (seconds), ``gap_tolerance``, ``start``
        (an earlier result, or blocks), ``bound`` and ``recheck`` (False skips the lower bound or
        the recheck), ``max_elements`` (overrides the back end's size limit), ``checkpoint`` (a
        file), ``resume`` and ``progress`` (a function that is given each row of the history, with
        the iterate as its ``blocks``).
        """
        from ..solving.driver import solve

        return solve(self, backend, formulation, settings)

    def to_cvxpy(self, relax: bool = False) -> Any:
        """The convex problem for any CVXPY solver: solve its ``problem``, then get ``result()``.

        Stress limits are refused, unless ``relax`` asks for their convex relaxation.
        """
        from ..solving.backend import find_backend

        return find_backend("sdp-relaxation" if relax else "sdp").hand_over(self)

    def to_casadi(self) -> Any:
        """The ``nlp``, ``bounds`` and ``start`` for ``casadi.nlpsol``, and ``result(solution)``."""
        from ..solving.backend import find_backend

        return find_backend("ipopt").hand_over(self)

    def written(self, notation: Notation) -> str:
        notation, variable = notation.naming(self.case_names), self.variable
        lines = [constraint.written(notation) for constraint in self.constraints]
        lines += [
            notation.fill(f"equilibrium {variable.model}", notation.case(x)) for x in self.cases
        ]
        lines += variable.lines(notation)
        objective = notation.expression(self.objective.expression)
        return notation.fill("problem", objective, notation.templates["next line"].join(lines))

    def __repr__(self) -> str:
        return self.written(TEXT)

    def _repr_latex_(self) -> str:
        return f"$${self.written(LATEX)}$$"
