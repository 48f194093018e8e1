"""The design variables: a free elasticity tensor, or a thickness, in each element."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from ..arrays import Floats
from ..blocks.bounds import BlockBounds
from ..checks import require_choice, require_number, require_type
from ..errors import InputError, hearing_notices, notify
from ..fem.design_map import DesignMap, through_corners, within_radius
from ..fem.material import Material
from ..fem.model import DiscreteModel
from ..fem.structure import Structure
from .expression import Expression
from .notation import Notation
from .responses import Density, Mass

# The default ``averaging`` at second order: about the least with which designs hold on coarse
# meshes, by examples/benchmarks/holding.py. FMO's goes by the kind of cell. A sheet needs some only
# under the thickness measure, where one thick element among thin ones would hide a stress peak.
_PLATE_AVERAGING = 1.0
_AVERAGING = {
    "triangle": 0.35,
    "quad": 0.2,
    "tetra": 0.7,
    "pyramid": 0.7,
    "wedge": 0.3,
    "hexahedron": 0.1,
}
_LOWER = 1e-3  # the default, whatever the upper bound is
_SLOW = 1e-6  # of the upper bound: with a lower bound below this, FMO converges slowly
_VOID = 0.01  # a lower bound of at most this fraction of the upper one stands for no material

T = TypeVar("T")


class _Part(Generic[T]):
    """An attribute of a variable that is kept in its discrete model, so the two cannot differ."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, variable: "DesignVariable | None", owner: type) -> T:
        part: Any = self if variable is None else getattr(variable.discrete, self._name)
        return part

    def __set__(self, variable: "DesignVariable", part: T) -> None:
        changes: dict[str, Any] = {self._name: part}
        variable.discrete = replace(variable.discrete, **changes)


class DesignVariable:
    """One symmetric block per element: (k, k) in FMO and (1, 1) in VTS.

    ``discrete`` states its mechanics. Its ``map`` takes the blocks to the elements' materials. A
    share ``averaging`` of each comes from the elements that touch it, or all of it from those
    within ``radius``. ``mass_density`` is the solid's mass per volume.
    """

    model: str
    body, map = _Part[Structure](), _Part[DesignMap]()
    material, bounds = _Part[Material](), _Part[BlockBounds]()

    def __init__(
        self,
        body: Structure,
        material: Material,
        lower: float | None,
        upper: float,
        options: Mapping[str, str | float],
        averaging: float | None,
        radius: float | None,
        mass_density: float | None,
    ) -> None:
        self.options = options
        self.upper = require_number("material: upper", upper)
        with hearing_notices() as warned:
            lower = _default_lower(self.upper) if lower is None else lower
        self.lower = require_number("material: lower", lower)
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
        bounds = BlockBounds(
            size,
            lower=np.where(body.solid, self.upper / terms, self.lower),
            upper=np.where(body.void, self.lower * terms, self.upper),
            on_trace=on_trace,
        )
        self.discrete = DiscreteModel(body, DesignMap(np.ones(bounds.count)), material, bounds)
        self.mass: Expression = Mass(self)
        self.density: Expression = Density(self)
        self.stated_averaging = averaging
        self.averaging, self.radius = self._checked_averaging(averaging, radius)
        with hearing_notices() as heard:
            parts = body.mesh, body.volume_fractions, self.bounds.free
            self.map = (
                through_corners(*parts, self.averaging)
                if self.radius is None
                else within_radius(*parts, self.radius)
            )
        self.notices = (*body.notices, *warned, *heard)
        self.mass_density = mass_density
        if mass_density is not None:
            self.mass_density = require_number("material: mass_density", mass_density, above=0)

    def _checked_averaging(
        self, averaging: float | None, radius: float | None
    ) -> tuple[float, float | None]:
        if radius is not None:
            if averaging is not None:
                raise InputError("material: averaging and radius exclude each other; give only one")
            return 0.0, require_number("material: radius", radius, above=0)
        if averaging is None:
            return (self._usual_averaging if self.body.space.order == 2 else 0.0), None
        if not 0 <= require_number("material: averaging", averaging) <= 1:
            raise InputError(f"material: averaging is {averaging:g}; it is a share from 0 to 1")
        return float(averaging), None

    @property
    def _usual_averaging(self) -> float:
        if self.model == "fmo":
            return max(_AVERAGING[kind] for kind in self.body.mesh.cells)
        return 0.0 if self.material.von_mises.of_stress else _PLATE_AVERAGING

    @property
    def volume_fraction(self) -> Expression:
        """The mass over that of the solid design."""
        solid = self.bounds.size * self.body.volume_fractions @ self.bounds.fullest
        return self.mass / float(solid)

    @property
    def total_mass(self) -> Expression:
        """The mass in the unit of ``mass_density``, such as kilograms."""
        if self.mass_density is None:
            raise InputError("total_mass needs the material's mass_density; give it one")
        volume = self.body.elements.volumes.sum()
        return float(self.mass_density * volume / self._solid_density) * self.mass

    @property
    def _solid_density(self) -> float:
        """tr E or ρ of the material that ``mass_density`` is given for."""
        return 1.0

    @property
    def has_void(self) -> bool:
        """Whether the lower bound stands for no material, and not for a least gauge."""
        return self.lower <= _VOID * self.upper

    @property
    def description(self) -> dict[str, str | float]:
        """The keys of ``[material]`` that state this variable."""
        bounds: dict[str, str | float] = {"lower": self.lower, "upper": self.upper}
        extras = {"averaging": self.averaging, "radius": self.radius}
        given = {k: x for k, x in (extras | {"mass_density": self.mass_density}).items() if x}
        return {"model": self.model, **bounds, **self.options, **given}

    def lines(self, notation: Notation) -> list[str]:
        """Its part of a problem's statement: the map, the bounds and the discretization."""
        letter = material = notation.fill(f"material {self.model}")
        lines = []
        if not self.map.is_identity:
            letter = notation.fill(f"variable {self.model}")
            numbers = [self.radius] if self.radius else [1 - self.averaging, self.averaging]
            template = "radius" if self.radius else "averaging"
            lines.append(notation.fill(template, material, letter, *(f"{x:g}" for x in numbers)))
        bound, ends = self.options.get("bound", "thickness"), (f"{self.lower:g}", f"{self.upper:g}")
        lines.append(notation.fill(str(bound), *ends, self.bounds.count, letter))
        if passive := int((~self.bounds.free).sum()):
            lines.append(notation.fill("passive", passive))
        return lines + [notation.fill("second order")] * (self.body.space.order == 2)

    def on(self, body: Structure) -> "DesignVariable":
        """The same statement for another structure. Defaults follow that structure."""
        keywords: dict[str, Any] = self.description | {"averaging": self.stated_averaging}
        del keywords["model"]
        return type(self)(body, **keywords)

    def unaveraged(self) -> "DesignVariable":
        """The same blocks, taken as the elements' own materials."""
        plain = copy.copy(self)
        plain.map = DesignMap(np.ones(self.bounds.count))
        return plain

    @property
    def solid(self) -> Floats:
        """The design with every element solid, but for the passive void."""
        return self.bounds.isotropic(self.bounds.fullest)

    def __repr__(self) -> str:
        bounds = f"{self.lower:g} to {self.upper:g}"
        return f"<{type(self).__name__} on {self.bounds.count} elements, from {bounds}>"


