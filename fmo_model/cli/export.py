"""``fmo export``."""

from pathlib import Path

from ..errors import InputError
from ..problem_file.file import read_problem
from ..problem_file.model import Model
from ..results.files import load_result
from ..results.sealed import refuse_foreign, write_sealed
from .console import SOLVED, print_rows

_SDPA = ".dat-s"


def run_export(source: Path, target: Path, level: float | None, force: bool, relax: bool) -> int:
    if source.suffix.lower() == ".toml":
        return _export_problem(source, target, force, relax)
    if relax or target.suffix.lower() == _SDPA:
        raise InputError(
            f"{_SDPA} and --relax are for a problem; give its .toml file, not {source}"
        )
    figures = load_result(source).export(target, level=level, force=force)
    rows = [
        (name.replace("_", " "), f"{value:,}" if isinstance(value, int) else f"{value:.6g}")
        for name, value in figures.items()
        if value is not None
    ]
    print_rows([("wrote", str(target)), *rows])
    return SOLVED


def _export_problem(source: Path, target: Path, force: bool, relax: bool) -> int:
    if target.suffix.lower() != _SDPA:
        raise InputError(
            f"a problem is exported to a file that ends in {_SDPA}, not to {target.name}; for the "
            "other formats, solve it and export its result folder"
        )
    file = read_problem(source)
    if not relax and Model(file.tables, file.mesh).ratio_cases:  # before the ratio costs a solve
        raise InputError(
            "a stress_ratio limits the stress, and that is not convex; add --relax to export the "
            "convex relaxation"
        )
    try:
        if not force:
            refuse_foreign(target)
        lines = file.problem().to_cvxpy(relax).sdpa_lines()
        write_sealed(target, "".join(f"{line}\n" for line in lines).encode("ascii"), force)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}") from None
    print(f"wrote {target}; its optimal value is minus that of the objective")
    return SOLVED
