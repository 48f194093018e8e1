"""Runs a conic solver on a CVXPY problem. It can be stopped, and keeps its own status.

CVXPY takes a second to import, so that is left until a solve.
"""

from __future__ import annotations

import signal
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ..errors import InputError, suggest
from .stoppable import call_stoppably, check_stop, stop_is_due

if TYPE_CHECKING:
    import cvxpy as cp
    from cvxpy.reductions.solution import Solution

_OPTIONS = {"verbose": False, "chordal_decomposition_enable": False}  # our cones are small
# From this size on a solver gets a process that can be killed. Clarabel listens after each
# factorization, which then takes up to seconds. The others do not listen at all.
_LARGE, _LARGE_FOR_OTHERS = 200_000, 10_000
_SCS_SECONDS, _SCS_SOLVED, _SCS_INTERRUPTED = 1.0, 1, -5


@dataclass(frozen=True)
class ConicReport:
    """The solver's own status, and its time without CVXPY's."""

    status: str
    solved: bool
    seconds: float


_Answer = tuple[ConicReport, "Solution | None"]


def run_clarabel(
    problem: cp.Problem, options: Mapping[str, Any], must_stop: Callable[[], bool] | None = None
) -> ConicReport:
    """Leaves the last iterate on the variables, unless it is a certificate of infeasibility.

    It raises ``Stop`` when the run must end. With ``must_stop`` it returns instead, if Clarabel
    gets to ask that in time.
    """
    large = _size(problem) >= _LARGE
    report = _run(_clarabel, must_stop or stop_is_due, problem, dict(options), large=large)
    if must_stop is None:
        check_stop()
    return report


def run_solver(problem: cp.Problem, solver: str, options: Mapping[str, Any]) -> ConicReport:
    """Any other solver that CVXPY knows. It raises ``Stop`` when the run must end."""
    large = _size(problem) >= _LARGE_FOR_OTHERS
    if solver.upper() == "SCS" and not large:
        if (report := _try_scs(problem, options)) is not None:
            return report
        large = True
    return _run(_other, stop_is_due, problem, solver, dict(options), large=large)


def _size(problem: cp.Problem) -> int:
    """The entries of the constraints and of their data; of a sparse matrix, those it stores."""
    data = sum(getattr(constant.value, "size", 1) for constant in problem.constants())
    return data + sum(constraint.size for constraint in problem.constraints)


def _run(
    solve: Callable[..., _Answer],
    must_stop: Callable[[], bool],
    problem: cp.Problem,
    *arguments: Any,
    large: bool,
) -> ConicReport:
    from cvxpy.lin_ops.lin_utils import get_id

    call = (solve, get_id(), problem, *arguments)
    report, solution = call_stoppably(_after_ids, must_stop, *call, large=large)
    if solution is not None:
        problem.unpack(solution)
    return report


def _after_ids(
    must_stop: Callable[[], bool], solve: Callable[..., _Answer], used: int, *arguments: Any
) -> _Answer:
    """CVXPY numbers its objects. Those of another process must not take the problem's numbers."""
    from cvxpy.lin_ops.lin_utils import ID_COUNTER

    ID_COUNTER.count = max(ID_COUNTER.count, used)
    report, solution = solve(must_stop, *arguments)
    if solution is not None:  # without the solver's own objects, which may not be pickled
        parts = (solution.opt_val, solution.primal_vars, solution.dual_vars)
        solution = type(solution)(solution.status, *parts, {})
    return report, solution


def _clarabel(
    must_stop: Callable[[], bool], problem: cp.Problem, options: Mapping[str, Any]
) -> _Answer:
    import clarabel
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

    data, chain, inverse = problem.get_problem_data(
        "CLARABEL", canon_backend="SCIPY", solver_opts={}
    )
    cost, cones = data["c"], dims_to_solver_cones(data["dims"])
    quadratic = sparse.csc_array((len(cost), len(cost)))
    solver = clarabel.DefaultSolver(
        quadratic, cost, data["A"], data["b"], cones, _settings(options)
    )
    solver.set_termination_callback(lambda progress: must_stop())
    raw = solver.solve()
    status, solution = str(raw.status), None
    if "Infeasible" not in status and np.isfinite(raw.x).all():
        solution = chain.invert(_AsIfSolved(raw), inverse)
    return ConicReport(status, status in ("Solved", "AlmostSolved"), raw.solve_time), solution


def _other(_: object, problem: cp.Problem, solver: str, options: Mapping[str, Any]) -> _Answer:
    import cvxpy as cp

    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the status says it
            problem.solve(solver=solver, canon_backend="SCIPY", **options)
    except cp.SolverError as error:
        return ConicReport(f"an error ({str(error).splitlines()[0].rstrip('.')})", False, 0.0), None
    except (TypeError, ValueError) as error:
        if not options:
            raise
        raise InputError(
            f"sdp: {solver} does not take the options {dict(options)}: {error}"
        ) from None
    seconds = problem.solver_stats.solve_time or 0.0
    return ConicReport(problem.status, problem.status == cp.OPTIMAL, seconds), problem.solution


def _try_scs(problem: cp.Problem, options: Mapping[str, Any]) -> ConicReport | None:
    """The report, if SCS solves the problem at once. Its size does not tell whether it will."""
    if {"time_limit_secs", "verbose"} & options.keys():
        return None
    limited = {**options, "time_limit_secs": _SCS_SECONDS}
    data, chain, inverse = problem.get_problem_data("SCS", canon_backend="SCIPY", solver_opts={})
    try:
        raw = chain.solve_via_data(problem, data, solver_opts=limited)
    except (TypeError, ValueError):
        return None  # the full solve names the option
    if raw["info"]["status_val"] == _SCS_INTERRUPTED:  # it takes Ctrl-C for itself
        signal.raise_signal(signal.SIGINT)
    if raw["info"]["status_val"] != _SCS_SOLVED:
        return None
    problem.unpack_results(raw, chain, inverse)
    return ConicReport(problem.status, True, problem.solver_stats.solve_time or 0.0)


def require_clarabel_options(options: Mapping[str, Any]) -> None:
    """Try each option on a problem of one unknown, since some are only checked at the start."""
    import clarabel

    one, cones = sparse.csc_array(np.ones((1, 1))), [clarabel.NonnegativeConeT(1)]
    for name, value in options.items():
        settings = _settings({name: value})
        try:
            clarabel.DefaultSolver(one, np.ones(1), one, np.ones(1), cones, settings)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in Rust is no ``Exception``
            raise InputError(f"sdp: Clarabel does not take {name} = {value!r}: {error}") from None


def _settings(options: Mapping[str, Any]) -> Any:
    import clarabel

    settings = clarabel.DefaultSettings()
    known = [name for name in dir(settings) if not name.startswith("_") and name != "default"]
    for name, value in (_OPTIONS | dict(options)).items():
        if name not in known:
            raise InputError(f"sdp: Clarabel has no setting '{name}'; {suggest(str(name), known)}")
        try:
            setattr(settings, name, value)
        except (TypeError, OverflowError):
            example = getattr(settings, name)
            raise InputError(
                f"sdp: Clarabel's {name} is {value!r}; give a value like {example!r}"
            ) from None
    return settings


class _AsIfSolved:
    """Clarabel's result under a status for which CVXPY maps the iterate back."""

    status = "Solved"

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raw, name)
