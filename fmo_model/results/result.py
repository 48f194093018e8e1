"""The result of a run. It is plain data, so it can be stored and sent between processes."""

from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats, Mask
from ..blocks.algebra import trace
from ..errors import InputError
from ..fem.placed import PlacedLoad
from ..mesh.mesh import Mesh
from ..symbolic.analysis import Analysis
from ..symbolic.expression import Expression
from ..symbolic.formulas import Formulas
from ..symbolic.responses import Response
from ..symbolic.restating import restated
from .multipliers import Multipliers, Price
from .status import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RECHECK_TOLERANCE = 0.05  # how much worse a design may be on the richer space, and still hold


@dataclass(frozen=True)
class Iteration:
    """One row of the history.

    ``phase`` is "bound" while the relaxation is solved and "design" for the back end's iterations,
    each counted on its own. ``worst_excess`` is the largest value/limit − 1 over the constraints.

    ``blocks`` is the iterate, in the design rows that ``progress`` is given, and otherwise None. It
    is no field, so that a row stays a line of a table.
    """

    phase: str
    iteration: int
    seconds: float
    objective: float
    mass: float
    worst_excess: float | None
    lower_bound: float | None
    objective_bound: float | None = None
    blocks: InitVar[Floats | None] = None

    def __post_init__(self, blocks: Floats | None) -> None:
        if blocks is not None:
            object.__setattr__(self, "blocks", blocks)


@dataclass(frozen=True)
class Finish:
    """The back end that took over a run, and the design iterations ``before`` it did."""

    backend: str
    before: int


@dataclass(frozen=True)
class ConstraintResult:
    """One constraint at the design: its largest value/limit − 1, and how many entries bind."""

    text: str
    excess: float
    met: bool
    active: int
    size: int


@dataclass(frozen=True, eq=False)
class CaseResult:
    """One load case at the design.

    ``force`` and ``displacement`` are (nodes, dimension), on the mesh's points. ``stress`` is each
    element's mean, as a Mandel vector. The other arrays hold a number per element; a limit is
    infinite where there is none. A recheck needs the ``loads``, and ``peaks``, which names the
    measures that the problem uses otherwise than in a plain limit. ``limit_costs`` is the
    objective's fall per relative easing of an element's limits, if the result has multipliers.
    """

    name: str
    compliance: float
    compliance_limit: float | None
    force: Floats
    displacement: Floats
    stress: Floats
    von_mises: Floats
    stress_limits: Floats
    strain: Floats
    strain_limits: Floats
    loads: tuple[PlacedLoad, ...] = ()
    peak_displacement: float | None = None  # the longest of any node; format 1 did not store it
    peaks: tuple[str, ...] = ()
    limit_costs: Floats | None = None

    @property
    def peak_stress(self) -> float:
        return float(self.von_mises.max())

    @property
    def stress_limit(self) -> float | None:
        """The limit on the element that is nearest to its limit, or furthest over it."""
        limited = np.flatnonzero(np.isfinite(self.stress_limits))
        if len(limited) == 0:
            return None
        limits = self.stress_limits[limited]
        return float(limits[np.argmax(self.von_mises[limited] / limits)])


@dataclass(frozen=True, eq=False)
class CaseRecheck:
    """One load case on the richer space. The arrays are over the design's own elements."""

    name: str
    compliance: float
    von_mises: Floats
    strain: Floats

    @property
    def peak_stress(self) -> float:
        return float(self.von_mises.max())


@dataclass(frozen=True)
class ConstraintRecheck:
    """One constraint on the richer space. Its ``excess`` is None if it could not be checked."""

    text: str
    excess: float | None


@dataclass(frozen=True, eq=False)
class Recheck:
    """A design analysed on a richer space. It ``holds`` unless it is over 5 % worse there.

    ``objective`` is None if it could not be checked. A recheck that was stored in format 2 or 3 has
    neither that nor ``constraints``.
    """

    method: str
    holds: bool
    message: str
    cases: tuple[CaseRecheck, ...]
    seconds: float
    constraints: tuple[ConstraintRecheck, ...] | None = None
    objective: float | None = None

    @property
    def unchecked(self) -> list[str]:
        """What it could not work out on the richer space."""
        if self.constraints is None:
            return []
        texts = [each.text for each in self.constraints if each.excess is None]
        return ["the objective"] * (self.objective is None) + texts


