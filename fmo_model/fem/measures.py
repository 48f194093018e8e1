"""What is limited element by element: a quadratic form of the stress or of the strain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from ..arrays import Floats, Indices
from . import fields


class Strained(Protocol):
    """The fields of one load case, in numbers or in a back end's symbols."""

    @property
    def strain(self) -> Any: ...

    @property
    def stress(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Measure(ABC):
    """An element's root mean square of √(xᵀ·metric·x), for the field x = E^degree·e."""

    metric: Floats

    degree: ClassVar[int]

    @property
    def of_stress(self) -> bool:
        """If not, it stays large where the material goes, and a limit on it binds in void too."""
        return self.degree == 1

    def on_strain(self, elasticity: Floats) -> Floats:
        """∂x/∂e, for tensors (..., k, k)."""
        return np.linalg.matrix_power(elasticity, self.degree)

    @abstractmethod
    def field(self, state: Strained) -> Any:
        """x"""

    @abstractmethod
    def pull_back(
        self, slope: Floats, where: Indices, elasticity: Floats, strain: Floats
    ) -> tuple[Floats, Floats | None]:
        """From a slope in the x of the elements ``where``, those in their e and, if any, in E."""


class StressMeasure(Measure):
    degree = 1

    def field(self, state: Strained) -> Any:
        return state.stress

    def pull_back(
        self, slope: Floats, where: Indices, elasticity: Floats, strain: Floats
    ) -> tuple[Floats, Floats]:
        return fields.apply(elasticity[where], slope), fields.moments(slope, strain[where])


class StrainMeasure(Measure):
    degree = 0

    def field(self, state: Strained) -> Any:
        return state.strain

    def pull_back(
        self, slope: Floats, where: Indices, elasticity: Floats, strain: Floats
    ) -> tuple[Floats, None]:
        return slope, None
