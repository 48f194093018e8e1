"""The commands and their flags. Each imports its work when it is called, so help comes at once."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from .console import guarded

app = typer.Typer(
    help="Stress-constrained free material optimization. Try `fmo example lshape`, then "
    "`fmo solve lshape.toml`.",
    epilog="Exit status: 0 solved, 1 ran but not solved, 2 bad input, 130 interrupted.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


ProblemPath = Annotated[Path, Argument(metavar="PROBLEM.toml", help="The problem file.")]
Out = Annotated[
    Path | None, _option("DIR", "The folder for the results; by default named after the problem.")
]
BackendName = Annotated[
    str | None, _option("B", "penscp, penscp-clarabel, newton, ipopt, mma, sdp or sdp-relaxation.")
]
FormulationName = Annotated[
    str | None,
    _option("F", "augmented, penalty, direct, active-set, pnorm, regional, ks or epsilon."),
]
MaxIterations = Annotated[int | None, _option("N", "Stop a solve after this many iterations.")]
TimeLimit = Annotated[float | None, _option("S", "Stop a solve after this many seconds.")]
GapTolerance = Annotated[float | None, _option("G", "The gap that counts as optimal (0.001).")]
MaxElements = Annotated[int | None, _option("N", "Override the back end's size limit.")]
Bound = Annotated[
    bool | None, Option("--bound/--no-bound", help="Prove a lower bound on the mass (the default).")
]
Recheck = Annotated[
    bool | None,
    Option("--recheck/--no-recheck", help="Analyse the design on a richer space (the default)."),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Options = Annotated[
    list[str] | None,
    _option("NAME=V", "An option of a formulation or back end: p=8, penalty.growth=3.", "--option"),
]
Changes = Annotated[
    list[str] | None, _option("KEY=V", "Change a key of the file: mesh.cells=40x40.", "--set")
]
Force = Annotated[
    bool, Option("--force", help="Replace a file that fmo did not write, or that was edited.")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
NoPictures = Annotated[bool, Option("--no-pictures", help="Write no pictures and no report.")]
Backends = Annotated[str | None, _option("A,B", "The back ends, or all; yours as FILE.py:Class.")]
Formulations = Annotated[
    str | None, _option("F,G", "The formulations, or all; yours as FILE.py:Class.")
]
Jobs = Annotated[int | None, _option("N", "Runs at a time; by default one per core.")]
Scheduler = Annotated[str | None, _option("ADDRESS", "Run on this Dask scheduler's workers.")]

_SETTINGS = ("max_iterations", "time_limit", "gap_tolerance", "max_elements", "bound", "recheck")


def _settings(flags: dict[str, Any]) -> dict[str, Any]:
    """The settings of ``Problem.solve`` among a command's flags, where they were given."""
    return {name: flags[name] for name in _SETTINGS if flags[name] is not None}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fmo-model {version('fmo-model')}")
        raise typer.Exit


