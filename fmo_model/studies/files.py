"""The folder of a study: a folder per run, the list of runs, and the report."""

import contextlib
import hashlib
import inspect
import re
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..problem_file.file import ProblemFile
from ..problem_file.keys import format_value
from ..problem_file.model import Model
from ..results.archive import Origin, read_result
from ..results.files import ARCHIVE
from ..results.folder import drawn, install
from ..results.result import Result
from ..results.status import Status
from ..results.summary import FORMAT, csv_text, json_text, summary
from ..solving.identity import digest, result_identity
from ..solving.method import Method
from ..symbolic.problem import Problem
from .study import FIGURES, Study, StudyRun

NAMES = ("runs.json", "runs.csv", "report.html")
_CASE_COLUMNS = ("compliance", "compliance_limit", "peak_stress", "stress_limit")
_NUMBERS = ("elements", "mass", "lower_bound", "gap", "iterations", "factorizations", "seconds")


def folder_names(labels: Sequence[str]) -> list[str]:
    """A name for each run that is safe on any system, and the same when the study is rerun."""
    names: dict[str, str] = {}
    for label in labels:
        plain = label.replace(", ", "_")
        name = re.sub(r"[^A-Za-z0-9.=+-]+", "_", plain).strip("._-=+")[:80] or "run"
        if name != plain:
            name += "-" + hashlib.sha256(label.encode(errors="replace")).hexdigest()[:8]
        while name.lower() in names:
            name += "+"
        names[name.lower()] = name
    return list(names.values())


def origin_of(source: Problem | ProblemFile, method: Method) -> Origin:
    """All that a run's result depends on. It is empty where that cannot be told."""
    modules = [type(method.backend).__module__, type(method.formulation).__module__]
    if "__main__" in modules:
        return {}  # the class may have been edited since
    if isinstance(source, ProblemFile):
        problem = Model(source.tables, source.mesh).identity()
    else:
        problem = result_identity(source)
    settings = dict(method.keywords)
    if (start := method.settings.start) is not None:
        settings["start"] = getattr(start, "blocks", start)
    rest = {"settings": digest([settings]), "version": metadata.version("fmo-model")}
    if own := [x for x in modules if not x.startswith("fmo_")]:
        rest["code"] = digest([[name, _source_of(name)] for name in own])
    return problem | method.identity() | rest


def _source_of(module: str) -> str:
    try:
        return inspect.getsource(sys.modules[module])
    except (KeyError, OSError, TypeError):
        return ""


def finished_result(folder: Path, origin: Origin, pictures: bool) -> Result | None:
    """The result in a run's folder, if it is of this very run and the run came to its end."""
    with contextlib.suppress(InputError):
        result, found = read_result(folder / ARCHIVE)
        needed = ["summary.json", "design.vtu", "history.csv", *["design.png"] * pictures]
        whole = all((folder / name).exists() for name in needed)
        ended = result.status not in (Status.INTERRUPTED, Status.FAILED)
        if origin and found == origin and whole and ended:
            return result
    return None


def save_study(study: Study, folder: Path, pictures: bool) -> None:
    def report(scratch: Path) -> None:
        from .report import write_study_report

        write_study_report(study, scratch)

    summaries = [run_summary(run) for run in study.runs]
    data = {"runs.csv": _csv(study, summaries).encode(), "runs.json": json_text(summaries).encode()}
    drawings = {}
    try:
        if pictures:
            drawings = drawn("report.html", report)
    finally:
        install(drawings | data, folder)


def run_summary(run: StudyRun) -> dict[str, Any]:
    """The run's own summary. A run without a result has the same fixed keys, with nulls."""
    content: dict[str, Any] = {"format": FORMAT, **dict.fromkeys(_NUMBERS), "cases": []}
    if run.result is not None:
        content = summary(run.result)
    names = ("status", "message", "backend", "formulation", "label", "values", "folder", "kept")
    content |= {name: getattr(run, name) for name in names}
    return content | {name: x for name, x in run.figures().items() if name not in content}


def _csv(study: Study, summaries: list[dict[str, Any]]) -> str:
    plain = ["backend", "formulation", "status", "elements", *FIGURES]
    cases = dict.fromkeys(case["name"] for each in summaries for case in each["cases"])
    per_case = [(column, name) for name in cases for column in _CASE_COLUMNS]
    rows = []
    for each in summaries:
        values = [each["values"][key] for key in study.keys]
        found = {case["name"]: case for case in each["cases"]}
        rows.append(
            [value if type(value) in (int, float) else format_value(value) for value in values]
            + [each[name] for name in plain]
            + [found.get(name, {}).get(column) for column, name in per_case]
            + [each["folder"], each["message"]]
        )
    headings = [*study.keys, *plain, *map("_".join, per_case), "folder", "message"]
    return csv_text(headings, rows)
