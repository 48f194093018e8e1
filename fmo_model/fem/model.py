"""The discrete model: the mechanics as data, and what they may be relied on for.

    Tᵀ·BᵀE(Y)B·Tq = Tᵀf,    u = Tq,    Y admissible.

Each reader names the properties that it was written for, and asks ``refusal`` before it starts.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import ClassVar

from ..arrays import Floats
from ..blocks.bounds import BlockBounds
from .design_map import DesignMap
from .elements import Elements
from .material import Material
from .measures import Measure
from .structure import Structure
from .unknowns import Unknowns


class Property(StrEnum):
    LINEAR_MAP = "linear map"
    FIXED_LOAD = "fixed load"
    MASS_KEPT = "mass kept"
    CONVEX = "convex"


_MEANINGS = {
    Property.LINEAR_MAP: "the tensors are linear in the design",
    Property.FIXED_LOAD: "no load depends on the design",
    Property.MASS_KEPT: "the design map is a mean of the free blocks that keeps their mass",
    Property.CONVEX: "mass and compliance are convex in the design",
}


@dataclass(frozen=True, eq=False)
class LoadVector:
    """The f of one load case, on all components."""

    force: Floats

    is_fixed: ClassVar[bool] = True


@dataclass(frozen=True, eq=False)
class DiscreteModel:
    """``map`` takes the blocks Y to the elements' own, and ``material`` those to tensors E.

    ``bounds`` is the admissible set. A design variable's model has no ``loads`` yet, and a
    problem's has one for each of its cases.
    """

    body: Structure
    map: DesignMap
    material: Material
    bounds: BlockBounds
    loads: tuple[LoadVector, ...] = ()

    @property
    def elements(self) -> Elements:
        """The strain operator B."""
        return self.body.elements

    @property
    def unknowns(self) -> Unknowns:
        """T"""
        return self.body.unknowns

    @property
    def measures(self) -> Mapping[str, Measure]:
        return {"von_mises": self.material.von_mises, "strain": self.material.strain_norm}

    def under(self, loads: Iterable[LoadVector]) -> "DiscreteModel":
        return replace(self, loads=tuple(loads))

    def has(self, wanted: Property) -> bool:
        match wanted:
            case Property.LINEAR_MAP:
                return self.map.is_linear and self.material.is_linear
            case Property.FIXED_LOAD:
                return all(load.is_fixed for load in self.loads)
            case Property.MASS_KEPT:
                return self.map.keeps_mass(self.body.volume_fractions, self.bounds.free)
            case Property.CONVEX:  # compliance is then the largest of functions affine in Y
                return self.has(Property.LINEAR_MAP) and self.has(Property.FIXED_LOAD)

    def refusal(self, written_for: Iterable[Property]) -> str | None:
        """Why a reader that relies on these properties cannot take the model, if it cannot."""
        lacking = [f"'{x}' ({_MEANINGS[x]})" for x in written_for if not self.has(x)]
        if not lacking:
            return None
        return f"it relies on {' and on '.join(lacking)}, which this model does not have"
