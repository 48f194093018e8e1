"""The design variables: a free elasticity tensor, or a thickness, in each element."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..blocks.bounds import BlockBounds
from ..checks import require_choice, require_number, require_type
from ..errors import InputError
from ..fem.material import Material
from ..fem.structure import Structure
from .expression import Expression
from .responses import Density, Mass


class DesignVariable:
    """One symmetric block per element: (k, k) in FMO and (1, 1) in VTS."""

    model: str

    def __init__(
        self,
        body: Structure,
        material: Material,
        lower: float,
        upper: float,
        options: Mapping[str, str | float],
    ) -> None:
        self.body, self.material, self.options = body, material, options
        self.lower = require_number("material: lower", lower)
        self.upper = require_number("material: upper", upper)
        size, on_trace = material.block_size, options.get("bound") == "trace"
        if lower <= 0:
            raise InputError(
                f"material: lower is {lower:g}; it must be above zero, or void elements leave the "
                "stiffness matrix singular. A thousandth of upper is usual"
            )
        if lower >= upper:
            raise InputError(f"material: lower is {lower:g}, not below upper, which is {upper:g}")
        terms = size if on_trace else 1
        if terms * lower >= upper:
            raise InputError(
                f"material: {size} eigenvalues of at least {lower:g} leave no room under a trace "
                f"of {upper:g}; upper must exceed {size * lower:g}"
            )
        self.bounds = BlockBounds(
            size,
            lower=np.where(body.solid, self.upper / terms, self.lower),
            upper=np.where(body.void, self.lower * terms, self.upper),
            on_trace=on_trace,
        )
        self.mass: Expression = Mass(self)
        self.density: Expression = Density(self)

    @property
    def solid(self) -> Floats:
        """The design with every element solid, but for the passive void."""
        return self.bounds.isotropic(self.bounds.fullest)

    def __repr__(self) -> str:
        bounds = f"{self.lower:g} to {self.upper:g}"
        return f"<{type(self).__name__} on {self.bounds.count} elements, from {bounds}>"


class FreeMaterial(DesignVariable):
    """An elasticity tensor E per element, with eigenvalues of at least ``lower``.

    ``upper`` bounds the eigenvalues (``bound="spectrum"``) or their sum (``bound="trace"``).
    """

    model = "fmo"

    def __init__(
        self, body: Structure, lower: float = 1e-3, upper: float = 1.0, *, bound: str = "spectrum"
    ) -> None:
        dimension = require_type("body", body, Structure).mesh.dimension
        options = {"bound": require_choice("material: bound", bound, ["spectrum", "trace"])}
        super().__init__(body, Material.free(dimension), lower, upper, options)


class Thickness(DesignVariable):
    """A factor ρ per element on an isotropic material E₀: the variable thickness sheet.

    Stress is ρE₀e (``stress_measure="density"``) or E₀e (``"thickness"``). ``plane``, "stress" or
    "strain", matters in 2D only.
    """

    model = "vts"

    def __init__(
        self,
        body: Structure,
        lower: float = 1e-3,
        upper: float = 1.0,
        *,
        young: float = 1.0,
        poisson: float = 0.3,
        plane: str = "stress",
        stress_measure: str = "density",
    ) -> None:
        dimension = require_type("body", body, Structure).mesh.dimension
        young = require_number("material: young", young, above=0)
        poisson = require_number("material: poisson", poisson)
        if not -1 < poisson < 0.5:
            raise InputError(f"material: poisson is {poisson:g}; it must lie between -1 and 0.5")
        plane = require_choice("material: plane", plane, ["stress", "strain"])
        measures = ["density", "thickness"]
        measure = require_choice("material: stress_measure", stress_measure, measures)
        material = Material.isotropic(dimension, young, poisson, plane, measure)
        options: dict[str, str | float] = {
            "young": young,
            "poisson": poisson,
            "plane": plane,
            "stress_measure": measure,
        }
        super().__init__(body, material, lower, upper, options)