def _default_lower(upper: float) -> float:
    if _SLOW * upper > _LOWER:
        notify(
            f"material: lower is {_LOWER:g} by default, only {_LOWER / upper:.1g} of upper, which "
            f"makes the solve slow and inexact; give lower too, such as {upper / 1000:g}"
        )
    return _LOWER


class FreeMaterial(DesignVariable):
    """An elasticity tensor E per element, with eigenvalues of at least ``lower``.

    ``upper`` bounds the eigenvalues (``bound="spectrum"``) or their sum (``bound="trace"``).
    """

    model = "fmo"

    def __init__(
        self,
        body: Structure,
        lower: float | None = None,
        upper: float = 1.0,
        *,
        bound: str = "spectrum",
        averaging: float | None = None,
        radius: float | None = None,
        mass_density: float | None = None,
    ) -> None:
        dimension = require_type("body", body, Structure).mesh.dimension
        options = {"bound": require_choice("material: bound", bound, ["spectrum", "trace"])}
        material = Material.free(dimension)
        super().__init__(body, material, lower, upper, options, averaging, radius, mass_density)

    @property
    def _solid_density(self) -> float:
        return self.upper * (self.bounds.size // self.bounds.sharing)


class Thickness(DesignVariable):
    """A factor ρ per element on an isotropic material E₀: the variable thickness sheet.

    Stress is ρE₀e (``stress_measure="density"``) or E₀e (``"thickness"``). ``plane``, "stress" or
    "strain", matters in 2D only.
    """

    model = "vts"

    def __init__(
        self,
        body: Structure,
        lower: float | None = None,
        upper: float = 1.0,
        *,
        young: float = 1.0,
        poisson: float = 0.3,
        plane: str = "stress",
        stress_measure: str = "density",
        averaging: float | None = None,
        radius: float | None = None,
        mass_density: float | None = None,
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
        super().__init__(body, material, lower, upper, options, averaging, radius, mass_density)
