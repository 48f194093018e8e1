"""The leaves of an expression that depend on the design.

Each holds its own value, adjoint, printed form and lowering, so a new one changes no other code.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..fem.measures import Measure
from ..fem.response import Seeds
from .expression import Expression
from .notation import ATOM, Notation, Written

if TYPE_CHECKING:
    from .analysis import Analysis
    from .equilibrium import Equilibrium
    from .variables import DesignVariable

TOLERANCE = 1e-4  # the excess up to which a limit counts as met
STRESS_TOLERANCE = 1e-3  # the same for stress and strain, which a mesh gives less exactly


class Unsupported(Exception):
    """Why a back end cannot state a problem, and what to use instead."""


class Quantities(Protocol):
    """What a back end that states the problem has symbols for. It may raise ``Unsupported``."""

    def density(self) -> Any: ...

    def compliance(self, case: Equilibrium) -> Any: ...

    def displacement(self, case: Equilibrium) -> Any:
        """All components, the fixed ones too."""

    def measure(self, response: ElementMeasure) -> Any: ...

    def product(self, matrix: sparse.csr_array, vector: Any) -> Any: ...


class Slopes:
    """Gathers the derivatives of ``rows`` scalars. A seed is (rows, entries of the response)."""

    def __init__(self, rows: int, elements: int) -> None:
        self.density = np.zeros((rows, elements))
        self.elasticity: Floats | None = None
        self.cases: dict[Equilibrium, Seeds] = {}

    def of(self, case: Equilibrium) -> Seeds:
        return self.cases.setdefault(case, Seeds(np.zeros(len(self.density))))

    def add_density(self, slope: Floats) -> None:
        """(rows, elements)"""
        self.density += slope

    def add_elasticity(self, slope: Floats) -> None:
        """(rows, elements, k, k) and symmetric, at a fixed displacement."""
        self.elasticity = slope.copy() if self.elasticity is None else self.elasticity + slope

    def add_displacement(
        self, case: Equilibrium, slope: Floats, dofs: Indices | None = None
    ) -> None:
        """(rows, dofs), in all components or in those given. The adjoint solve is done for you."""
        self.of(case).displacements.append(
            (np.arange(slope.shape[1]) if dofs is None else dofs, slope)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Response(Expression, ABC):
    """A scalar function of the design, or a vector if it sets ``shape``."""

    variable: DesignVariable

    convex: ClassVar[bool] = False  # a convex scalar, whose limits the lower bound uses in full
    positive: ClassVar[bool] = False  # so that a limit of zero or less is a mistake
    tolerance: ClassVar[float] = TOLERANCE

    @property
    def homogeneity(self) -> int | None:
        """The d for which t times a design has tᵈ times the value, if there is one."""
        return None

    @abstractmethod
    def evaluate(self, analysis: Analysis) -> Any:
        """Its value at a design."""

    @abstractmethod
    def adjoint(self, analysis: Analysis, seed: Floats, slopes: Slopes) -> None:
        """Add ``seed`` times its derivatives to ``slopes``."""

    def lowered(self, quantities: Quantities) -> Any:
        """Itself in a back end's symbols. Without this, only PENSCP takes the response."""
        raise Unsupported(f"it does not know the response {self}; use the back end penscp")

    def label(self, notation: Notation) -> str:
        return notation.quote(type(self).__name__)

    def written(self, notation: Notation, operands: list[Written]) -> Written:
        return self.label(notation), ATOM


@dataclass(frozen=True, eq=False, repr=False)
class CaseResponse(Response):
    """A response that depends on the state under one load case."""

    case: Equilibrium

    def label(self, notation: Notation) -> str:
        return super().label(notation) + notation.fill("group", notation.case(self.case))


class Mass(Response):
    """The volume-weighted mean of the density."""

    convex = True
    homogeneity = 1

    def evaluate(self, analysis: Analysis) -> Any:
        return self.variable.body.volume_fractions @ analysis.density

    def adjoint(self, analysis: Analysis, seed: Floats, slopes: Slopes) -> None:
        slopes.add_density(seed * self.variable.body.volume_fractions)

    def lowered(self, quantities: Quantities) -> Any:
        fractions = sparse.csr_array(self.variable.body.volume_fractions[None])
        return quantities.product(fractions, quantities.density())

    def label(self, notation: Notation) -> str:
        return notation.fill("mass")


class Density(Response):
    """tr E or ρ of each element."""

    homogeneity = 1

    def __init__(self, variable: DesignVariable) -> None:
        super().__init__(variable)
        object.__setattr__(self, "shape", (variable.bounds.count,))

    def evaluate(self, analysis: Analysis) -> Any:
        return analysis.density

    def adjoint(self, analysis: Analysis, seed: Floats, slopes: Slopes) -> None:
        slopes.add_density(seed)

    def lowered(self, quantities: Quantities) -> Any:
        return quantities.density()

    def label(self, notation: Notation) -> str:
        return notation.fill("density")


class Compliance(CaseResponse):
    """The work of the load, f·u."""

    convex = positive = True
    homogeneity = -1

    def evaluate(self, analysis: Analysis) -> Any:
        return np.float64(analysis.state(self.case).compliance)

    def adjoint(self, analysis: Analysis, seed: Floats, slopes: Slopes) -> None:
        slopes.of(self.case).compliance += seed[:, 0]

    def lowered(self, quantities: Quantities) -> Any:
        return quantities.compliance(self.case)

    def written(self, notation: Notation, operands: list[Written]) -> Written:
        return notation.fill("compliance", notation.case(self.case)), notation.compliance_binding


@dataclass(frozen=True, eq=False, repr=False)
class ElementMeasure(CaseResponse):
    """One root mean square per element. ``name`` is "von_mises" or "strain"."""

    name: str
    measure: Measure

    positive = True
    tolerance = STRESS_TOLERANCE

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", (self.variable.bounds.count,))

    @property
    def homogeneity(self) -> int:
        return self.measure.degree - 1

    def evaluate(self, analysis: Analysis) -> Any:
        return analysis.state(self.case).measure(self.measure)

    def adjoint(self, analysis: Analysis, seed: Floats, slopes: Slopes) -> None:
        slopes.of(self.case).measures.append((self.measure, seed))

    def lowered(self, quantities: Quantities) -> Any:
        return quantities.measure(self)

    def label(self, notation: Notation) -> str:
        return notation.fill(self.name, notation.case(self.case))


@dataclass(frozen=True, eq=False, repr=False)
class Displacement(CaseResponse):
    """The displacement along ``axis`` at the nodes that ``place`` describes."""

    dofs: Indices
    axis: str
    place: str

    homogeneity = -1

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", self.dofs.shape)

    def evaluate(self, analysis: Analysis) -> Any:
        return analysis.state(self.case).displacement[self.dofs]

    def adjoint(self, analysis: Analysis, seed: Floats, slopes: Slopes) -> None:
        slopes.add_displacement(self.case, seed, self.dofs)

    def lowered(self, quantities: Quantities) -> Any:
        picks = sparse.eye_array(len(self.case.force), format="csr")[self.dofs]
        return quantities.product(picks, quantities.displacement(self.case))

    def label(self, notation: Notation) -> str:
        case, place = notation.case(self.case), notation.quote(self.place)
        return notation.fill("displacement", case, self.axis, place)
