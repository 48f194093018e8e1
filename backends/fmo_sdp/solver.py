"""Runs Clarabel on a CVXPY problem, so that it can be stopped and its own status is kept."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import clarabel
import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from fmo_model.errors import InputError, suggest

_OPTIONS = {
    "verbose": False,
    "chordal_decomposition_enable": False,  # the cones are small and dense
    "direct_solve_method": "qdldl",  # within the size limits, as fast as faer or faster
}


@dataclass(frozen=True)
class Report:
    """Clarabel's status, and its time without CVXPY's."""

    status: str
    seconds: float
    iterations: int

    @property
    def solved(self) -> bool:
        return self.status in ("Solved", "AlmostSolved")


def clarabel_settings(options: Mapping[str, Any]) -> Any:
    settings = clarabel.DefaultSettings()
    known = [name for name in dir(settings) if not name.startswith("_") and name != "default"]
    for name, value in (_OPTIONS | dict(options)).items():
        if name not in known:
            raise InputError(f"sdp: Clarabel has no setting '{name}'; {suggest(str(name), known)}")
        try:
            setattr(settings, name, value)
        except (TypeError, OverflowError):
            example = getattr(settings, name)
            raise InputError(f"sdp: {name} is {value!r}; give a value like {example!r}") from None
    return settings


def run_clarabel(
    problem: cp.Problem, options: Mapping[str, Any], must_stop: Callable[[], bool]
) -> Report:
    """Leaves the last iterate on the variables, unless it is a certificate of infeasibility."""
    data, chain, inverse = problem.get_problem_data(
        cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND, solver_opts={}
    )
    cost, cones = data["c"], dims_to_solver_cones(data["dims"])
    quadratic = sparse.csc_array((len(cost), len(cost)))
    settings = clarabel_settings(options)
    solver = clarabel.DefaultSolver(quadratic, cost, data["A"], data["b"], cones, settings)
    solver.set_termination_callback(lambda progress: must_stop())
    raw = solver.solve()
    status = str(raw.status)
    if "Infeasible" not in status and np.isfinite(raw.x).all():
        problem.unpack(chain.invert(_AsIfSolved(raw), inverse))
    return Report(status, raw.solve_time, raw.iterations)


class _AsIfSolved:
    """Clarabel's result under a status for which CVXPY maps the iterate back."""

    status = "Solved"

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raw, name)
