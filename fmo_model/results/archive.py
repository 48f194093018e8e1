"""A whole result in one versioned file, without pickle."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import unheard
from ..fem.placed import PlacedLoad
from ..mesh.edges import MidSides
from ..mesh.mesh import Group, Mesh
from ..schema import Record, many, named, text
from ..storage import Format
from ..symbolic.formulas import Formulas, Step
from .migration import from_format_1, from_format_2, from_format_3
from .multipliers import Price
from .result import (
    CaseRecheck,
    CaseResult,
    ConstraintRecheck,
    ConstraintResult,
    Design,
    Finish,
    Iteration,
    Recheck,
    Result,
)
from .status import Status

Origin = Mapping[str, str]  # the identity of what was solved and how, to recognize a finished run


@dataclass(frozen=True)
class _Saved:
    result: Result
    origin: Origin


def _mesh(**parts: Any) -> Mesh:
    with unheard():  # its notices were given when it was first read
        return Mesh(**parts)


HISTORY_ROW = Record(
    Iteration, "phase iteration seconds objective mass worst_excess lower_bound objective_bound"
).as_row
_MESH = Record(
    _mesh,
    "points",
    cells=named(),
    groups=named(Record(Group, "nodes elements edges sides")),
    mid_sides=Record(MidSides, "ends points"),
)
_CASE = Record(
    CaseResult,
    "name compliance compliance_limit force displacement stress von_mises stress_limits strain "
    "strain_limits peak_displacement limit_costs",
    peaks=many(),
    loads=many(Record(PlacedLoad, "kind value members sides moment at slope")),
)
_RECHECK = Record(
    Recheck,
    "method holds message seconds objective",
    cases=many(Record(CaseRecheck, "name compliance von_mises strain")),
    constraints=many(Record(ConstraintRecheck, "text excess")),
)
_FORMULAS = Record(
    Formulas,
    "objective",
    steps=many(Record(Step, "kind data case", operands=many())),
    constraints=many(many()),
)
_CONSTRAINTS = many(Record(ConstraintResult, "text excess met active size"))
_DESIGN = Record(
    Design,
    "objective mass blocks elasticity averaged_density volume_fraction total_mass",
    constraints=_CONSTRAINTS,
    cases=many(_CASE),
    formulas=_FORMULAS,
)
_RESULT = Record(
    Result,
    "message backend formulation objective mass lower_bound iterations factorizations "
    "adjoint_solves seconds bound_seconds fixed blocks elasticity statement latex material "
    "settings versions order thickness held averaged_density volume_fraction total_mass "
    "objective_bound kkt_error linear_solves objective_constant",
    status=text(Status),
    constraints=_CONSTRAINTS,
    cases=many(_CASE),
    history=many(HISTORY_ROW),
    mesh=_MESH,
    setup=many(),
    recheck=_RECHECK,
    notices=many(),
    formulas=_FORMULAS,
    prices=many(Record(Price, "digest multipliers")),
    last_design=_DESIGN,
    finish=Record(Finish, "backend before"),
    first_history=many(HISTORY_ROW),
)
_FORMAT = Format(
    "result",
    Record(_Saved, "origin", result=_RESULT),
    [from_format_1, from_format_2, from_format_3],
)


def write_result(path: Path, result: Result, origin: Origin) -> None:
    _FORMAT.write(path, _Saved(result, dict(origin)))


def read_result(path: Path) -> tuple[Result, Origin]:
    saved = _FORMAT.read(path)
    return saved.result, saved.origin