@dataclass(frozen=True, eq=False)
class Design:
    """The parts of a result that an analysis of its design gives."""

    objective: float
    mass: float
    constraints: tuple[ConstraintResult, ...]
    cases: tuple[CaseResult, ...]
    blocks: Floats
    elasticity: Floats
    formulas: Formulas
    averaged_density: Floats | None
    volume_fraction: float
    total_mass: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A design, and what a fresh analysis says of it.

    ``blocks`` is the design variable, (elements, k, k) in FMO and (elements, 1, 1) in VTS, and
    ``elasticity`` is E or ρE₀, after any averaging. ``message`` explains the status in a sentence
    or two, and ``setup`` lists the supports, passive regions and loads. ``fixed`` marks the held
    components at the mesh's points, and ``held`` those at all the nodes of this ``order``.
    ``objective_constant`` is the objective's constant term, and ``formulas`` state the problem as
    data, for the recheck. ``first_history`` is that of the solve that a stress ratio takes.
    ``prices`` and ``last_design`` are the data behind ``multipliers`` and ``last_iterate``.
    """

    status: Status
    message: str
    backend: str
    formulation: str
    objective: float
    mass: float
    lower_bound: float | None
    iterations: int
    factorizations: int
    adjoint_solves: int
    seconds: float
    bound_seconds: float
    constraints: tuple[ConstraintResult, ...]
    cases: tuple[CaseResult, ...]
    history: tuple[Iteration, ...]
    mesh: Mesh
    fixed: Mask
    blocks: Floats
    elasticity: Floats
    statement: str
    latex: str
    setup: tuple[str, ...]
    material: Mapping[str, Any]
    settings: Mapping[str, Any]
    versions: Mapping[str, str]
    objective_bound: float | None = None
    kkt_error: float | None = None
    order: int = 1
    thickness: float = 1.0
    held: Mask | None = None
    averaged_density: Floats | None = None
    volume_fraction: float | None = None
    total_mass: float | None = None
    recheck: Recheck | None = None
    notices: tuple[str, ...] = ()
    linear_solves: int | None = None  # formats 1 and 2 did not store it
    objective_constant: float = 0.0
    formulas: Formulas | None = None
    prices: tuple[Price, ...] | None = None
    last_design: Design | None = None
    finish: Finish | None = None
    first_history: tuple[Iteration, ...] = ()

    @property
    def solved(self) -> bool:
        return Status(self.status).solved

    @property
    def limits_met(self) -> bool:
        return all(constraint.met for constraint in self.constraints)

    @property
    def gap(self) -> float | None:
        """At most this fraction of the objective, less its constant, can still be saved."""
        if self.lower_bound is not None:
            return 1 - self.lower_bound / self.mass
        if self.objective_bound is None or self.objective == self.objective_constant:
            return None
        return (self.objective - self.objective_bound) / abs(
            self.objective - self.objective_constant
        )

    @property
    def density(self) -> Floats:
        """tr E or ρ of each element."""
        return trace(self.blocks) if self.averaged_density is None else self.averaged_density

    @property
    def thicknesses(self) -> Floats | None:
        """Each element's thickness, if the design is a plate under the thickness measure."""
        plate = self.mesh.dimension == 2 and self.material.get("stress_measure") == "thickness"
        return self.thickness * self.density if plate else None

    @property
    def multipliers(self) -> Multipliers:
        """By constraint, the objective's fall per unit by which each limit is eased."""
        reason = f"they belong to an optimum, and its status is {self.status}"
        if self.solved:
            reason = "it was stopped before its KKT test, or stored without them; solve from it"
        return Multipliers(self.constraints, self.prices, reason)

    @cached_property
    def last_iterate(self) -> "Result | None":
        """Where a stopped run had got to, if the design that it returns shows little of that."""
        if self.last_design is None:
            return None
        message = "This is the last iterate of a stopped run." + "".join(
            f" {check.text} is exceeded by {100 * check.excess:.3g} %."
            for check in self.last_design.constraints
            if not check.met
        )
        notices = tuple(x for x in self.notices if not self.recheck or x != self.recheck.message)
        own = {"message": message, "notices": notices, "recheck": None, "last_design": None}
        return replace(self, **vars(self.last_design), **own)  # type: ignore[arg-type]

    def with_notices(self, earlier: Iterable[str]) -> "Result":
        """This result, with more notices before its own."""
        return replace(self, notices=tuple(dict.fromkeys([*earlier, *self.notices])))

    def value(self, expression: Expression) -> Any:
        """Any expression at this design: a float for a scalar, an array for a vector."""
        responses = [node for node in expression.nodes() if isinstance(node, Response)]
        if not responses or responses[0].variable.solid.shape != self.blocks.shape:
            raise InputError(
                f"{expression} is not a function of this result's design, "
                f"{self.material['model']} on {len(self.blocks)} elements"
            )
        variable = responses[0].variable
        if variable.body.space.order > self.order and variable.body.stated_order is None:
            return self.value(restated(variable, [expression])[0])
        own = {"order": self.order} | {x: self.material.get(x, 0) for x in ("averaging", "radius")}
        given = variable.description | {"order": variable.body.space.order}
        if other := [f"{key} = {x:g}" for key, x in own.items() if given.get(key, 0) != x]:
            raise InputError(
                f"{expression} is stated for another discretization than this result's, which "
                f"has {' and '.join(other)}; state the same, or use fmo.recheck for a finer one"
            )
        return Analysis(variable, self.blocks).value(expression)

    def summary(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        from .summary import summary

        return summary(self)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result files, pictures and report. ``load_result`` reopens the folder."""
        from .files import save_result

        save_result(self, Path(folder))

    def export(
        self, path: str | PathLike[str], *, level: float | None = None, force: bool = False
    ) -> Mapping[str, float | None]:
        """Write a deck (.inp, .bdf), a surface (.stl) or a table (.csv), and return its figures.

        ``level`` is the density at which a surface is cut; by default it keeps the design's volume.
        ``force`` replaces even a file that fmo did not write, or that has been edited since.
        """
        from ..exports.formats import export

        return export(self, path, level, force)

    def plot(self, kind: str = "design", case: str | None = None) -> "Figure":
        """A Matplotlib figure; an unknown ``kind`` is answered with the list of kinds."""
        from .pictures import plot

        return plot(self, kind, case)

    def _repr_html_(self) -> str:
        from .report import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        gap = "" if self.gap is None or not self.limits_met else f", gap {self.gap:.2%}"
        fails = "" if self.recheck is None or self.recheck.holds else ", fails its recheck"
        return f"<Result {self.status}: mass {self.mass:.6g}{gap}{fails}>"