@app.callback()
def _before_command(
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
@guarded
def solve(
    problem: ProblemPath,
    out: Out = None,
    backend: BackendName = None,
    formulation: FormulationName = None,
    max_iterations: MaxIterations = None,
    time_limit: TimeLimit = None,
    gap_tolerance: GapTolerance = None,
    max_elements: MaxElements = None,
    bound: Bound = None,
    recheck: Recheck = None,
    options: Options = None,
    changes: Changes = None,
    start: Annotated[Path | None, _option("RESULT", "Start from this result's design.")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in the folder.")] = False,
    animate: Annotated[
        bool, Option("--animate", help="Write the iterations as design.gif.")
    ] = False,
    no_pictures: NoPictures = False,
    quiet: Quiet = False,
) -> int:
    """Solve a problem, and write the design, pictures and a report."""
    settings = _settings(locals())
    from .arguments import changed_problem, default_folder

    file = changed_problem(problem, changes, options)
    from .solve import run_solve

    folder = out or default_folder(problem, "results")
    return run_solve(
        file, folder, backend, formulation, settings, start, resume, not no_pictures, animate, quiet
    )


@app.command()
@guarded
def check(
    result: Annotated[Path, Argument(metavar="RESULT", help="The folder of a result.")],
    split: Annotated[
        int | None, _option("N", "Split the mesh N times; by default 1, or 0 for first order.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Analyse a stored design at second order on a finer mesh, and say whether it holds."""
    from .check import run_check

    return run_check(result, split, as_json)


@app.command()
@guarded
def export(
    source: Annotated[
        Path, Argument(metavar="RESULT_OR_PROBLEM", help="A result's folder, or a problem file.")
    ],
    to: Annotated[Path, _option("FILE", "For a result .inp, .bdf, .stl or .csv; else .dat-s.")],
    level: Annotated[
        float | None, _option("D", "Cut an .stl at this density; by default it keeps the volume.")
    ] = None,
    force: Force = False,
    relax: Annotated[
        bool, Option("--relax", help="Write a problem's stress limits as their convex relaxation.")
    ] = False,
) -> int:
    """Write a design as a deck, a surface or a table; or a convex problem in SDPA format."""
    from .export import run_export

    return run_export(source, to, level, force, relax)


@app.command()
@guarded
def compare(
    problem: ProblemPath,
    backends: Backends = None,
    formulations: Formulations = None,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    max_iterations: MaxIterations = None,
    time_limit: TimeLimit = None,
    gap_tolerance: GapTolerance = None,
    max_elements: MaxElements = None,
    bound: Bound = None,
    recheck: Recheck = None,
    options: Options = None,
    changes: Changes = None,
    no_pictures: NoPictures = False,
    quiet: Quiet = False,
) -> int:
    """Solve one problem by several methods, and say whether they agree."""
    keywords = _settings(locals()) | {"jobs": jobs, "scheduler": scheduler}
    keywords |= {"pictures": not no_pictures}
    from .arguments import changed_problem, default_folder

    file = changed_problem(problem, changes, options)
    from .study import run_compare

    folder = out or default_folder(problem, "compare")
    return run_compare(file, backends, formulations, folder, quiet, keywords)


@app.command()
@guarded
def sweep(
    problem: ProblemPath,
    vary: Annotated[
        list[str],
        _option("KEY=V1,V2", "A key and its values: case.down.stress=30,35. Repeat for a grid."),
    ],
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    backend: BackendName = None,
    formulation: FormulationName = None,
    max_iterations: MaxIterations = None,
    time_limit: TimeLimit = None,
    gap_tolerance: GapTolerance = None,
    max_elements: MaxElements = None,
    bound: Bound = None,
    recheck: Recheck = None,
    options: Options = None,
    changes: Changes = None,
    no_pictures: NoPictures = False,
    quiet: Quiet = False,
) -> int:
    """Solve for several values of a key, and draw the trade-off."""
    keywords = _settings(locals()) | {"jobs": jobs, "scheduler": scheduler}
    keywords |= {"pictures": not no_pictures, "backend": backend, "formulation": formulation}
    from .arguments import changed_problem, default_folder, varied_keys

    values, file = varied_keys(vary), changed_problem(problem, changes, options)
    from .study import run_sweep

    return run_sweep(file, values, out or default_folder(problem, "sweep"), quiet, keywords)


@app.command()
@guarded
def benchmark(
    problems: Annotated[
        list[str] | None,
        Argument(
            metavar="[PROBLEM]...",
            help="Problem files, or parts of the collection such as lbracket or vts-deep. "
            "By default all but its huge members, which takes hours.",
            show_default=False,
        ),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="A few small problems only.")] = False,
    backends: Backends = None,
    formulations: Formulations = None,
    starts: Annotated[
        str | None, _option("S,T", "solid (the default) or relaxed; each makes a method.")
    ] = None,
    finishes: Annotated[
        str | None, _option("F,G", "none (the default) or newton; each makes a method.")
    ] = None,
    within: Annotated[
        float, _option("W", "How far above the best known mass counts as solved (0.01).")
    ] = 0.01,
    out: Annotated[
        Path | None, _option("DIR", "The folder for the results: benchmark, or benchmark-quick.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    max_iterations: MaxIterations = None,
    time_limit: TimeLimit = None,
    gap_tolerance: GapTolerance = None,
    max_elements: MaxElements = None,
    bound: Bound = None,
    recheck: Recheck = None,
    options: Options = None,
    changes: Changes = None,
    no_pictures: NoPictures = False,
    quiet: Quiet = False,
) -> int:
    """Rank methods on the collection of problems, or on your own."""
    keywords = _settings(locals()) | {"jobs": jobs, "scheduler": scheduler}
    from .arguments import changed_keys

    keywords |= {"pictures": not no_pictures, "quick": quick, "within": within}
    keywords |= {"values": changed_keys(changes, options), "starts": starts, "finishes": finishes}
    from .study import run_benchmark

    folder = out or Path("benchmark-quick" if quick else "benchmark")
    return run_benchmark(problems, backends, formulations, folder, quiet, keywords)


@app.command()
@guarded
def inspect(
    path: Annotated[Path, Argument(metavar="MESH_OR_PROBLEM", help="A mesh or a problem file.")],
    as_json: Json = False,
    picture: Annotated[Path | None, _option("FILE.png", "Where to draw it.")] = None,
    no_pictures: Annotated[bool, Option("--no-pictures", help="Draw nothing.")] = False,
    force: Force = False,
) -> int:
    """Show what a mesh or a problem holds, without optimizing."""
    from .inspect import run_inspect

    return run_inspect(path, as_json, picture, no_pictures, force)


@app.command("import")
@guarded
def import_(
    deck: Annotated[Path, Argument(metavar="DECK", help="An Abaqus, CalculiX or Nastran deck.")],
    out: Annotated[Path | None, _option("FILE", "The problem file; by default DECK.toml.")] = None,
    skip_unsupported: Annotated[
        bool, Option("--skip-unsupported", help="Go on without what cannot be modelled.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace the problem file.")] = False,
) -> int:
    """Write a problem file with a deck's supports, load cases, material and thickness."""
    from .importing import run_import

    return run_import(deck, out or Path(f"{deck.stem}.toml"), skip_unsupported, force)


@app.command()
@guarded
def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to write.")] = None,
    force: Annotated[bool, Option("--force", help="Replace files that you have edited.")] = False,
) -> int:
    """List the examples, or write one into the current folder."""
    from .example import list_examples, write_example

    return list_examples() if name is None else write_example(name, force)


def main() -> None:
    # A solve keeps BLAS to one thread, and each idle one would still reserve memory at import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # names and formulas may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="fmo")
