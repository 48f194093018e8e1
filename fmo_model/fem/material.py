"""How design blocks become elasticity tensors, and how stress is measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arrays import Floats
from . import mandel
from .measures import Measure, StrainMeasure, StressMeasure


@dataclass(frozen=True, eq=False)
class Material:
    """The linear map E = Σ Y[a, b]·basis[a, b] from a block Y (b, b) to a tensor E (k, k).

    FMO has b = k and E = Y. VTS has b = 1 and E = ρE₀. ``stress_metric`` is the von Mises M.
    """

    basis: Floats
    stress_metric: Floats
    von_mises: Measure
    strain_norm: Measure

    is_linear: ClassVar[bool] = True

    @classmethod
    def free(cls, dimension: int) -> "Material":
        metric = mandel.von_mises_metric(dimension)
        k = len(metric)
        basis = np.eye(k * k).reshape(k, k, k, k)
        return cls(basis, metric, StressMeasure(metric), StrainMeasure(np.eye(k)))

    @classmethod
    def isotropic(
        cls, dimension: int, young: float, poisson: float, plane: str, stress_measure: str
    ) -> "Material":
        solid = mandel.isotropic_elasticity(dimension, young, poisson, plane)
        constrained = dimension == 2 and plane == "strain"
        metric = mandel.von_mises_metric(dimension, poisson if constrained else 0.0)
        stress = {
            "density": StressMeasure(metric),
            "thickness": StrainMeasure(solid @ metric @ solid),
        }[stress_measure]
        return cls(solid[None, None], metric, stress, StrainMeasure(np.eye(len(solid))))

    @classmethod
    def described(cls, table: Mapping[str, Any], dimension: int) -> "Material":
        """From a result's ``material``."""
        if table["model"] == "fmo":
            return cls.free(dimension)
        names = ("young", "poisson", "plane", "stress_measure")
        return cls.isotropic(dimension, *(table[name] for name in names))

    @property
    def block_size(self) -> int:
        return self.basis.shape[0]

    @property
    def unit_tensor(self) -> Floats:
        """E of the block I."""
        return self.elasticity(np.eye(self.block_size)[None])[0]

    @cached_property
    def stress_root(self) -> Floats:
        """The symmetric R with R² = M."""
        values, vectors = np.linalg.eigh(self.stress_metric)
        return vectors * np.sqrt(np.where(values > 1e-14, values, 0)) @ vectors.T

    def elasticity(self, blocks: Floats) -> Floats:
        """E (elements, k, k) of blocks (elements, b, b)."""
        return blocks if self._is_identity else np.tensordot(blocks, self.basis, axes=2)

    def pull_back(self, gradient: Floats) -> Floats:
        """The gradient (..., b, b) in the blocks, from the gradient (..., k, k) in E."""
        if self._is_identity:
            return gradient
        return np.tensordot(gradient, self.basis, axes=((-2, -1), (2, 3)))

    @cached_property
    def _is_identity(self) -> bool:
        """Then the two maps above need no pass over the elements."""
        matrix = self.basis.reshape(self.block_size**2, -1)
        return np.array_equal(matrix, np.eye(len(matrix)))
