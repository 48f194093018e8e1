"""``fmo solve``."""

import contextlib
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..problem_file.file import ProblemFile
from ..problem_file.first_solve import checkpoint_files, solve_model
from ..problem_file.method import Method, choose_method
from ..problem_file.model import Model
from ..results.archive import Origin, read_result
from ..results.files import ARCHIVE, NAMES, load_result, save_result
from ..results.folder import require_writable
from ..results.result import Result
from ..symbolic.fingerprint import require_unchanged
from .console import INTERRUPTED, NOT_SOLVED, SOLVED, finishing, say
from .progress import showing_progress

CHECKPOINT = "checkpoint.npz"
_FINISHED = ("optimal", "stationary", "limits_exceeded", "infeasible")


def run_solve(
    file: ProblemFile,
    folder: Path,
    backend: str | None,
    formulation: str | None,
    settings: dict[str, Any],
    start: Path | None,
    resume: bool,
    pictures: bool,
    quiet: bool,
) -> int:
    if start is not None:
        settings = settings | {"start": load_result(start)}
    method = choose_method(file.tables["solve"], backend, formulation, settings)
    model, origin = Model(file.tables, file.mesh), file.fingerprint() | method.identity()
    is_new, checkpoints = not folder.exists(), checkpoint_files(folder / CHECKPOINT)
    require_writable(folder, (*NAMES, CHECKPOINT))

    if resume and not any(path.exists() for path in checkpoints):
        if (earlier := _finished_run(folder, origin)) is not None:
            say(f"the run in {folder} has finished, so there is nothing to resume")
            return _conclude(earlier, folder)
        say(f"there is no checkpoint in {folder}, so the run starts afresh")
        resume = False
    if not quiet:
        _introduce(file, model, method, resume)
    try:
        with contextlib.nullcontext() if quiet else showing_progress() as progress:
            method = method.with_settings(
                checkpoint=checkpoints[0], resume=resume, progress=progress
            )
            result = solve_model(model, method)
    except InputError:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
        raise

    with finishing():
        if not quiet:
            say("writing the results")
        save_result(result, folder, origin, pictures)
        if result.status in _FINISHED:
            for path in checkpoints:
                path.unlink(missing_ok=True)
    return _conclude(result, folder)


def _finished_run(folder: Path, origin: Origin) -> Result | None:
    if not (folder / ARCHIVE).exists():
        return None
    result, found = read_result(folder / ARCHIVE)
    reason = None if found else "`fmo solve` did not write it"
    require_unchanged(f"the result in {folder}", found, origin, reason)
    return result if result.status in _FINISHED else None


def _introduce(file: ProblemFile, model: Model, method: Method, resume: bool) -> None:
    how = method.backend.name
    if method.backend.takes_formulations:
        how += f" with {method.formulation.name}"
    size = f"{file.mesh.element_count:,} elements in {file.mesh.dimension}D"
    verb = "resuming" if resume else "solving"
    say(f"{verb} {file.path.name}: {model.variable.model} on {size}, by {how}")
    if model.ratio_cases:
        say("a first solve without stress limits finds the peak that stress_ratio refers to")


def _conclude(result: Result, folder: Path) -> int:
    rows = {"status": f"{result.status}. {result.message}", "mass": f"{result.mass:.6g}"}
    if result.objective != result.mass:
        rows["objective"] = f"{result.objective:.6g}"
    if result.lower_bound is not None:
        gap = f" (gap {100 * (result.gap or 0):.2f} %)" if result.limits_met else ""
        rows["lower bound"] = f"{result.lower_bound:.6g}{gap}"
    for case in result.cases:
        parts = [
            _against("compliance", case.compliance, case.compliance_limit),
            _against("peak stress", case.peak_stress, case.stress_limit),
        ]
        if (limit := case.strain_limits.min()) < float("inf"):
            parts.append(_against("peak strain", case.strain.max(), limit))
        rows[f"case {case.name}"] = ", ".join(parts)
    counts = f"{result.iterations} iterations, {result.factorizations} factorizations"
    rows["work"] = f"{counts}, {result.seconds:.1f} s"
    report = folder / "report.html"
    rows["results"] = f"{folder}" + (f" (open {report})" if report.exists() else "")
    if (folder / CHECKPOINT).exists():
        rows["to continue"] = "repeat the command with --resume" + (
            " and a higher --max-iterations" if result.status == "iteration_limit" else ""
        )
    width = max(map(len, rows))
    print("\n".join(f"{name:<{width}}  {text}" for name, text in rows.items()))
    if result.status == "interrupted":
        return INTERRUPTED
    return SOLVED if result.solved else NOT_SOLVED


def _against(name: str, value: float, limit: float | None) -> str:
    return f"{name} {value:.6g}" + ("" if limit is None else f" (limit {limit:.6g})")
