"""The leaves of an expression that depend on the design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..arrays import Indices
from ..fem.material import Measure
from .expression import Expression

if TYPE_CHECKING:
    from .equilibrium import Equilibrium
    from .variables import DesignVariable


@dataclass(frozen=True, eq=False, repr=False)
class Response(Expression):
    variable: DesignVariable


class Mass(Response):
    """The volume-weighted mean of the density."""


class Density(Response):
    """tr E or ρ of each element."""

    def __init__(self, variable: DesignVariable) -> None:
        super().__init__(variable)
        object.__setattr__(self, "shape", (variable.bounds.count,))


@dataclass(frozen=True, eq=False, repr=False)
class CaseResponse(Response):
    case: Equilibrium


class Compliance(CaseResponse):
    """The work of the load, f·u."""


@dataclass(frozen=True, eq=False, repr=False)
class ElementMeasure(CaseResponse):
    """One root mean square per element. ``name`` is "von_mises" or "strain"."""

    name: str
    measure: Measure

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", (self.variable.bounds.count,))


@dataclass(frozen=True, eq=False, repr=False)
class Displacement(CaseResponse):
    """The displacement along ``axis`` at the nodes that ``place`` describes."""

    dofs: Indices
    axis: str
    place: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", self.dofs.shape)
