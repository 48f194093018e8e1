"""``compare`` and ``sweep``."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

from ..errors import InputError
from ..formulations.base import Formulation
from ..problem_file.file import ProblemFile, read_problem
from ..solving.backend import Backend
from ..symbolic.problem import Problem
from .files import save_study
from .plan import Planned, plan_comparison, plan_sweep
from .runner import FilePath, Progress, Runner
from .study import Study


def compare(
    problem: Problem | ProblemFile | FilePath,
    backends: Iterable[str | Backend] | None = None,
    formulations: Iterable[str | Formulation] | None = None,
    *,
    out: FilePath | None = None,
    pictures: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Study:
    """Solve one problem by each back end with each formulation; ``"all"`` names all of either.

    With ``out`` the results are written to that folder, and runs that it already holds are kept.
    The runs share ``jobs`` local processes, or go to the Dask ``scheduler`` at that address. The
    other keywords are those of ``Problem.solve``.
    """
    source = read_problem(problem) if isinstance(problem, str | PathLike) else problem
    plan = plan_comparison(source, backends, formulations, settings)
    return _study("compare", plan, Runner(out, jobs, scheduler, progress, pictures))


def sweep(
    problem: ProblemFile | FilePath,
    vary: Mapping[str, Iterable[Any]],
    *,
    backend: str | Backend | None = None,
    formulation: str | Formulation | None = None,
    out: FilePath | None = None,
    pictures: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Study:
    """Solve a problem file for each combination of values: ``{"case.down.stress": [30, 35]}``.

    The keywords are those of ``compare``.
    """
    source = read_problem(problem) if isinstance(problem, str | PathLike) else problem
    if not isinstance(source, ProblemFile):
        raise InputError("sweep varies the keys of a problem file; give read_problem's result")
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            f"vary is {vary!r}; give keys and values: {{'case.down.stress': [30, 35]}}"
        )
    plan = plan_sweep(source, vary, backend, formulation, settings)
    return _study("sweep", plan, Runner(out, jobs, scheduler, progress, pictures))


def _study(kind: str, plan: Sequence[Planned], runner: Runner) -> Study:
    with runner.holding_folder():
        study = Study(kind, runner.run(plan), tuple(plan[0].values))
        if (folder := runner.folder_for(study.runs)) is not None:
            save_study(study, folder, runner.pictures)
    return study
