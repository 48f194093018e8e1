"""``benchmark``."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..checks import require_number, require_type
from ..formulations.base import Formulation
from ..formulations.registry import FORMULATIONS
from ..problem_file.file import ProblemFile
from ..results.folder import drawn, install
from ..results.summary import json_text
from ..solving.backend import Backend
from ..studies.files import run_summary
from ..studies.plan import Pair, Planned, crossed, plan_methods
from ..studies.runner import FilePath, Progress, Runner
from .benchmark import Benchmark
from .entries import Entry, entries
from .ranking import scored
from .tables import run_row

_TIME_LIMIT, _QUICK_TIME_LIMIT = 30.0, 5.0  # seconds for a run
# Each formulation with PENSCP, and the other solvers with the formulations that suit them.
_FIELD: list[Pair] = [("penscp", name) for name in FORMULATIONS]
_FIELD += [("mma", "augmented"), ("mma", "pnorm"), ("ipopt", "direct")]


def benchmark(
    problems: Any = None,
    backends: Iterable[str | Backend] | None = None,
    formulations: Iterable[str | Formulation] | None = None,
    *,
    quick: bool = False,
    within: float = 0.01,
    values: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    pictures: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Benchmark:
    """Run each method on each problem, and rank the methods.

    ``problems`` lists parts of the collection by name, such as "lbracket" or "vts-small", and
    problem files or symbolic problems of one's own. By default it is the whole collection, and
    with ``quick`` a few small problems. ``values`` changes dotted keys in all of them. A run counts
    as solved only ``within`` this fraction of the best known objective. The other keywords are
    those of ``compare``.
    """
    require_number("within", within, above=0)
    pairs = _FIELD
    if backends is not None or formulations is not None:  # no file's own choice may split the field
        given = crossed(backends, formulations)
        pairs = [(solver or "penscp", rewriter or "augmented") for solver, rewriter in given]
    changes = require_type("values", {} if values is None else values, Mapping)
    limit = _QUICK_TIME_LIMIT if require_type("quick", quick, bool) else _TIME_LIMIT
    plans = [(x, _plan(x, pairs, limit, settings)) for x in entries(problems, quick, changes)]

    runner = Runner(out, jobs, scheduler, progress, timed=True)
    with runner.holding_folder():
        runs = iter(runner.run([planned for _, plan in plans for planned in plan]))
        scores = [
            score
            for entry, plan in plans
            for score in scored(entry, [next(runs) for _ in plan], within)
        ]
        finished = Benchmark(scores, within)
        if (folder := runner.folder_for(finished.runs)) is not None:
            _save(finished, folder, pictures)
    return finished


def _plan(
    entry: Entry, pairs: list[Pair], limit: float, settings: Mapping[str, Any]
) -> list[Planned]:
    source = entry.source
    if not (isinstance(source, ProblemFile) and "time_limit" in source.tables["solve"]):
        settings = {"time_limit": limit, **settings}
    return [
        replace(
            x, label=f"{entry.name}, {x.label}", values={"problem": entry.name, "method": x.label}
        )
        for x in plan_methods(source, pairs, settings)
    ]


def _save(finished: Benchmark, folder: Path, pictures: bool) -> None:
    def report(scratch: Path) -> None:
        from .report import write_report

        write_report(finished, scratch)

    # A summary's own gap is to the run's own bound, so it keeps that name.
    summaries = [run_row(score) | run_summary(score.run) for score in finished.scores]
    data = {"runs.json": json_text(summaries)}
    for name, table in finished.tables.items():
        data |= {f"{name}.csv": table.csv(), f"{name}.tex": table.latex()}
    drawings = {}
    try:
        if pictures:
            drawings = drawn("report.html", report)
    finally:
        install(drawings | {name: x.encode(errors="replace") for name, x in data.items()}, folder)
