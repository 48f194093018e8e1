"""``fmo solve``."""

import contextlib
from pathlib import Path
from typing import Any

from ..mesh.mesh import Mesh
from ..problem_file.file import ProblemFile
from ..problem_file.method import choose_method
from ..problem_file.model import Model
from ..results.archive import Origin, read_result
from ..results.files import ARCHIVE, LAST_ITERATE, NAMES, load_result, save_result
from ..results.film import GIF, Film
from ..results.folder import output_folder
from ..results.locks import claimed
from ..results.result import Iteration, Result
from ..results.status import Status
from ..solving import format1
from ..solving.custody import checkpoint_files
from ..solving.identity import Identity, digest, require_unchanged
from ..solving.method import Method
from .console import INTERRUPTED, NOT_SOLVED, SOLVED, finishing, print_rows, say
from .progress import showing_progress
from .verdict import result_rows

CHECKPOINT = "checkpoint.npz"
_DECISIVE = ("gap_tolerance", "bound")  # the settings that move where a run ends by itself


def run_solve(
    file: ProblemFile,
    folder: Path,
    backend: str | None,
    formulation: str | None,
    settings: dict[str, Any],
    start: Path | None,
    resume: bool,
    pictures: bool,
    animate: bool,
    quiet: bool,
) -> int:
    if start is not None:
        settings = settings | {"start": load_result(start)}
    method = choose_method(file.tables["solve"], backend, formulation, settings)
    model = Model(file.tables, file.mesh)
    origin = model.identity() | method.identity(*_DECISIVE)
    checkpoints = checkpoint_files(folder / CHECKPOINT)
    names = (*NAMES, CHECKPOINT, *[GIF] * animate)
    with output_folder(folder, names) as out, claimed(checkpoints[0]) as checkpoint:
        if resume and not any(path.exists() for path in checkpoints):
            if (earlier := _finished_run(folder, origin, file, method)) is not None:
                say(f"the run in {folder} has finished, so there is nothing to resume")
                if animate and not (folder / GIF).exists():
                    say(f"its iterates were not kept; solve without --resume to get {GIF}")
                return _conclude(earlier, folder)
            say(f"there is no checkpoint in {folder}, so the run starts afresh")
            resume = False
        if not quiet:
            _introduce(file, model, method, resume)
        film = Film.resumed(folder) if animate and resume else Film()
        with contextlib.nullcontext() if quiet else showing_progress() as show:

            def progress(row: Iteration) -> None:
                if animate:
                    film.add(row, model.variable.map)
                if show is not None:
                    show(row)

            method = method.with_settings(checkpoint=checkpoint, resume=resume, progress=progress)
            result = model.solve(method).with_notices(file.notices)

        with finishing():
            if not quiet:
                say("writing the results")
            save_result(
                result, out, origin, pictures, lambda: film.files(result) if animate else {}
            )
            if result.status.finished:
                for path in checkpoints:
                    path.unlink(missing_ok=True)
    return _conclude(result, folder)


def _finished_run(folder: Path, origin: Origin, file: ProblemFile, method: Method) -> Result | None:
    if not (folder / ARCHIVE).exists():
        return None

    result, found = read_result(folder / ARCHIVE)

    def earlier() -> Identity:
        parts = {"backend": method.backend, "formulation": method.formulation}
        texts = {role: format1.options_text(part) for role, part in parts.items()}
        texts |= {name: repr(getattr(method.settings, name)) for name in _DECISIVE}
        # Its digest has groups as they were read then, so the mesh itself is compared.
        same = {"mesh": str(found.get("mesh"))} if _is_on(file, result.mesh) else {}
        return file.fingerprint() | texts | same

    require_unchanged(f"the result in {folder}", found, dict(origin), earlier)
    return result if result.status.finished else None


def _is_on(file: ProblemFile, mesh: Mesh) -> bool:
    """Whether the file may mean this mesh of format 1, in all that it uses of it."""
    tables = file.tables
    if any(tables["mesh"].get(key, 1) != 1 for key in ("order", "thickness")):
        return False
    loads = [load for case in tables["case"] for load in case["load"]]
    used = {
        str(x["group"]) for x in (*tables["support"], *tables["passive"], *loads) if "group" in x
    }

    def content(mesh: Mesh) -> str:
        groups = {name: [x.nodes, x.elements] for name, x in mesh.groups.items() if name in used}
        return digest([mesh.points, mesh.cells, groups])

    return content(file.mesh) == content(mesh)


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
    rows = list(result_rows(result))
    counts = f"{result.iterations} iterations, {result.factorizations} factorizations"
    recheck = "" if result.recheck is None else f", and {result.recheck.seconds:.1f} s to recheck"
    rows.append(("work", f"{counts}, {result.seconds:.1f} s{recheck}"))
    report = folder / "report.html"
    rows.append(("results", f"{folder}" + (f" (open {report})" if report.exists() else "")))
    if (folder / GIF).exists():
        rows.append(("animation", f"{folder / GIF}"))
    if result.last_iterate is not None:
        rows.append(("last iterate", f"{folder / LAST_ITERATE}, for --start, check and export"))
    if (folder / CHECKPOINT).exists():
        higher = " and a higher --max-iterations" if result.status == Status.ITERATION_LIMIT else ""
        rows.append(("to continue", f"repeat the command with --resume{higher}"))
    print_rows(rows)
    if result.status == Status.INTERRUPTED:
        return INTERRUPTED
    return SOLVED if result.solved else NOT_SOLVED
