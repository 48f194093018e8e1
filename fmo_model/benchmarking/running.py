"""``benchmark``."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..checks import require_count, require_number, require_type
from ..formulations.base import Formulation
from ..problem_file.file import ProblemFile
from ..problem_file.schema import spelling
from ..results.folder import drawn, install
from ..results.summary import json_text
from ..solving.backend import Backend
from ..studies.files import folder_names, run_summary
from ..studies.plan import Planned
from ..studies.runner import FilePath, Progress, Runner
from ..studies.study import StudyRun
from .benchmark import Benchmark
from .bounding import plan_bound, with_bound
from .entries import Entry, entries
from .folder import set_aside_earlier
from .methods import Entrant, entrants, plan_entrants
from .ranking import scored
from .tables import run_row

_TIME_LIMIT, _QUICK_TIME_LIMIT = 30.0, 5.0  # seconds for a run


def benchmark(
    problems: Any = None,
    backends: Iterable[str | Backend] | None = None,
    formulations: Iterable[str | Formulation] | None = None,
    *,
    starts: Iterable[str] | None = None,
    finishes: Iterable[str] | None = None,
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

    ``problems`` lists parts of the collection by name, such as "lbracket" or "vts-small-deep", and
    problem files or symbolic problems of one's own. By default it is the collection without its
    huge members, and with ``quick`` a few small problems. ``values`` changes dotted keys in all of
    them. A run counts as solved only ``within`` this fraction of the best known objective.

    Every method starts from the solid design, has no finish and proves no bound. ``starts``
    ("solid", "relaxed") and ``finishes`` ("none", "newton") make methods of their own. The other
    keywords are those of ``compare``.
    """
    require_number("within", within, above=0)
    if jobs is not None:
        require_count("jobs", jobs)
    changes = require_type("values", {} if values is None else values, Mapping)
    limit = _QUICK_TIME_LIMIT if require_type("quick", quick, bool) else _TIME_LIMIT
    field = entrants(backends, formulations, starts, finishes, _options(changes) | settings)
    found = entries(problems, quick, changes)
    timed = {x.name: _time_limit(x, limit) | settings for x in found}
    bounds = {x.name: run for x in found if (run := plan_bound(x, timed[x.name]))}
    races = {x.name: _plan(x, field, timed[x.name]) for x in found}
    plan = [*bounds.values(), *(planned for race in races.values() for planned in race)]

    runner = Runner(out, jobs, scheduler, _of_races(progress, len(plan) - len(bounds)), timed=True)
    with runner.holding_folder():
        if runner.out is not None:
            set_aside_earlier(runner.out, races, folder_names([each.label for each in plan]))
        runs = iter(runner.run(plan))
        found = [with_bound(x, next(runs)) if x.name in bounds else x for x in found]
        scores = [
            score
            for entry in found
            for score in scored(entry, [next(runs) for _ in races[entry.name]], within)
        ]
        finished = Benchmark(scores, within)
        if (folder := runner.folder_for(finished.runs)) is not None:
            _save(finished, folder, pictures)
    return finished


def _options(changes: Mapping[str, Any]) -> dict[str, Any]:
    """What the dotted keys set under ``solve``, by their last word."""
    keys = {spelling(str(key)): value for key, value in changes.items()}
    return {key.rpartition(".")[2]: x for key, x in keys.items() if key.startswith("solve.")}


def _time_limit(entry: Entry, limit: float) -> dict[str, Any]:
    source = entry.source
    if isinstance(source, ProblemFile) and "time_limit" in source.tables["solve"]:
        return {}
    return {"time_limit": limit * entry.time_factor}


def _plan(entry: Entry, field: list[Entrant], settings: Mapping[str, Any]) -> list[Planned]:
    return [
        replace(
            x, label=f"{entry.name}, {x.label}", values={"problem": entry.name, "method": x.label}
        )
        for x in plan_entrants(entry.source, field, settings)
    ]


def _of_races(progress: Progress | None, total: int) -> Progress:
    """The proof of a bound is no run of the benchmark."""
    ended = itertools.count(1)

    def report(run: StudyRun, *_: int) -> None:
        if progress is not None and run.values:
            progress(run, next(ended), total)

    return report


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
