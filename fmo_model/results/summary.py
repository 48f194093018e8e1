"""A result as ``summary.json``, and the strict JSON and safe CSV that all result files use."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .result import CaseResult, Recheck, Result

FORMAT = 1
_FORMULA_PREFIXES = ("=", "+", "-", "@")


def summary(result: Result) -> dict[str, Any]:
    """The content of ``summary.json``."""
    names = (
        *("status", "message", "backend", "formulation", "mass", "objective", "lower_bound", "gap"),
        *("limits_met", "iterations", "factorizations", "adjoint_solves"),
        *("seconds", "bound_seconds", "volume_fraction", "total_mass", "order", "thickness"),
        *("objective_bound", "kkt_error", "linear_solves", "objective_constant"),
    )
    return strict(
        {
            "format": FORMAT,
            **{name: getattr(result, name) for name in names},
            "elements": result.mesh.element_count,
            "cases": [_case(case) for case in result.cases],
            "constraints": _constraints(result),
            "recheck": result.recheck and recheck_summary(result.recheck),
            "last_iterate": result.last_iterate and _last_iterate(result.last_iterate),
            "notices": result.notices,
            "material": result.material,
            "settings": result.settings,
            "versions": result.versions,
        }
    )


def recheck_summary(recheck: Recheck) -> dict[str, Any]:
    cases = [
        {"name": case.name, "compliance": case.compliance, "peak_stress": case.peak_stress}
        for case in recheck.cases
    ]
    entry = {"method": recheck.method, "holds": recheck.holds, "cases": cases}
    if recheck.constraints is None:
        return entry
    constraints = [asdict(constraint) for constraint in recheck.constraints]
    return entry | {"objective": recheck.objective, "constraints": constraints}


def _constraints(result: Result) -> list[dict[str, Any]]:
    entries = [asdict(constraint) for constraint in result.constraints]
    for number, multipliers in result.multipliers.items():
        entries[number]["multiplier"] = np.sum(multipliers)
    return entries


def _last_iterate(last: Result) -> dict[str, Any]:
    return {"mass": last.mass, "objective": last.objective, "constraints": _constraints(last)}


def _case(case: CaseResult) -> dict[str, Any]:
    return {
        "name": case.name,
        "compliance": case.compliance,
        "compliance_limit": case.compliance_limit,
        "peak_stress": case.peak_stress,
        "stress_limit": case.stress_limit,
        "peak_strain": case.strain.max(),
        "strain_limit": case.strain_limits.min(),
    } | ({} if case.peak_displacement is None else {"peak_displacement": case.peak_displacement})


def strict(value: Any) -> Any:
    """``value`` in the types of JSON, with None for a number that is not finite."""
    if isinstance(value, np.generic | np.ndarray):
        return strict(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def json_text(value: Any) -> str:
    return json.dumps(strict(value), indent=2, allow_nan=False) + "\n"


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table in which a spreadsheet takes no text for a formula. None is an empty cell."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_cell(x) for x in strict(row)] for row in (headings, *rows))
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_PREFIXES):
        return f"'{value}"
    return value
